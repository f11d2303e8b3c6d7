"""The implicit stepper for stiff parameter sets: Steinebach's (2023) Rodas5P. Loaded by `cache`.

Each stage solves (I/(h*GAMMA) - J) k = f + terms in the earlier stages, where J is the Jacobian.
The model brings compiled functions that factorise that matrix and solve with it; see `implicit`.
States are laid out by lanes, as in `stepper`.
"""

from typing import Any

import numpy as np
from numba import njit, types

from . import blocks
from .blocks import TINY
from .vectors import VECTOR, load, repeated, store, summed, where_above
from .vectors import derivative as call

# No "nnan" or "ninf": a NaN must reach the error estimate, and fail the step.
FAST: dict[str, Any] = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}}
OPTIONS, inner = blocks.OPTIONS | FAST, njit(**blocks.INNER | FAST)

# When each stage is taken; the weights of earlier stages in its state, and in its right-hand side;
# the weight of df/dt; and the weights of the three corrections to a straight line between steps.
# fmt: off
GAMMA = 0.21193756319429014
NODES = np.array([0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716,
                  0.4288403609558664, 1, 1, 1])
_LATE = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
         0.030198172008377946]
_IN_STATE = [
    [],
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _LATE,
    [*_LATE, 1],
    [*_LATE, 1, 1],
]
_IN_SIDE = [
    [],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627],
]
BY_TIME = np.array([GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
                    2.325825639765069, 0, 0, 0])
BETWEEN = np.array([
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
])
# fmt: on
STAGES = len(NODES)
IN_STATE, IN_SIDE = (
    np.array([row + [0.0] * (STAGES - len(row)) for row in rows]) for rows in (_IN_STATE, _IN_SIDE)
)
WORK_ROWS = STAGES + 8
#: df/dt is a difference over this share of the step.
NUDGE = 1e-6
#: A fast stage holds far less than one person, so the floors of errors are this share of one.
FLOOR = 1e-8


@inner
def add_stages(out: Any, start: Any, scale: float, weights: Any, count: int, k: Any) -> None:
    """out = start + scale * sum of weights[j] * k[j], over the first `count` stages."""
    for i in range(0, len(out), VECTOR):
        total = repeated(0)
        for j in range(count):
            total = total + repeated(weights[j]) * load(k, j * len(out) + i)
        store(out, i, load(start, i) + repeated(scale) * total)


@inner
def add(out: Any, scale: float, other: Any) -> None:
    """out += scale * other. A scale of 0 adds nothing, not even a NaN."""
    for i in range(0, len(out) if scale else 0, VECTOR):
        store(out, i, load(out, i) + repeated(scale) * load(other, i))


@inner
def size_of_error(rtol: float, error: Any, new: Any, floors: Any) -> float:
    """As `stepper.step_error`, for an error that is already worked out."""
    total = zero = repeated(0)
    for i in range(0, len(new), VECTOR):
        value, floor, gap = load(new, i), load(floors, i), load(error, i)
        below = value - where_above(value, zero, value, zero)
        scale = repeated(rtol) * where_above(value, floor, value, floor)
        ratio = (where_above(gap, zero, gap, zero - gap) - below - below) / scale
        square = ratio * ratio
        total = total + (square * square) * (square * square)
    return summed(total)


@inner
def set_bends(k: Any, bends: Any) -> None:
    """The three corrections by which the path departs from a straight line."""
    for row in range(len(BETWEEN)):
        for i in range(bends.shape[1]):
            bends[row, i] = 0.0
        add_stages(bends[row], bends[row], 1.0, BETWEEN[row], STAGES, k)


@inner
def between(x: float, y: Any, new: Any, bends: Any, out: Any) -> None:
    """The state a share `x` of the way through the step."""
    size, share, rest = len(y), repeated(x), repeated(1 - x)
    for i in range(0, size, VECTOR):
        bend = load(bends, i) + share * (load(bends, size + i) + share * load(bends, 2 * size + i))
        store(out, i, rest * load(y, i) + share * (load(new, i) + rest * bend))


