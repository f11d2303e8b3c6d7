"""A model's equations at fixed parameters, within the class that its conserved totals fix."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..model import Model
from ..model.parsing import names_in
from ..model.scenario import Array, Values
from .algebra import conserved, exact, slopes
from .free_state import (
    checked_model,
    free_state,
    named,
    read,
    size_names,
    size_needed,
    sizes_in,
    start_of,
)

KNOB = sp.Dummy("knob")
MAX_STATES = 64


def require_small(model: Model, limit: int) -> None:
    """Refuse a model whose Jacobian would take minutes to work out."""
    size = len(model.compartments) * (len(model.groups) or 1)
    if size > limit:
        raise ModelError(
            f"{model.name} has {size} equations; this analysis takes up to {limit}. Merge some "
            "groups, or use r0 and simulate, which have no such limit."
        )


class System:
    """dx/dt = `change`, with `laws` * x constant. `numbers` replace some or all parameters.

    `states` leaves out dead ends, which no rate reads: they can fill while the rest is steady.
    """

    def __init__(self, model: Model, numbers: dict[str, sp.Expr]) -> None:
        self.model, self.numbers, self.fractions = model, numbers, False
        self.fixed = {sp.Symbol(name): value for name, value in numbers.items()}
        self.rates = [rate.xreplace(self.fixed) for rate in model.rates]
        active = set().union(*map(names_in, self.rates))
        if "t" in active:
            raise ModelError(f"{model.name} changes with t, so it has no equilibria. Pass t=day.")
        #: The uninfected come first, so that it is they who follow from the totals.
        self.states = sorted(
            (x for x in model.states if x.name in active), key=lambda x: x.name in model.infected
        )
        self.infected = [x for x in self.states if x.name in model.infected]
        self.equations = model.balance(self.rates)
        self.change = sp.Matrix([self.equations[x.name] for x in self.states])
        self.laws = conserved(self.change, self.states)
        start = start_of(model)
        self.totals = self.laws * sp.Matrix(
            [x - start[x.name].xreplace(self.fixed) for x in self.states]
        )
        #: For each law, the position of a state that follows from the others.
        self.tied = [next(i for i, c in enumerate(row) if c != 0) for row in self.laws.tolist()]
        self.loose = [i for i in range(len(self.states)) if i not in self.tied]
        #: Columns that span the moves that keep the totals.
        self.moves = sp.eye(len(self.states))[:, self.loose]
        for row, i in enumerate(self.tied):
            self.moves[i, :] = -self.laws[row, self.loose]

    @classmethod
    def at(cls, model: Model, params: Values, initial: Values | None, t: float | None) -> "System":
        """The system of one parameter set, in exact fractions."""
        require_small(checked_model(model), MAX_STATES)
        given = read(model, params, initial).written_out()
        model = given.model
        if given.sets > 1:
            raise ModelError("This takes one parameter set; call it for each, not with arrays.")
        if t is None and given.changed.size:
            name = model.parameters[given.changed[0]]
            raise ModelError(f"{name!r} is a schedule. Give a number, or hold a day with t=day.")
        known = named(given, given.at(t or 0)) | sizes_in(given) | ({} if t is None else {"t": t})
        numbers = {name: exact(np.ravel(value)[0]) for name, value in known.items()}
        missing = [name for name in size_names(model) if name not in numbers]
        system = cls(model, numbers | dict.fromkeys(missing, sp.S.One))
        if missing and any(
            value.has(*map(sp.Symbol, missing)) for value in system.formulas.values()
        ):
            point = {x: sp.Float(np.log(i + 2)) for i, x in enumerate(system.states)}
            twice = system.change.xreplace({x: 2 * value for x, value in point.items()})
            if (
                len(missing) > 1
                or (twice - 2 * system.change.xreplace(point)).norm() > 1e-12 * twice.norm()
            ):
                raise size_needed(model, "The equilibria", missing)
            system.fractions = True
        return system

    @cached_property
    def formulas(self) -> dict[str, sp.Expr]:
        """The disease-free state, before the numbers go in."""
        zeros = frozenset(name for name, value in self.numbers.items() if value == 0)
        return free_state(self.model, zeros)

    @cached_property
    def free(self) -> sp.Matrix:
        """The disease-free values of `states`."""
        return sp.Matrix([self.formulas[x.name] for x in self.states]).xreplace(self.fixed)

    @cached_property
    def residual(self) -> sp.Matrix:
        """As many equations as states, which vanish at an equilibrium with the right totals."""
        rows = self.change.copy()
        for i, total in zip(self.tied, self.totals, strict=True):
            rows[i] = total
        return rows

    @cached_property
    def jacobian(self) -> sp.Matrix:
        """The Jacobian within the conserved class."""
        return slopes(self.change[self.loose, :], self.states) * self.moves

    def function(self, matrix: sp.Matrix) -> Callable[[Array], Array]:
        """A matrix as a function of the states, followed by the knob if one is being turned."""
        slots = [*self.states, *([KNOB] if self.change.has(KNOB) or self.totals.has(KNOB) else [])]
        plain = {x: sp.Symbol(f"x{index}") for index, x in enumerate(slots)}
        entries = [sp.N(entry, 17).xreplace(plain) for entry in matrix]
        compiled = sp.lambdify([list(plain.values())], entries, "numpy", cse=True)

        def call(x: Array) -> Array:
            with np.errstate(all="ignore"):
                values: Any = compiled(x)
            values = np.broadcast_arrays(*values, x[0])[:-1] if x.ndim > 1 else values
            return np.array(values, float).reshape(*matrix.shape, *x.shape[1:])

        return call
