"""The disease-free state, solved from the flows."""

from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..model import ByGroup, Model, Scenario, scenario
from ..model.parsing import as_function, names_in
from ..model.scenario import Array, Values, names_used
from .algebra import conserved, solve_linear, tidy, within

Numbers = Mapping[str, Any]


class Population(NamedTuple):
    """Compartments that flows join; all start in `first`, and `size` names their total."""

    members: tuple[str, ...]
    first: str
    size: str


class State(dict[str, Any]):
    """A value for each compartment."""

    def _repr_latex_(self) -> str | None:
        if any(np.ndim(value) for value in self.values()):
            return None
        shown = {k: sp.Float(v, 6) if isinstance(v, float) else v for k, v in self.items()}
        pairs = (f"{sp.latex(sp.Symbol(k))} = {sp.latex(v)}" for k, v in shown.items())
        return "$" + r",\quad ".join(pairs) + "$"


def disease_free(
    model: Model, params: Values | None = None, initial: Values | None = None, *, t: float = 0
) -> State:
    """The state x0 at which dx/dt = 0 and nobody is infected: formulas, or numbers with `params`.

    A closed population starts in its first compartment, or where the model's `disease_free`
    puts it, and then settles. Its size is N (Nh and Nv for populations that start in Sh and Sv),
    read from `params`, from the sum of `initial` or from a stratified model's population.
    Without any of these it is 1, and the state is in fractions. Schedules are read on day `t`.
    """
    if params is None:
        return State(free_state(checked_model(model)))
    given = read(model, params, initial)
    values = named(given, given.at(t)) | dict.fromkeys(size_names(model), 1.0) | sizes_in(given)
    shape = given.initial.shape[1:]
    rows = free_numbers(model, flattened(values | {"t": t}, shape)).reshape(-1, *shape)
    rows = rows if model.groups else rows[..., 0]
    rows = rows if given.batched else rows[:, 0]
    return State(zip(model.compartments, rows if rows.ndim > 1 else rows.tolist(), strict=True))


def checked_model(model: Model) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise ModelError(f"Expected a Model first, not {type(model).__name__}.")
    return model


@lru_cache(maxsize=256)
def populations(model: Model) -> tuple[Population, ...]:
    """The separate populations of a model, such as hosts and vectors."""
    joined = {name: {name} for name in model.compartments}
    for flow in model.flows:
        if flow.source and flow.target:
            both = joined[flow.source] | joined[flow.target]
            joined.update(dict.fromkeys(both, both))
    active = set().union(*map(names_in, model.rates))
    parts: dict[tuple[str, ...], str] = {}
    for first in (name for name in model.compartments if name not in model.infected):
        if joined[first] & active:
            parts.setdefault(tuple(n for n in model.compartments if n in joined[first]), first)
    found: list[Population] = []
    for members, first in parts.items():
        sums = {key: sp.Add.make_args(model.expand(key)) for key in model.where}
        names = [k for k, v in sums.items() if active & {*members} <= {*map(str, v)} <= {*members}]
        names += ["N" if len(parts) == 1 else f"N{first[1:] or '_' + first}"]
        taken = {*model.compartments, *(other.size for other in found)}
        found.append(Population(members, first, f"N_{first}" if names[0] in taken else names[0]))
    return tuple(found)


def size_names(model: Model) -> list[str]:
    """The population sizes that are not among a model's parameters."""
    return [p.size for p in populations(model) if p.size not in model.parameters]


def start_of(model: Model) -> dict[str, sp.Expr]:
    """Where everybody is before the uninfected compartments settle."""
    start = dict.fromkeys(model.compartments, sp.S.Zero)
    for population in populations(model):
        if not model.disease_free.keys() & set(population.members):
            start[population.first] = sp.Symbol(population.size)
    return start | model.disease_free


def zeroed(names: Any) -> dict[sp.Symbol, sp.Expr]:
    """The substitution that sets these names to zero."""
    return dict.fromkeys(map(sp.Symbol, names), sp.S.Zero)


@lru_cache(maxsize=256)
def free_state(model: Model, zeros: frozenset[str] = frozenset()) -> dict[str, sp.Expr]:
    """The formulas of the disease-free state when the parameters in `zeros` vanish."""
    state = within(5, lambda: _settle(model, zeros))
    if state is None:
        raise ModelError(
            f"The disease-free state of {model.name} has no formula that could be found. Check "
            "that births and deaths can balance, or write them more simply."
        )
    return state


def _settle(model: Model, zeros: frozenset[str]) -> dict[str, sp.Expr] | None:
    absent = zeroed([*model.infected, *zeros])
    rates = [
        sp.S.Zero if {flow.source, flow.target} & {*model.infected} else rate.xreplace(absent)
        for flow, rate in zip(model.flows, model.rates, strict=True)
    ]
    change = model.balance(rates)
    state = {name: value.xreplace(absent) for name, value in start_of(model).items()}
    # A compartment that no rate reads, such as the dead, may fill for ever without harm.
    read_by_rates = set().union(*map(names_in, model.rates))
    names = [n for n in model.compartments if n in read_by_rates and n not in model.infected]
    unknowns = [sp.Symbol(name) for name in names]
    moved = sp.Matrix(len(names), 1, [sp.Symbol(name) - state[name] for name in names])
    laws = list(conserved([change[name] for name in names], unknowns) * moved)

    def steady() -> dict[str, sp.Expr] | None:
        return _solve([change[name] for name in names] + laws, unknowns)

    solution = steady()
    # Where births and deaths do not balance, the population is held at its present size.
    for members, first, _ in populations(model):
        if first in names and not (solution and any(solution.get(n, 0) != 0 for n in members)):
            change[first] = sum(sp.Symbol(n) - state[n] for n in members if n in names)
            solution = steady()
    return None if solution is None else state | solution


