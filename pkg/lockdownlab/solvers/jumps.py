"""The event loop that every model shares. `driver` compiles it.

While rates hold still between events this is Gillespie's direct method. When they drift, events
are proposed at a rate that interval arithmetic proves to be higher, and thinned (Lewis and
Shedler, 1979). Each run has its own random stream and can be paused after any step, so neither
the threads nor the pauses change its path. The step itself is in `take_steps`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types

ADD, MUL, POW, MIN, MAX, EXP, LOG, TANH, ABS, SIN, COS = range(11)
LESS, ATMOST, EQUAL, UNEQUAL, GATE = range(11, 16)
BOTH, EITHER = MIN, MAX
#: Rates below the first are more than rounding; those above the second count as infinite.
LOWEST, HIGHEST = -1e-9, 1e100
#: A thinning window should hold a few proposals: any more and its bound is loose.
FEWEST_PROPOSALS, MOST_PROPOSALS = 2, 16
#: In days. Rates that cannot be bounded even over the shortest window have no bound.
SHORTEST_WINDOW, LONGEST_WINDOW = 1e-30, 1.0
#: The last two slots of a state: the infections so far, and the people infected now.
INFECTIONS, INFECTED = -2, -1

pointer = types.CPointer(types.float64)
#: Takes the inputs, writes the running sum of the rates, and returns the least rate.
RATES = types.float64(pointer, pointer)
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
#: Leaving out the way in from Python saves compiling time. A `public` function keeps it.
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
public, inner = njit(**OPTIONS), njit(**INNER)


class Run(NamedTuple):
    """What one run works on. `Chain` describes the arrays."""

    #: The parameters, and the changes that their schedules make.
    values: Any
    changes: Any
    #: What the rates are worked out from: the parameters, the time, and then the state `x`.
    inputs: Any
    x: Any
    #: The running sum of the flows' rates, which ends with their total.
    sums: Any
    stream: Any
    clock: Any
    #: The times to record, and the state at each. Both are empty if nothing is recorded.
    times: Any
    out: Any
    #: For `leaps`: rows of working space, and whether a rate can turn sharply with the state.
    spare: Any
    sharp: bool


class Bounds(NamedTuple):
    """The total rate as a tape of operations, and the least and most that each register holds."""

    tape: Any
    low: Any
    high: Any


@inner
def scrambled(a: Any, b: Any, c: Any, count: Any) -> tuple[Any, Any, Any, Any]:
    """A step of Doty-Humphrey's SFC64 generator: 64 random bits, and the next a, b and c."""
    bits, turned = a + b + count, (c << np.uint64(24)) | (c >> np.uint64(40))
    return bits, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits


@public
def uniform(stream: Any) -> float:
    """The next number in [0, 1)."""
    bits, stream[0], stream[1], stream[2] = scrambled(stream[0], stream[1], stream[2], stream[3])
    stream[3] += np.uint64(1)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inner
