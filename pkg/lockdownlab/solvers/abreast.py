"""Generate a model's step for several exact runs at once, which `lockstep` drives.

It takes only ordinary events, and only while the rates depend on the state alone. A run halts
before an event that would pass the last day, end the infection or be impossible, and `jumps`
takes it from there. The running totals are not kept up.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..model import Model
from ..model.scenario import Array
from .cache import compiled
from .codegen import assignments, loop
from .jumps import HIGHEST

#: Runs taken together, and the events that each takes between two looks at which have halted.
LANES, BURST = 16, 64
#: With more flows than this, compiling takes longer than most jobs.
MOST_FLOWS = 40
#: The rows of the working space, which has a column for each run: the last day, the time, the
#: events taken in this burst, two random numbers an event, the compartments, the parameters.
UNTIL, TIME, TAKEN, CHANCES = range(4)
STATE = CHANCES + 2 * BURST

_HEADER = """\
import math
from numba import cfunc, types

@cfunc(types.void(types.CPointer(types.float64)), cache=True, error_model="numpy")
def burst(work):
"""


def burst_for(model: Model, rates: Sequence[sp.Expr]) -> Any:
    """The compiled function that takes each run `BURST` events on, or as far as it can go."""
    names = (*model.compartments, *model.parameters)
    reads = {name: _cell(STATE + row) for row, name in enumerate(names)}
    each = [f"rate{flow}" for flow in range(len(rates))]
    lines = [*assignments(each, rates, reads), "total = 0.0"]
    for flow, rate in enumerate(each):
        lines += [f"total += {rate}", f"sum{flow} = total"]
    lines += [
        f"wait = {_cell(f'({CHANCES} + step)')} / total",
        f"drawn = {_cell(f'({CHANCES + BURST} + step)')} * total",
        *_moved(model),
    ]
    rows = range(len(model.compartments))
    infected = [model.compartments.index(name) for name in model.infected]
    ordinary = [
        f"{_cell(TAKEN)} == step",
        f"{_cell(TIME)} + wait < {_cell(UNTIL)}",
        "drawn < total",
        f"total < {HIGHEST}",
        *(
            f"{rate} >= 0"
            for rate, term in zip(each, rates, strict=True)
            if _may_be_negative(term, model)
        ),
        *(f"new{row} >= 0" for row in rows),
        *(" + ".join(f"{state}{row}" for row in infected) + " > 0" for state in ("old", "new")),
    ]
    lines += [
        # With `and`, each test would be a branch, and the loop would not vectorise.
        f"ordinary = ({') & ('.join(ordinary)})",
        # Adding 0 is far quicker, on some processors, than a store that skips some lanes.
        f"{_cell(TIME)} += wait if ordinary else 0.0",
        f"{_cell(TAKEN)} += 1.0 if ordinary else 0.0",
        *(f"{_cell(STATE + row)} += move{row} if ordinary else 0.0" for row in rows),
    ]
    body = loop("step", BURST, loop("i", LANES, lines))
    return compiled(_HEADER + "".join(f"    {line}\n" for line in body)).burst


def working_space(model: Model, values: Array, until: float) -> Array:
    """The rows above, for one set of parameters."""
    work = np.zeros((STATE + len(model.compartments) + len(values), LANES))
    work[UNTIL], work[len(work) - len(values) :] = until, values[:, None]
    return work


def _moved(model: Model) -> list[str]:
    """Lines that give the state after the event, without a branch on which flow it is.

    Begin with the first flow's move. For each flow that the draw passes, swap in the next one's.
    """
    lines = [f"past{j} = 1.0 if sum{j} <= drawn else 0.0" for j in range(len(model.flows) - 1)]
    for row, moves in enumerate(np.array(model.stoichiometry, float)):
        swaps = "".join(f" + {swap} * past{j}" for j, swap in enumerate(np.diff(moves)) if swap)
        lines += [f"old{row} = {_cell(STATE + row)}", f"move{row} = {moves[0]}{swaps}"]
        lines += [f"new{row} = old{row} + move{row}"]
    return lines


def _may_be_negative(rate: sp.Expr, model: Model) -> bool:
    unsigned = (symbol for symbol in rate.free_symbols if symbol.name not in model.signed)
    return not rate.xreplace({symbol: sp.Dummy(positive=True) for symbol in unsigned}).is_positive


def _cell(row: int | str) -> str:
    return f"work[{row} * {LANES} + i]"
