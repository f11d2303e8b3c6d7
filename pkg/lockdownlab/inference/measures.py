"""The mean of each report, worked out from a run."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError, suggestion
from ..model import ByGroup, Model, Schedule, parse
from ..model.parsing import NAME, names_in
from ..model.scenario import Array, Values, names_used
from ..solvers.run import Run, evaluate
from .series import WEEK, Days

#: Marks the running total of a flow, in a formula.
TOTAL = "total "
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def weekday_prior() -> Any:
    """A day's reporting against Monday's: within a factor of seven 19 times in 20."""
    from scipy import stats

    return stats.lognorm(1)


class Formula(NamedTuple):
    """Arithmetic in which a named flow is its count, and "total cases" a running total."""

    expression: sp.Expr
    #: The flows whose counts it holds.
    flows: frozenset[str]
    #: Whether its value over several days is the sum of its values on each, unlike a ratio's.
    additive: bool


@lru_cache(maxsize=1024)
def formula(text: str, counted: tuple[str, ...]) -> Formula:
    """Read `text`, for a model that counts these flows."""
    if text in counted or text.removeprefix(TOTAL) in counted:
        expression = sp.Symbol(text)
    else:
        marked = parse(re.sub(rf"\btotal\s+({NAME.pattern})", r"total__\1", text))
        totals = [name for name in names_in(marked) if name.startswith("total__")]
        expression = marked.xreplace(
            {sp.Symbol(name): sp.Symbol(TOTAL + name.removeprefix("total__")) for name in totals}
        )
    flows = [sp.Symbol(name) for name in names_in(expression).intersection(counted)]
    linear = not any(expression.diff(flow).has(*flows) for flow in flows)
    additive = linear and expression.xreplace(dict.fromkeys(flows, sp.S.Zero)) == 0
    return Formula(expression, frozenset(flow.name for flow in flows), additive)


@dataclass(eq=False)
class Measure:
    """A `Reported` that has been set on a model's clock."""

    text: str
    share: Any = 1
    #: The chances of a delay of 0, 1, 2, ... days.
    lags: Any = (1.0,)
    #: A number or a name for each of the model's days 0 to 6; none if all days are alike.
    weekday: Any = ()
    #: The positions of the groups that are added up; none for all.
    groups: Any = ()
    #: The number of people in a survey, or its name.
    out_of: Any = None
    #: Each covariate on day 0, 1, 2, ... Its last value holds from then on.
    covariates: Mapping[str, Any] = field(default_factory=dict)

    def is_count(self, model: Model) -> bool:
        """Whether a report belongs to an interval, rather than to a moment."""
        return bool(formula(self.text, model.counted).flows)

    def names(self, model: Model) -> set[str]:
        """The names that it takes from `params`."""
        used = names_in(formula(self.text, model.counted).expression)
        used |= names_used(self.share, self.out_of, *self.weekday)
        totals = [TOTAL + name for name in model.counted]
        return used - {*model.compartments, *model.counted, *totals, *model.where, "t"}

    def require(self, model: Model, known: Collection[str]) -> None:
        """Refuse a name that is not the model's, a covariate's or among those `known`."""
        for name in sorted(self.names(model) - {*known, *model.parameters, *self.covariates}):
            alike = suggestion(name, (*model.compartments, *model.counted, *known))
            raise ModelError(
                f"{model.name} has no {name!r}.{alike} If it is a new name, such as a reported "
                "share, give it a value in params, or fit it in free."
            )

    @property
    def free_weekdays(self) -> list[str]:
        """The names among `weekday`, from Tuesday on."""
        names = [factor for factor in self.weekday if isinstance(factor, str)]
        return sorted(names, key=lambda name: WEEKDAYS.index(name.split("_")[1]))

    @property
    def plain(self) -> bool:
        """Whether the whole of it is reported, at once."""
        whole = isinstance(self.share, int | float) and self.share == 1 and self.out_of is None
        return whole and len(self.lags) == 1 and not (self.weekday or self.groups)

    def means(self, run: Run, params: Values, days: Days, spans: Days) -> Array:
        """The reports on `days`, as (sets, reports). Each count covers the last `spans` days."""
        if self.plain and self.text in run.model.counted and spans.max() == 1:
            return np.atleast_2d(run.daily(self.text)).T[days - 1].T
        if self.plain and self.text in run.model.compartments:
            return np.atleast_2d(run[self.text]).T[days].T
        read = _Reader(self, run, params)
        expression, flows, additive = formula(self.text, run.model.counted)
        factor = read.value(self.share) * read.weekday()
        if flows and not additive:

            def by_report(name: str) -> Array:
                if name in flows:
                    return _summed(self._delayed(read(name), 0), days, spans)
                return read.full(read(name))[days]

            means = evaluate(expression, by_report) * read.full(factor)[days]
        elif flows:
            daily = read.full(evaluate(expression, read))
            daily[0] = 0
            means = _summed(factor * self._delayed(daily, 0), days, spans)
        else:
            level = read.full(evaluate(expression, read))
            means = (factor * self._delayed(level, level[0]))[days]
        return means.T if self.out_of is None else means.T * self.trials(days)

    def trials(self, days: Days) -> Array:
        """The number of people in the survey of each of these days."""
        if isinstance(self.out_of, str):
            return self.covariate(self.out_of, days)
        return np.full(len(days), float(self.out_of))

    def covariate(self, name: str, days: Days) -> Array:
        """A covariate on these days."""
        known = np.asarray(self.covariates[name], float)
        return known[np.minimum(days, len(known) - 1)]

    def _delayed(self, curve: Array, before: Any) -> Array:
        """y(d) = sum over k of lags[k] * curve(d - k), where the curve was `before` until day 0."""
        if len(self.lags) == 1:
            return curve
        from scipy.ndimage import convolve1d

        lags = np.asarray(self.lags)[: len(curve)]
        delayed = convolve1d(curve, lags, axis=0, mode="constant", origin=-(len(lags) // 2))
        from_before = np.sum(self.lags) - np.pad(lags, (0, len(curve) - len(lags))).cumsum()
        return delayed + before * from_before.clip(0)[:, None]


def _summed(daily: Array, days: Days, spans: Days) -> Array:
    if spans.max() == 1:
        return daily[days]
    running = daily.cumsum(axis=0)
    return running[days] - running[days - spans]


class _Reader:
    """The value of any name on each day of a run, in a shape that broadcasts to (days, sets)."""

    def __init__(self, measure: Measure, run: Run, params: Values) -> None:
        self.measure, self.run, self.params = measure, run, params
        self.groups = list(measure.groups) or slice(None)
        self.days = np.arange(run.solution.shape[1])

    def __call__(self, name: str) -> Any:
        model = self.run.model
        if name in model.counted:
            total = self(TOTAL + name)
            # Rounding can dent a flat total. A rate that is truly negative stays in view.
            counts = np.diff(total, axis=0, prepend=total[:1])
            return np.where(counts > -1e-6 * total, np.maximum(counts, 0), counts)
        rows = (*model.compartments, *(TOTAL + flow for flow in model.counted))
        if name in rows:
            return np.einsum("dsg->ds", self.run.solution[rows.index(name)][..., self.groups])
        if name in model.where:
            return evaluate(model.where[name], self)
        if name == "t":
            return self.days[:, None].astype(float)
        if name in model.parameters:
            schedule = self.run.scenario.schedule(model.parameters.index(name))
            return self._shared(name, schedule(self.days[:, None, None]))
        if name in self.params:
            return self.value(self.params[name], name)
        return self.measure.covariate(name, self.days)[:, None]

    def value(self, given: Any, name: str = "share") -> Any:
        """A number, an array of sets, arithmetic, a schedule or a `ByGroup`."""
        if isinstance(given, str):
            return evaluate(parse(given), self)
        if isinstance(given, Schedule):
            return self._scheduled(given.map(self.value))
        if isinstance(given, ByGroup):
            entries = np.broadcast_arrays(*map(self.value, given.values))
            if len(entries) != len(self.run.model.groups):
                raise ModelError(f"{name!r} needs one value for each group.")
            return self._shared(name, np.stack(entries, axis=-1))
        return np.asarray(given, float)

    def weekday(self) -> Any:
        """Each day's factor. The seven of a week average 1."""
        if not self.measure.weekday:
            return 1.0
        factors = np.array(np.broadcast_arrays(*map(self.value, self.measure.weekday)))
        factors = factors.reshape(WEEK, -1)
        return (factors / factors.mean(axis=0))[self.days % WEEK]

    def full(self, value: Any) -> Array:
        """A new array of (days, sets)."""
        return value + np.zeros(self.run.solution.shape[1:3])

    def _scheduled(self, schedule: Schedule) -> Array:
        """A sharp change applies from the report of its day. Between whole days it moves by
        degrees, so that a fit can find its day.
        """
        t = self("t")
        value = previous = self.full(schedule.first)
        if not schedule.changes:
            return value
        changes = np.array([[self.full(part) for part in change] for change in schedule.changes])
        in_order = np.take_along_axis(changes, np.argsort(changes[:, :1], 0, kind="stable"), 0)
        for day, level, width in in_order:
            smooth = (1 + np.tanh((t - day) / np.where(width > 0, width, 1))) / 2
            done = np.where(width > 0, smooth, np.clip(t + 1 - day, 0, 1))
            value, previous = value + (level - previous) * done, level
        return np.maximum(value, 0)

    def _shared(self, name: str, by_group: Array) -> Array:
        chosen = by_group[..., self.groups]
        if np.any(chosen != chosen[..., :1]):
            raise ModelError(
                f"{name!r} differs between the groups that are added up; observe each "
                "by itself, with Reported(..., group=...)."
            )
        return chosen[..., 0]
