"""Generate the linear algebra that a model's stiff sets need, and run `rosenbrock` over it.

The matrix is factorised without pivoting, in an order fixed by its pattern of zeros. A poor pivot
shows as a large error, and a shorter step puts more weight on the diagonal.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from ..model import Model, Scenario
from ..model.scenario import Array
from .cache import compiled, compiled_part
from .codegen import assignments, loop
from .kernel import DECORATOR, HEADER, aligned, by_lanes, kernel_for, places, workspace
from .times import is_timed, longest_step, spare_steps

#: A larger model takes longer to compile than scipy takes to solve it.
MAX_ROWS, MAX_OPERATIONS = 40, 1500
MAX_STEPS = 20_000
#: The error between steps is not controlled, so that of the steps is held lower by this factor.
TIGHTER = 10
#: An explicit step is stable up to this over the fastest rate.
STABLE = 3.5
#: Up to so many explicit steps, and so many more for each time of output, cost little.
FEW_STEPS, STEPS_AN_OUTPUT = 10_000, 10


def solve_implicitly(given: Scenario, times: Array, rtol: float) -> tuple[Array, Any]:
    """The solution as (rows, times, sets, 1), and whether each set was solved."""
    kernel = kernel_for(given)
    model, width, sets = given.model, kernel.width, given.sets
    if model.groups or kernel.rows > MAX_ROWS or not (made := _functions(model, width)):
        return np.empty((kernel.rows, len(times), sets, 1)), np.zeros(sets, bool)
    addresses, entries = made
    stepper = compiled_part("rosenbrock", "blocks", "vectors")
    out, solved = aligned(kernel.rows, len(times), sets, 1), np.empty(-(-sets // width), bool)
    stepper.solve(
        np.array([kernel.address, *addresses]),
        by_lanes(given.values, sets),
        by_lanes(given.initial, sets),
        given.changed,
        by_lanes(given.changes, 3, sets),
        kernel.infected,
        is_timed(model),
        max(rtol / TIGHTER, 1e-13),
        longest_step(model, times[-1]),
        MAX_STEPS + spare_steps(times),
        times,
        aligned(entries * width),
        workspace(stepper.WORK_ROWS, kernel.rows * width),
        aligned(len(given.values) * width),
        np.empty(width, np.int64),
        np.empty(width),
        out.reshape(kernel.rows, len(times), sets),
        solved,
    )
    return out, solved.repeat(width)[:sets]


def surely_stiff(given: Scenario, times: Array) -> Any:
    """Whether some compartment of each set is left so fast that explicit steps would not pay."""
    scheduled = given.changed.tolist()
    rows = [row for row in _leaving_rates(given.model) if row not in scheduled]
    fastest = given.values[rows, :, 0].max(axis=0, initial=0)
    return fastest * times[-1] > STABLE * (FEW_STEPS + STEPS_AN_OUTPUT * len(times))


@lru_cache(maxsize=64)
def _leaving_rates(model: Model) -> list[int]:
    """The rows of the parameters that are a rate per person out of a compartment, as sigma is."""
    pairs = () if model.groups else zip(model.flows, model.rates, strict=True)
    each = {rate / sp.Symbol(flow.source) for flow, rate in pairs if flow.source}
    return [row for row, name in enumerate(model.parameters) if sp.Symbol(name) in each]


@lru_cache(maxsize=64)
def _functions(model: Model, width: int) -> tuple[list[int], int] | None:
    """The addresses of `factorise` and `substitute`, and how many numbers a lane's factors are."""
    slopes = _jacobian(model)
    # The slope of a corner, such as min has, is not among the functions that compile.
    smooth = (sp.exp, sp.log, sp.sin, sp.cos, sp.tanh)
    functions = sp.Tuple(*slopes.values()).atoms(sp.Function, sp.Min, sp.Max, sp.Derivative)
    if not all(isinstance(function, smooth) for function in functions):
        return None
    rows = range(len(model.compartments) + len(model.counted))
    pattern = {*slopes, *((i, i) for i in rows)}
    steps = [f"w{i}_{j} = {'shift[0]' if i == j else '0.0'} - j{i}_{j}" for i, j in slopes]
    steps += [f"w{i}_{i} = shift[0]" for i in rows if (i, i) not in slopes]
    steps += _elimination(pattern, rows)
    if len(steps) > MAX_OPERATIONS:
        return None
    stored = {at: f"factors[{slot * width} + i]" for slot, at in enumerate(sorted(pattern))}
    names = [f"j{i}_{j}" for i, j in slopes]
    factorise = assignments(names, [*slopes.values()], places(model, width)) + steps
    factorise += [f"{place} = w{i}_{j}" for (i, j), place in stored.items()]

    def less_known(i: int, columns: range) -> str:
        return "".join(f" - {stored[i, j]} * x{j}" for j in columns if (i, j) in stored)

    substitute = [f"x{i} = side[{i * width} + i]{less_known(i, rows[:i])}" for i in rows]
    substitute += [
        f"x{i} = (x{i}{less_known(i, rows[i + 1 :])}) * {stored[i, i]}" for i in rows[::-1]
    ]
    substitute += [f"out[{i * width} + i] = x{i}" for i in rows]
    heads = {"factorise(t, y, p, factors, shift)": factorise}
    heads["substitute(t, side, p, factors, out)"] = substitute
    module = compiled(
        HEADER
        + "\n".join(
            f"{DECORATOR}def {head}:\n" + "".join(f"    {x}\n" for x in loop("i", width, body))
            for head, body in heads.items()
        )
    )
    return [module.factorise.address, module.substitute.address], len(stored)


def _jacobian(model: Model) -> dict[tuple[int, int], sp.Expr]:
    """The entries that are not zero, with a row for each compartment and each running total."""
    flows = list(zip(model.flows, model.rates, strict=True))
    totals = [sp.Add(*(rate for flow, rate in flows if flow.name == n)) for n in model.counted]
    return {
        (i, j): change.diff(state)
        for i, change in enumerate([*model.equations.values(), *totals])
        for j, state in enumerate(model.states)
        if change.has(state)
    }


def _elimination(pattern: set[tuple[int, int]], rows: range) -> list[str]:
    """Lines that turn w into its LU factors, with the pivots inverted. `pattern` gains the fill."""
    lines = []
    for k in rows:
        below = [i for i in rows[k + 1 :] if (i, k) in pattern]
        beside = [j for j in rows[k + 1 :] if (k, j) in pattern]
        lines += [f"w{k}_{k} = 1.0 / w{k}_{k}", *(f"w{i}_{k} *= w{k}_{k}" for i in below)]
        for i, j in product(below, beside):
            before = f"w{i}_{j}" if (i, j) in pattern else "0.0"
            lines.append(f"w{i}_{j} = {before} - w{i}_{k} * w{k}_{j}")
            pattern.add((i, j))
    return lines
