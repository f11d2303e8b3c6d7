"""The Runge-Kutta 5(4) stepper that every model shares. It is loaded through `cache`.

A state is a flat array of rows by lanes. Lanes are parameter sets, or the groups of one set;
they take the same steps, so that one vector instruction serves them all. The model comes in as
the address of its compiled derivative, so a new model compiles only its own few lines.
"""

from typing import Any

from numba import njit, types

from .blocks import (
    OPTIONS,
    SHORTEST_STEP,
    TINY,
    choose_lanes,
    inner,
    kind_of_schedules,
    next_change,
    next_size,
    read_schedules,
    reset_floors,
    set_floors,
    set_start,
    set_values,
)
from .vectors import (
    VECTOR,
    combine,
    combined,
    derivative,
    load,
    repeated,
    store,
    summed,
    where_above,
)

# Tsitouras (2011): when each slope is taken, the weights that lead to it, the weights of the
# error estimate, and each slope's weight at a share x of the step as a polynomial in x.
# fmt: off
NODES = (0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0)
STAGES = (
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
     -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
     2.324710524099774),
)
ERROR = (-0.001780011052225777, -0.0008164344596567469, 0.007880878010261995,
         -0.1447110071732629, 0.5823571654525552, -0.45808210592918697, 1 / 66)
BETWEEN = (
    (1.0, -2.763706197274826, 2.9132554618219126, -1.0530884977290216),
    (0.0, 0.1317, -0.2234, 0.1017),
    (0.0, 3.9302962368947516, -5.941033872131505, 2.490627285651253),
    (0.0, -12.411077166933676, 30.33818863028232, -16.548102889244902),
    (0.0, 37.50931341651104, -88.1789048947664, 47.37952196281928),
    (0.0, -27.896526289197286, 65.09189467479366, -34.87065786149661),
    (0.0, 1.5, -4.0, 2.5),
)
# fmt: on
TO_1, TO_2, TO_3, TO_4, TO_5, TO_6 = STAGES
WORK_ROWS = 11
#: The last of the seven slopes is taken at the result of the step, and begins the next step.
LAST = len(STAGES)


@inner
def stage(s: int, h: float, y: Any, k: Any, out: Any) -> None:
    """The state at which slope `s` is taken. The last one is the fifth-order result.

    Slope `s` rests on the `s` slopes before it, so its weights are the row of that length.
    """
    if s == len(TO_1):
        combine(out, y, h, TO_1, k)
    elif s == len(TO_2):
        combine(out, y, h, TO_2, k)
    elif s == len(TO_3):
        combine(out, y, h, TO_3, k)
    elif s == len(TO_4):
        combine(out, y, h, TO_4, k)
    elif s == len(TO_5):
        combine(out, y, h, TO_5, k)
    else:
        combine(out, y, h, TO_6, k)


@inner
def step_error(rtol: float, h: float, k: Any, new: Any, floors: Any) -> float:
    """The sum of (error / tolerance)**8: close to a maximum, but it vectorises.

    Going below zero counts as an error of that size.
    """
    total = zero = repeated(0)
    for i in range(0, len(new), VECTOR):
        value, floor = load(new, i), load(floors, i)
        below = value - where_above(value, zero, value, zero)
        error = combined(zero, h, ERROR, k, i)
        scale = repeated(rtol) * where_above(value, floor, value, floor)
        ratio = (where_above(error, zero, error, zero - error) - below - below) / scale
        square = ratio * ratio
        total = total + (square * square) * (square * square)
    return summed(total)


@inner
def weight(c: tuple[float, ...], x: float) -> float:
    """A slope's weight at a share `x` of the step, from its row of `BETWEEN`."""
    return x * (c[0] + x * (c[1] + x * (c[2] + x * c[3])))