def corner_span(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Bounds on x * y or x**y, which lie at the corners unless a power's base passes zero."""
    if operation == MUL:
        p, q, r, s = a * c, a * d, b * c, b * d
    else:
        p, q, r, s = a**c, a**d, b**c, b**d
    if math.isnan(p + q + r + s) or (operation == POW and a < 0 <= b and c < 0):
        return -math.inf, math.inf
    low, high = min(p, q, r, s), max(p, q, r, s)
    if operation == POW and a < 0 < b:
        low = min(low, 0.0)
    return low, high


@inner
def test_span(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Bounds on a comparison of x and y, as 0 or 1; or on y where the test x holds, and else 0."""
    if operation == LESS:
        return 1.0 * (b < c), 1.0 - (a >= d)
    if operation == ATMOST:
        return 1.0 * (b <= c), 1.0 - (a > d)
    if operation == GATE:
        if b == 0:
            return 0.0, 0.0
        return (c, d) if a == 1 else (min(c, 0.0), max(d, 0.0))
    surely, maybe = 1.0 * (a == b == c == d), 1.0 - (a > d or b < c)
    return (surely, maybe) if operation == EQUAL else (1 - maybe, 1 - surely)


@public
def span(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Bounds on an operation on x in [a, b] and, if it takes two, y in [c, d]."""
    if operation == ADD:
        return a + c, b + d
    if operation <= POW:
        return corner_span(operation, a, b, c, d)
    if operation >= LESS:
        return test_span(operation, a, b, c, d)
    if operation <= MAX:
        return (min(a, c), min(b, d)) if operation == MIN else (max(a, c), max(b, d))
    if operation == EXP:
        return math.exp(a), math.exp(b)
    if operation == LOG:
        return math.log(max(a, 0.0)), math.log(max(b, 0.0))
    if operation == TANH:
        return math.tanh(a), math.tanh(b)
    if operation == ABS:
        return max(0.0, a, -b), max(-a, b)
    # The slope of a sine or a cosine is at most 1.
    middle = math.sin((a + b) / 2) if operation == SIN else math.cos((a + b) / 2)
    return max(-1.0, middle - (b - a) / 2), min(1.0, middle + (b - a) / 2)


@inner
def set_window(run: Run, start: float, end: float, low: Any, high: Any) -> None:
    """Bound the parameters and the time from `start` to `end`, with no sharp change between."""
    values, changes = run.values, run.changes
    for row in range(len(values)):
        low[row] = high[row] = values[row]
    for index in range(len(changes)):
        row, day, jump, width = changes[index]
        first = last = jump * (start >= day)
        if width > 0:
            first = jump * (1 + math.tanh((start - day) / width)) / 2
            last = first if end == start else jump * (1 + math.tanh((end - day) / width)) / 2
        # In one statement, because `low` and `high` are the same array when `end` is `start`.
        at = int(row)
        low[at], high[at] = low[at] + min(first, last), high[at] + max(first, last)
    for row in range(len(values)):
        low[row], high[row] = max(low[row], 0.0), max(high[row], 0.0)
    low[len(values)], high[len(values)] = start, end


@inner
def highest_total(run: Run, bounds: Bounds, start: float, end: float) -> float:
    """A rate that the total cannot pass from `start` to `end`, while nobody moves."""
    tape, low, high = bounds
    set_window(run, start, end, low, high)
    fixed = len(run.values) + 1
    for slot in range(len(run.x)):
        low[fixed + slot] = high[fixed + slot] = run.x[slot]
    for line in range(len(tape)):
        i, j, at = tape[line, 1], tape[line, 2], tape[line, 3]
        low[at], high[at] = span(tape[line, 0], low[i], high[i], low[j], high[j])
    return high[tape[-1, 3]]


@inner
def next_change(changes: Any, t: float, until: float) -> float:
    """The first day after `t` on which a schedule changes, or else `until`."""
    for index in range(len(changes)):
        if t < changes[index, 1] < until:
            until = changes[index, 1]
    return until


@inner
def copy(source: Any, target: Any, count: int) -> None:
    """target[:count] = source[:count], which numba would take far longer to compile."""
    for slot in range(count):
        target[slot] = source[slot]


@inner
def record(run: Run, day: int, t: float) -> int:
    """Write the state out for each time from number `day` up to `t`, and say how many."""
    written = 0
    while day + written < len(run.out) and run.times[day + written] <= t:
        copy(run.x, run.out[day + written], run.out.shape[1])
        written += 1
    return written


@inner
def times_passed(times: Any, t: float) -> int:
    """How many of the times are at most `t`."""
    passed = 0
    while passed < len(times) and times[passed] <= t:
        passed += 1
    return passed


@inner
def waiting_time(total: float, stream: Any) -> float:
    """The time to the next event, -ln(U) / total: exponential, with mean 1 / total."""
    return -math.log(1 - uniform(stream)) / total if total > 0 else math.inf


@inner
def chosen_flow(sums: Any, total: float, stream: Any) -> int:
    """Flow j with probability rate j / total, or len(sums) for what is left of the total."""
    drawn, flow = uniform(stream) * total, 0
    if not drawn < sums[-1]:
        return len(sums)
    while sums[flow] <= drawn:
        flow += 1
    return flow


@inner
def move_one_person(x: Any, move: Any) -> bool:
    """Take a person along a flow and count them, or say False if there is nobody to take."""
    source, target, counter = move[0], move[1], move[2]
    if x[source] < 1:
        return False
    x[source] -= 1
    x[target] += 1
    x[counter] += 1
    x[INFECTIONS] += move[3]
    x[INFECTED] += move[4]
    return True


@inner
def take_steps(
    run: Run, rates: Any, moves: Any, bounds: Bounds, drifting: bool, until: float, steps: int
) -> tuple[int, bool]:
    """Gillespie's steps, up to day `until`. Returns the `steps` left, and whether one failed."""
    inputs, x, sums, clock = run.inputs, run.x, run.sums, run.clock
    t, reach, cleared, events = clock[0], clock[1], clock[2], clock[3]
    day, stop, failed = times_passed(run.times, t), t, False
    while t < until and steps > 0 and not failed and (run.out.size > 0 or x[INFECTED] > 0):
        steps -= 1
        if t >= stop:
            stop = next_change(run.changes, t, until)
            set_window(run, t, t, inputs, inputs)

        # 1. Add up the rates of the flows. If they drift, take a ceiling on that total instead.
        least = rates(inputs.ctypes, sums.ctypes)
        total, end = sums[-1], stop
        if not (least > LOWEST and total < HIGHEST):
            failed = True
            break
        if drifting:
            end = min(stop, t + reach)
            total = highest_total(run, bounds, t, end)
            if not total * (end - t) < MOST_PROPOSALS:
                reach = (end - t) / 4
                failed = t + reach == t or reach < SHORTEST_WINDOW
                continue
            if total * reach < FEWEST_PROPOSALS:
                reach = min(2 * reach, LONGEST_WINDOW)

        # 2. Wait for the next event. The total holds only until `end`, so start afresh there.
        t = min(t + waiting_time(total, run.stream), end)
        written = record(run, day, t)
        day, steps = day + written, steps - written
        if drifting:
            set_window(run, t, t, inputs, inputs)
            rates(inputs.ctypes, sums.ctypes)

        # 3. Choose a flow in proportion to its rate. Under a ceiling, it may be none.
        flow = chosen_flow(sums, total, run.stream) if t < end else len(sums)
        if flow == len(sums):
            continue

        # 4. Move one person along it.
        before = x[INFECTED]
        if not move_one_person(x, moves[flow]):
            failed = True
            break
        cleared = t if x[INFECTED] == 0 and before != 0 else cleared
        events += 1
    clock[0], clock[1], clock[2], clock[3] = t, reach, cleared, events
    return steps, failed
