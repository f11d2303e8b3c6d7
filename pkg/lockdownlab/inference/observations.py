"""Line a series up with the days of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataError, suggestion
from ..model import Model
from ..model.scenario import Array
from ..solvers import Run

DAY = pd.Timedelta(days=1)
MAX_DAYS = 100_000


@dataclass(eq=False)
class Observed:
    """A series without gaps. `origin` is the label, a date or a number, of the model's day 0."""

    observe: str
    daily: bool
    origin: Any
    days: NDArray[np.int64]
    values: Array

    def labels(self, days: Any) -> pd.Index:
        """Days of the model, labelled as in the data."""
        if isinstance(self.origin, pd.Timestamp):
            return pd.Index(self.origin + pd.to_timedelta(days, unit="D"), name="date")
        return pd.Index(self.origin + days, name="day")

    def until(self, last: Any) -> "Observed":
        """The same quantity on every day up to a date or a day number; by default the data's."""
        if last is None:
            day = self.days[-1]
        elif isinstance(self.origin, pd.Timestamp):
            day = last if isinstance(last, Real) else (as_date(last) - self.origin).days
        elif isinstance(last, Real):
            day = last - self.origin
        else:
            raise DataError(f"The data go by day number, so give one instead of {last!r}.")
        if not (1 <= day <= MAX_DAYS and day == int(day)):
            raise DataError(f"Cannot predict until {last!r}: give a whole day after day 0.")
        return replace(self, days=np.arange(int(self.daily), int(day) + 1))

    def read(self, run: Run) -> Array:
        """What a run gives on these days, as (sets, days)."""
        curve = run.daily(self.observe) if self.daily else run[self.observe]
        return np.atleast_2d(curve).T[self.days - self.daily].T

    @property
    def name(self) -> str:
        """What is observed, in words."""
        return "daily " * self.daily + self.observe

    @property
    def period(self) -> str:
        """The days observed, in words."""
        first, last = self.days[[0, -1]]
        missing = last - first + 1 - len(self.days)
        text = f"on days {first} to {last}"
        text += f", {missing} missing and left out" * bool(missing)
        if isinstance(self.origin, pd.Timestamp):
            return f"{text} (day 0 is {self.origin:%Y-%m-%d})"
        return text + " (entry 0 of the series is day 1)" * bool(self.origin)


def as_date(given: Any) -> pd.Timestamp:
    """A calendar day, without time or zone."""
    try:
        if not isinstance(given, Real):
            return pd.Timestamp(given).tz_localize(None).normalize()
    except (AttributeError, TypeError, ValueError):
        pass
    raise DataError(f"{given!r} is not a date; write it as in '2020-03-25'.")


def tidy(name: str, given: Any) -> pd.Series:
    """A series of floats, sorted by date or by whole day number. Missing days stay NaN."""
    try:
        series = pd.Series(given).astype(float)
    except (TypeError, ValueError):
        raise DataError(f"{name!r} must be one series of numbers, by day or by date.") from None
    index = series.index
    if not series.notna().any() or np.isinf(series).any():
        raise DataError(f"{name!r} has no values, or an infinite one; check the days chosen.")
    try:
        if index.hasnans:
            raise ValueError
        if pd.api.types.is_numeric_dtype(index):
            index = pd.Index(index.to_numpy(float), dtype=np.int64)
        else:
            index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
            index = pd.to_datetime(index, format="ISO8601").tz_localize(None).normalize()
    except (TypeError, ValueError, NotImplementedError):
        raise DataError(
            f"Index {name!r} by whole day numbers or by dates; its index starts {index[0]!r}."
        ) from None
    if index.has_duplicates:
        twice = str(index[index.duplicated()][0]).removesuffix(" 00:00:00")
        raise DataError(f"{name!r} has more than one value for {twice}; keep one, or add them.")
    return series.set_axis(index).sort_index()


def observations(model: Model, data: Any, observe: Any, start: Any) -> dict[str, Observed]:
    """Each series of `data` that `observe` names, on the model's clock."""
    if not (isinstance(observe, str | Mapping | list | tuple) and observe):
        raise DataError(f"observe must name a flow or a compartment, not {observe!r}.")
    if not isinstance(observe, Mapping):
        observe = {name: name for name in ([observe] if isinstance(observe, str) else observe)}
    if not isinstance(data, pd.DataFrame | Mapping):
        data = {next(iter(observe)): data}
    for column in observe:
        if column not in data:
            known = [str(key) for key in data]
            raise DataError(
                f"The data have no column {column!r}, only {', '.join(known[:10])}. Say what "
                f"each is, as in observe={{'active': 'I'}}.{suggestion(column, known)}"
            )
    series = {column: tidy(column, data[column]) for column in observe}
    daily = {column: what in model.counted for column, what in observe.items()}
    dated = {isinstance(one.index, pd.DatetimeIndex) for one in series.values()}
    if len(dated) > 1:
        raise DataError("Index all the series by date, or all by day number.")
    if start is not None:
        start = as_date(start)
    elif True in dated:
        start = min(one.index[0] - int(daily[column]) * DAY for column, one in series.items())
    found = {}
    for column, one in series.items():
        # In a table, an empty day 0 is only there because another column has a value on it.
        first = (one.dropna() if isinstance(data, pd.DataFrame) else one).index[0]
        shift = int(False in dated and daily[column] and first == 0)
        days = np.array((one.index - start).days if True in dated else one.index + shift, np.int64)
        kept = one.notna().to_numpy() & (days >= daily[column])
        if not 1 <= days[kept].max(initial=0) <= MAX_DAYS:
            raise DataError(f"{column!r} must end between day 1 and {MAX_DAYS:,}; check start.")
        origin = -shift if start is None else start
        values = one.to_numpy()[kept]
        found[str(column)] = Observed(observe[column], daily[column], origin, days[kept], values)
    return found