@inner
def record(
    x: float, h: float, y: Any, k: Any, width: int, first: int, day: int, spare: Any, out: Any
) -> None:
    """Write out the state a share `x` of the way through the step, with negative values at 0."""
    weights = (
        weight(BETWEEN[0], x),
        weight(BETWEEN[1], x),
        weight(BETWEEN[2], x),
        weight(BETWEEN[3], x),
        weight(BETWEEN[4], x),
        weight(BETWEEN[5], x),
        weight(BETWEEN[6], x),
    )
    (rows, days, lanes), zero = out.shape, repeated(0)
    count = min(width, lanes - first)
    whole = count - count % VECTOR
    for lane in range(0, whole, VECTOR):
        for row in range(rows):
            value = combined(load(y, row * width + lane), h, weights, k, row * width + lane)
            store(
                out,
                (row * days + day) * lanes + first + lane,
                where_above(value, zero, value, zero),
            )
    if whole < count:
        combine(spare, y, h, weights, k)
        for lane in range(whole, count):
            for row in range(rows):
                out[row, day, first + lane] = max(spare[row * width + lane], 0.0)


@inner
def record_days(
    day: int,
    times: Any,
    t: float,
    reached: float,
    h: float,
    y: Any,
    k: Any,
    lanes: Any,
    spare: Any,
    out: Any,
) -> int:
    """Write out each of `times` from number `day` that the step has passed; return the next."""
    width, first = len(lanes), lanes[0]
    while day < len(times) and times[day] <= reached:
        record((times[day] - t) / h, h, y, k, width, first, day, spare, out)
        day += 1
    return day


@inner
def accept(new: Any, y: Any, k: Any) -> None:
    """The end of this step, and the slope there, begin the next."""
    for i in range(0, len(y), VECTOR):
        value = load(new, i)
        store(y, i, where_above(value, repeated(TINY), value, repeated(0)))
        store(k, i, load(k, LAST * len(y) + i))


@njit(
    "b1(i8, f8[:, ::1], f8[:, ::1], i8[::1], f8[:, :, ::1], i8[::1], b1, f8, f8, i8, f8[::1],"
    " f8[::1], f8[:, ::1], f8[::1], i8[::1], f8[::1], f8[:, :, ::1], b1[::1])",
    cache=True,
    nogil=True,
    # Left to be inferred from their first values, these would have their callees compiled twice.
    locals={"day": types.int64, "one": types.boolean},
    **OPTIONS,
)
def solve(
    address: int,
    values: Any,
    initial: Any,
    changed: Any,
    changes: Any,
    infected: Any,
    coupled: bool,
    rtol: float,
    longest: float,
    max_steps: int,
    times: Any,
    mixing: Any,
    work: Any,
    now: Any,
    lanes: Any,
    units: Any,
    out: Any,
    solved: Any,
) -> bool:
    """Fill `out` (rows, times, lanes) by blocks of lanes, mark those `solved`, say if any fail."""
    width, days, failed = len(lanes), times[-1], False
    k, y, new, spare, floors = work, work[7], work[8], work[9], work[10]
    # No slope depends on a running total, so the inner stages leave those rows out.
    feeding = new[: -(-len(initial) * width // VECTOR) * VECTOR]
    for block in range(len(solved)):
        choose_lanes(block * width, out.shape[2], lanes)
        set_values(values, lanes, now)
        set_start(initial, lanes, coupled, y, units, out)
        reset_floors(units, len(out), floors)
        smooth, one = kind_of_schedules(values, changed, changes, lanes)

        t, since, stop, size, day = 0.0, 0.0, 0.0, 0.1, 1
        for step in range(max_steps):
            restart = t == stop
            since = t if restart else since
            stop = next_change(changes, lanes, t, days) if restart else stop
            if step % 4 == 0:
                set_floors(y, infected, units, coupled, floors)
            h = min(size, stop - t)

            # Slope s is k[s] = f(t + h * NODES[s], y + h * sum of STAGES[s - 1][j] * k[j]).
            for s in range(0 if restart else 1, LAST + 1):
                when = t + h * NODES[s]
                if s == 0 or (smooth and s < LAST):
                    read_schedules(when, since, values, changed, changes, lanes, now, one)
                if s > 0:
                    stage(s, h, y, k, new if s == LAST else feeding)
                derivative(address, when, new if s else y, now, mixing, k[s])

            error = step_error(rtol, h, k, new, floors)
            if error <= 1:
                reached = stop if size >= stop - t else t + h
                day = record_days(day, times, t, reached, h, y, k, lanes, spare, out)
                t = reached
                accept(new, y, k)
            if t >= days or size < SHORTEST_STEP * t:
                break
            size = min(next_size(size, h, error), longest)
        solved[block] = t >= days
        failed |= not solved[block]
    return failed