def _solve(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> dict[str, sp.Expr] | None:
    if not unknowns:
        return {}
    try:
        column = solve_linear(*sp.linear_eq_to_matrix(equations, unknowns))
        found = [] if column is None else [list(column)]
    except ValueError:
        try:
            roots = sp.solve([e for e in equations if e != 0], unknowns, dict=True)
        except NotImplementedError:
            return None
        found = [[root[x] for x in unknowns] for root in roots if len(root) == len(unknowns)]

    def fullness(root: list[sp.Expr]) -> tuple[int, float]:
        total = sp.Add(*root)
        typical = total.xreplace(dict.fromkeys(total.free_symbols, sp.Rational(1, 3)))
        return sum(value != 0 for value in root), complex(typical).real

    best = max(found, key=fullness, default=[])
    return {x.name: tidy(value) for x, value in zip(unknowns, best, strict=False)} or None


def read(model: Model, params: Values, initial: Values | None) -> Scenario:
    """Check the values given; without `initial`, seat any population whose size is known."""
    closed = [p for p in populations(checked_model(model)) if p.size not in model.parameters]
    if not hasattr(params, "items") or not hasattr({} if initial is None else initial, "items"):
        scenario(model, params, initial)  # says what is wrong
    params = dict(params.items())
    if initial is None:
        initial = {p.first: p.size for p in closed if p.size in params}
        if not initial and closed and getattr(model, "population", None) is not None:
            initial = {closed[0].first: ByGroup(model.population)}  # type: ignore[attr-defined]
    # Spare names may be meant for an `initial` that was not passed; misspellings are not spare.
    while spare := [
        name
        for name in params.keys() - names_used(*params.values(), *dict(initial).values())
        if name not in model.parameters
        and not get_close_matches(str(name), model.parameters, 1, 0.8)
    ]:
        params = {name: value for name, value in params.items() if name not in spare}
    return scenario(model, params, initial)


def sizes_in(given: Scenario) -> dict[str, Array]:
    """The size of each population that has anybody in it, unless a parameter gives it."""
    rows, wanted = (
        dict(zip(given.model.compartments, given.initial, strict=True)),
        size_names(given.model),
    )
    totals = {p.size: np.sum([rows[n] for n in p.members], 0) for p in populations(given.model)}
    return {name: totals[name] for name in wanted if totals[name].any()}


def size_needed(model: Model, what: str, names: list[str]) -> ModelError:
    """The error for a result that depends on a population size that was not given."""
    example = {p.first: 1000 for p in populations(model) if p.size in names}
    return ModelError(
        f"{what} of {model.name} cannot be found without the size of its population. Pass "
        f"initial={example}, or add {' and '.join(names)} to params (1 for fractions)."
    )


def named(given: Scenario, rows: Any) -> dict[str, Any]:
    """One row for each parameter, by name."""
    return dict(zip(given.model.parameters, rows, strict=True))


def flattened(values: Numbers, shape: tuple[int, ...]) -> dict[str, Array]:
    """Every value as a flat array, with an entry for each point of `shape`."""
    return {name: np.broadcast_to(value, shape).reshape(-1) for name, value in values.items()}


def evaluate(formulas: Callable[[frozenset[str]], Any], model: Model, values: Numbers) -> Array:
    """A row for each formula. Where parameters are 0, `formulas` derives them afresh.

    Putting the zeros in first avoids 0/0, and lets them close a population or cut a flow.
    """
    rows = None
    for zeros, chosen in _zero_patterns(model, values):
        expressions = formulas(zeros)
        rows = np.zeros((len(expressions), len(values["t"]))) if rows is None else rows
        for row, expression in zip(rows, expressions, strict=True):
            if expression != 0:
                names, function = as_function(expression)
                with np.errstate(all="ignore"):
                    row[chosen] = function(*(values[name][chosen] for name in names))
    return np.asarray(rows)


def _zero_patterns(model: Model, values: Numbers) -> Iterator[tuple[frozenset[str], Any]]:
    vanishes = {name: values[name] == 0 for name in model.parameters if not values[name].all()}
    left = np.ones(len(values["t"]), bool)
    while left.any():
        first, alike = left.argmax(), left.copy()
        for where in vanishes.values():
            alike &= where == where[first]
        zeros = frozenset(name for name, where in vanishes.items() if where[first])
        yield zeros, slice(None) if alike.all() else alike
        left &= ~alike


def free_numbers(model: Model, values: Numbers) -> Array:
    """The disease-free state at flat arrays of values, with a row for each compartment."""
    rows = evaluate(lambda zeros: free_state(model, zeros).values(), model, values)
    for name, row in zip(model.compartments, rows, strict=True):
        if not np.all(np.isfinite(row) & (row >= 0)):
            raise ModelError(
                f"{model.name} has no disease-free state at these values: {name} = "
                f"{free_state(model)[name]} is negative or undefined."
            )
    return rows