@inner
def record_days(
    day: int, times: Any, t: float, reached: float, h: float, work: Any, lanes: Any, out: Any
) -> int:
    """Write out each of `times` from number `day` that the step has passed; return the next."""
    y, new, state, bends, width = work[8], work[9], work[10], work[13:], len(lanes)
    if times[day] <= reached:
        set_bends(work, bends)
    while day < len(times) and times[day] <= reached:
        between((times[day] - t) / h, y, new, bends, state)
        for row in range(len(out)):
            for lane in range(min(width, out.shape[2] - lanes[0])):
                out[row, day, lanes[0] + lane] = max(state[row * width + lane], 0.0)
        day += 1
    return day


@inner
def lower(units: Any) -> None:
    """Turn each lane's unit into its floor."""
    for lane, unit in enumerate(units):
        units[lane] = FLOOR * unit


@inner
def accept(new: Any, y: Any) -> None:
    """The end of this step begins the next."""
    for i in range(0, len(y), VECTOR):
        value = load(new, i)
        store(y, i, where_above(value, repeated(TINY), value, repeated(0)))


@njit(
    "b1(i8[::1], f8[:, ::1], f8[:, ::1], i8[::1], f8[:, :, ::1], i8[::1], b1, f8, f8, i8, f8[::1],"
    " f8[::1], f8[:, ::1], f8[::1], i8[::1], f8[::1], f8[:, :, ::1], b1[::1])",
    cache=True,
    nogil=True,
    locals={"day": types.int64, "one": types.boolean},
    **OPTIONS,
)
def solve(
    addresses: Any,
    values: Any,
    initial: Any,
    changed: Any,
    changes: Any,
    infected: Any,
    timed: bool,
    rtol: float,
    longest: float,
    max_steps: int,
    times: Any,
    factors: Any,
    work: Any,
    now: Any,
    lanes: Any,
    units: Any,
    out: Any,
    solved: Any,
) -> bool:
    """As `stepper.solve`. `timed` says that a rate has t in it."""
    derivative, factorise, substitute = addresses[0], addresses[1], addresses[2]
    width, days, failed = len(lanes), times[-1], False
    k, y, new, side, drift, floors = work, work[8], work[9], work[10], work[11], work[12]
    # A row that is idle during a step passes 1/(h*GAMMA) to the model.
    shift = work[13]
    for block in range(len(solved)):
        blocks.choose_lanes(block * width, out.shape[2], lanes)
        blocks.set_values(values, lanes, now)
        blocks.set_start(initial, lanes, False, y, units, out)
        lower(units)
        blocks.reset_floors(units, len(out), floors)
        smooth, one = blocks.kind_of_schedules(values, changed, changes, lanes)
        drifting = timed or smooth

        t, since, stop, size, day = 0.0, 0.0, 0.0, 1e-4, 1
        for _ in range(max_steps):
            since = t if t == stop else since
            stop = blocks.next_change(changes, lanes, t, days)
            blocks.set_floors(y, infected, units, False, floors)
            h = min(size, stop - t)

            # Stage -1 is the slope a moment later, which gives df/dt.
            for s in range(-1 if drifting else 0, STAGES):
                when = t + h * (NODES[s] if s >= 0 else NUDGE)
                if s <= 0 or smooth:
                    blocks.read_schedules(when, since, values, changed, changes, lanes, now, one)
                add_stages(new, y, 1.0, IN_STATE[s], s, k)
                call(derivative, when, new, now, factors, side if s >= 0 else drift)
                if s == 0:
                    shift[0] = 1 / (h * GAMMA)
                    call(factorise, t, y, now, factors, shift)
                    add(drift, -1.0 * drifting, side)
                if s >= 0:
                    add_stages(side, side, 1 / h, IN_SIDE[s], s, k)
                    add(side, drifting * BY_TIME[s] / NUDGE, drift)
                    call(substitute, t, side, now, factors, k[s])

            add(new, 1.0, k[STAGES - 1])
            error = size_of_error(rtol, k[STAGES - 1], new, floors)
            if error <= 1:
                reached = stop if size >= stop - t else t + h
                day = record_days(day, times, t, reached, h, work, lanes, out)
                t = reached
                accept(new, y)
            if t >= days or size < blocks.SHORTEST_STEP * t:
                break
            size = min(blocks.next_size(size, h, error), longest)
        solved[block] = t >= days
        failed |= not solved[block]
    return failed
