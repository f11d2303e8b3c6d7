"""Find the faults of a surveillance series, report them, and treat them as the user says."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, suggestion
from .regions import listed

#: For each fault: what it is, and its policies other than "raise", the default first.
FAULTS = {
    "negative": ("a negative count (the total falls)", ("keep", "blank", "zero", "spread")),
    "missing": ("missing days", ("blank", "zero", "spread")),
    "repeated": ("repeated dates", ("blank", "first", "last", "sum")),
    "lump": ("starts with a lump of earlier days", ("auto", "keep", "blank")),
    "stopped": ("the total drops to zero, as when reporting stops", ("blank", "keep")),
    "weekly": ("weekly sums in a daily column", ("keep", "blank", "spread")),
    "mismatch": ("the daily column disagrees with the totals", ("totals", "daily")),
    "stray": ("rows under a blank or garbled name", ("leave",)),
}
#: A first count up to this size is never called a lump.
SMALL_START = 10


class DataWarning(UserWarning):
    """A case series has faults, which `faults` lists."""


def faults(cases: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The faults that `read_cases` found: one row for each kind in each column."""
    columns = ["column", "fault", "count", "days", "policy", "message"]
    return pd.DataFrame(cases.attrs.get("faults", []), columns=columns)


class Inspection:
    """The user's policies, and the faults found so far."""

    def __init__(self, policies: Mapping[str, str], on_fault: str) -> None:
        options = {fault: (*allowed, "raise") for fault, (_, allowed) in FAULTS.items()}
        options["on_fault"] = ("warn", "record", "raise")
        for name, policy in {**policies, "on_fault": on_fault}.items():
            if name not in options:
                raise DataError(f"read_cases has no argument {name!r}.{suggestion(name, options)}")
            if policy not in options[name]:
                raise DataError(f"{name}={policy!r} is not one of {options[name]}.")
        self.policies = {
            fault: policies.get(fault, "raise" if on_fault == "raise" else options[fault][0])
            for fault in FAULTS
        }
        self.on_fault = on_fault
        self.found: list[dict[str, Any]] = []

    def report(self, fault: str, column: str, values: pd.Series, auto: str = "") -> str:
        """Record that `fault` is on the days of `values`, if there are any. Returns the policy."""
        policy = self.policies[fault].replace("auto", auto)
        if values.empty:
            return policy
        what, allowed = FAULTS[fault]
        days = values.index.strftime("%Y-%m-%d")
        shown = [
            day if np.isnan(value) else f"{value:.12g} on {day}"
            for day, value in zip(days[:3], values, strict=False)
        ]
        more = f" and {len(days) - 3:,} more" if len(days) > 3 else ""
        message = f"{column}: {what}: {', '.join(shown)}{more}."
        others = " or ".join(repr(other) for other in allowed if other not in (policy, "auto"))
        if policy == "raise":
            raise DataError(f"{message} To read the file, give {fault}={others}.")
        message += f" Read with {fault}={policy!r}; or give {others}."
        record = {"column": column, "fault": fault, "count": len(days), "days": " ".join(days)}
        if (record := record | {"policy": policy, "message": message}) not in self.found:
            self.found.append(record)
        return policy

    def stray(self, region: str, places: Mapping[int, tuple[str, ...]]) -> None:
        """Record rows that may belong to `region`: their names, by the first line that has them."""
        if not places:
            return
        names = listed(" / ".join(filter(None, place)) for place in places.values())
        message = (
            f"region: {FAULTS['stray'][0]} ({names}, first on line {min(places)}) hold what "
            f"{region!r} lacks. If they are its rows, correct the name in the file."
        )
        if self.policies["stray"] == "raise":
            raise DataError(f"{message} To read it without them, give stray='leave'.")
        record = {"column": "region", "fault": "stray", "count": len(places), "days": ""}
        self.found.append(record | {"policy": "leave", "message": f"{message} They are left out."})

    def warn(self, name: str) -> None:
        if self.found and self.on_fault != "record":
            lines = "".join(f"\n- {fault['message']}" for fault in self.found)
            warnings.warn(f"{name} has surveillance faults:{lines}", DataWarning, stacklevel=3)

    def by_date(self, column: str, rows: pd.DataFrame, cumulative: bool) -> pd.Series:
        """One value a date from rows of date, place and value, with the places summed."""
        rows = rows.dropna()
        again = rows.date[rows.duplicated(["date", "place"])]
        dates = pd.DatetimeIndex(again.unique()).sort_values()
        policy = self.report("repeated", column, pd.Series(np.nan, dates))
        if len(again):
            same = rows.groupby(["date", "place"]).value
            agreed = same.first().where(same.min() == same.max())
            rows = (agreed if policy == "blank" else same.agg(policy)).reset_index()
        values = rows.groupby("date").value
        if not cumulative and self.policies["missing"] == "zero":
            return values.sum(min_count=1)
        # A place counts from its first record on; after that a sum without it is not known.
        starts = rows.groupby("place").date.min().sort_values()
        sums = values.sum()
        return sums.where(values.count() == starts.searchsorted(sums.index, side="right"))

    def treat(self, column: str, total: pd.Series, daily: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Daily counts and running totals from a file's two series, either of which may be NaN."""
        stopped = (total == 0) & (total.cummax() > 0)
        if self.report("stopped", column, total[stopped] * np.nan) == "blank":
            total, daily = total.mask(stopped), daily.mask(stopped)
        absent = total.isna() & daily.isna()
        counts, pooled = self._increments(column, total, daily)
        known = counts.dropna()
        if known.empty:
            self.report("missing", column, counts)
            return counts, total
        start, weekly = known.index[0], _weekly(counts)
        from_total, pooled[start] = pooled[start] and known.iloc[0] > 0, False
        # A rise across a gap is several days', and would make a first total look like one day's.
        single = known[~pooled[known.index] | weekly[known.index]] if from_total else known
        lump = self._lump(single, from_total, weekly)
        weeks = weekly.astype(float).iloc[::-1].rolling(7, min_periods=1).max().iloc[::-1] > 0

        on_lump = self.report("lump", column, lump, auto="blank" if from_total else "keep")
        on_weekly = self.report("weekly", column, counts[weekly])
        on_missing = self.report("missing", column, total[absent & ~stopped & ~weeks])
        on_negative = self.report("negative", column, counts[counts < 0])

        if on_negative == "spread":
            counts = _taken_back(counts)
        elif on_negative != "keep":
            counts = counts.mask(counts < 0, 0 if on_negative == "zero" else np.nan)
        if on_weekly == "spread":
            counts = counts.mask(weeks, counts.where(weekly).bfill() / 7)
        gap = absent & ~weeks & (counts.index > start)
        if on_missing == "zero":
            counts = counts.mask(absent & ~stopped & counts.isna(), 0)
        elif on_missing == "spread":
            reports = counts.notna() | ~gap
            stretch = reports.iloc[::-1].cumsum().iloc[::-1]
            counts = counts.groupby(stretch).transform("last") / stretch.map(stretch.value_counts())
        else:  # The rise of a total across a gap belongs to no single day.
            counts = counts.mask(pooled & ~weekly)
        if on_weekly == "blank":
            counts = counts.mask(weeks)
        if on_lump == "blank":
            counts[lump.index] = np.nan
        running = counts.fillna(0).cumsum()
        running += (total - running).ffill().fillna(0)
        return counts, total.fillna(running.where(counts.notna()))

    def _lump(self, known: pd.Series, from_total: bool, weekly: pd.Series) -> pd.Series:
        """The first count above zero, if it is too large to be one day's.

        A file's first total holds every earlier day too. It is taken for one day's count only
        where the outbreak looks new: it is small, or no larger than the days that follow.
        """
        begun = known[known.cummax() > 0]
        first, following = begun.iloc[:1], begun.iloc[1:4].abs()
        if not from_total:
            return first[(first > max([SMALL_START, *2 * following])) & ~weekly[first.index]]
        # If the cases began before the file did, a few deaths on its first row may have too.
        if any(
            f["fault"] == "lump" and f["days"] == str(first.index[0].date()) for f in self.found
        ):
            return first
        return first[first > max([SMALL_START, *following])]

    def _increments(
        self, column: str, total: pd.Series, daily: pd.Series
    ) -> tuple[pd.Series, pd.Series]:
        """What each report adds, and whether that covers the days before it too."""
        unexplained = total - daily.where(total.isna()).fillna(0).cumsum()
        counts = unexplained - unexplained.ffill().shift().fillna(0)
        pooled = total.notna() & total.shift().isna()
        differs = ~pooled & ((counts - daily).abs() > 1e-6)
        if self.report("mismatch", column, (daily - counts)[differs]) == "daily":
            counts = counts.mask(differs, daily)
        # After a gap the daily column tells the day's own share; the rest belongs to the gap.
        rest = (counts - daily).where(pooled & total.ffill().shift().notna()).shift(-1)
        rest = rest.where(daily.isna() & (rest != 0))
        counts = counts.mask(pooled & daily.notna()).fillna(daily).fillna(rest)
        return counts, (pooled & daily.isna()) | rest.notna()


def _weekly(counts: pd.Series) -> pd.Series:
    """The reports that follow six empty days, a week before or after another such report."""
    reported = counts.fillna(0) != 0
    alone = (counts >= 7) & (reported.astype(float).rolling(7, min_periods=1).sum() == 1)
    closing = alone & alone.shift(7, fill_value=False)
    weekly = alone & (closing | closing.shift(-7, fill_value=False))
    # Two such days happen by chance in a small outbreak; three seldom do.
    return weekly if weekly.sum() > 2 or weekly.sum() == reported.sum() else weekly & False


def _taken_back(counts: pd.Series) -> pd.Series:
    """Take each negative count out of the days before it, in proportion, keeping the sum."""
    after = counts.fillna(0).cumsum().clip(lower=0)
    shrink = (after / after.shift()).where(counts < 0).fillna(1)
    return counts.clip(lower=0) * shrink.iloc[::-1].cumprod().iloc[::-1]
