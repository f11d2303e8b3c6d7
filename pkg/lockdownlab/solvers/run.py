"""The result of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ..errors import ModelError, suggestion
from ..model import Model, Scenario
from ..model.labels import numbered
from ..model.parsing import as_function, names_in
from ..model.scenario import Array

if TYPE_CHECKING:
    import pandas as pd


def evaluate(expression: sp.Expr, lookup: Callable[[str], Any]) -> Any:
    """The value of an expression, given the value of each name."""
    names, function = as_function(expression)
    with np.errstate(all="ignore"):
        return function(*map(lookup, names))


@dataclass(repr=False, eq=False)
class Run:
    """A solution, day by day. With a batch of n parameter sets, every array gains a first axis.

    ``run["I"]`` is a compartment from day 0 on and ``run["cases"]`` the running total of a named
    flow. Any arithmetic on those, the parameters and the shorthands works too: ``run["I/N"]``.
    In a stratified model it is worked out on the sums over the groups; see `by_group`.
    There ``run["I_3"]`` is I in group 3 alone.
    """

    scenario: Scenario
    #: The compartments and then the running totals, as (rows, days + 1, sets, groups).
    solution: Array
    #: Why each parameter set that has no solution failed; see `simulate`'s `on_failure`.
    failures: dict[int, str] = field(default_factory=dict)
    #: The parameter sets that an implicit method solved, because they were stiff.
    stiff: tuple[int, ...] = ()
    #: The times that were asked for in place of whole days.
    times: Array | None = None

    @property
    def model(self) -> Model:
        """The model that was solved."""
        return self.scenario.model

    @property
    def t(self) -> Array:
        """The days from 0, or the `times` that were asked for."""
        if self.times is not None:
            return self.times
        return np.arange(self.solution.shape[1], dtype=float)

    def __getitem__(self, text: str) -> Array:
        return self._unbatched(self._read(text, summed=True)[..., 0].T)

    def by_group(self, text: str) -> Array:
        """Like ``run[text]`` within each group, as (groups, days + 1)."""
        if not self.model.groups:
            raise ModelError(f"{self.model.name} has no groups; stratify it first.")
        return self._unbatched(self._read(text, summed=False).transpose(1, 2, 0))

    def daily(self, name: str) -> Array:
        """A named flow's count in each day: the first is that from day 0 to day 1."""
        if name not in self.model.counted:
            raise ModelError(
                f"{self.model.name} has no flow named {name!r}; it counts "
                f"{', '.join(self.model.counted) or 'none'}. Give a Flow a name to count it."
            )
        if self.times is not None:
            raise ModelError(
                f"This run has its own times. For the count between them, use diff(run[{name!r}])."
            )
        total = self._read(name, summed=True)[..., 0]
        counts = total[1:] - total[:-1]
        if not counts.item(counts.argmin()) >= 0:
            # Rounding can dent a flat total. A rate that is truly negative stays in view.
            counts[(counts < 0) & (counts > -1e-6 * total[1:])] = 0
        return self._unbatched(counts.T)

    def frame(self, start: Any = None) -> "pd.DataFrame":
        """The compartments of one parameter set, by day, or by date if day 0 is `start`."""
        import pandas as pd

        if self.solution.shape[2] > 1:
            raise ModelError("A table holds one parameter set; read a batch with run['I'].")
        days = self.solution.shape[1]
        index = pd.RangeIndex(days, name="day")
        if self.times is not None and start is not None:
            index = (pd.Timestamp(start) + pd.to_timedelta(self.times, "D")).rename("date")
        elif self.times is not None:
            index = pd.Index(self.times, name="day")
        elif start is not None:
            index = pd.date_range(start, periods=days, name="date")
        return pd.DataFrame({name: self[name].ravel() for name in self.model.compartments}, index)

    def _unbatched(self, array: Array) -> Array:
        return array if self.scenario.batched else array[0]

    def _read(self, text: str, summed: bool) -> Array:
        model = self.model
        rows = (*model.compartments, *model.counted)
        if text in rows:
            row = self.solution[rows.index(text)]
            # einsum adds up a short last axis several times faster than sum does.
            return np.einsum("dsg->ds", row)[..., None] if summed and model.groups else row
        stem, _, group = str(text).rpartition("_")
        own = text in model.parameters or text in model.where
        if (
            stem in model.compartments
            and group in numbered(len(model.groups))
            and summed
            and not own
        ):
            return self.solution[rows.index(stem)][..., [int(group)]]
        expression = model.expand(text)
        known = (*rows, *model.parameters, *model.where, "t")
        for name in sorted(names_in(expression).difference(known)):
            raise ModelError(f"{model.name} has no {name!r}.{suggestion(name, known)}")
        value = evaluate(
            expression,
            lambda name: self._read(name, summed) if name in rows else self._given(name, summed),
        )
        _, days, sets, groups = self.solution.shape
        return value + np.zeros((days, sets, 1 if summed else groups))

    def _given(self, name: str, summed: bool) -> Array:
        t = self.t[:, None, None]
        if name == "t":
            return t
        value = self.scenario.schedule(self.model.parameters.index(name))(t)
        if summed and np.any(value != value[..., :1]):
            raise ModelError(f"{name!r} differs between groups; use run.by_group to read it.")
        return value[..., :1] if summed else value

    def __repr__(self) -> str:
        _, days, sets, _ = self.solution.shape
        batch = f", {sets:,} at once" if self.scenario.batched else ""
        span = f"{days - 1} days" if self.times is None else f"{days} times to day {self.t[-1]:g}"
        return f"<{type(self).__name__} of {self.model.name}: {span}{batch}>"
