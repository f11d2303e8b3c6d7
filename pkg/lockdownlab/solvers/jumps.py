"""The event loop that every model shares. It is loaded through `cache`.

While rates hold still between events this is Gillespie's direct method. When they drift, events
are proposed at a rate that interval arithmetic proves to be higher, and thinned (Lewis and
Shedler, 1979). Each run has its own random stream and can be paused after any step, so neither
the threads nor the pauses change its path.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types

ADD, MUL, POW, MIN, MAX, EXP, LOG, TANH, ABS, SIN, COS = range(11)
#: Rates below the first are more than rounding; those above the second count as infinite.
LOWEST, HIGHEST = -1e-9, 1e100

pointer = types.CPointer(types.float64)
#: Takes the inputs, writes the running sum of the rates, and returns the least rate.
RATES = types.float64(pointer, pointer)
inner: Any = njit(error_model="numpy", _nrt=False)  # type: ignore[call-overload]


@inner
def uniform(stream: Any) -> float:
    """The next number in [0, 1) from Doty-Humphrey's SFC64 generator."""
    a, b, c, count = stream[0], stream[1], stream[2], stream[3]
    bits = a + b + count
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = count + np.uint64(1)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inner
def span(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Bounds on an operation on x in [a, b] and, if it takes two, y in [c, d]."""
    if operation == ADD:
        return a + c, b + d
    if operation <= POW:
        if operation == MUL:
            p, q, r, s = a * c, a * d, b * c, b * d
        else:
            p, q, r, s = a**c, a**d, b**c, b**d
        if math.isnan(p + q + r + s) or (operation == POW and a < 0 <= b and c < 0):
            return -math.inf, math.inf
        low = min(p, q, r, s)
        return min(low, 0.0) if operation == POW and a < 0 < b else low, max(p, q, r, s)
    if operation == MIN:
        return min(a, c), min(b, d)
    if operation == MAX:
        return max(a, c), max(b, d)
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
def set_window(start: float, end: float, values: Any, changes: Any, low: Any, high: Any) -> None:
    """Bound the parameters and the time from `start` to `end`, with no sharp change between."""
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


@njit(
    types.UniTuple(types.int64, 2)(
        types.FunctionType(RATES),
        *[types.int64[:, ::1]] * 2,
        types.float64[::1],
        types.float64[:, ::1],
        types.float64[:, :, ::1],
        *[types.float64[:, ::1]] * 2,
        types.uint64[:, ::1],
        types.float64[:, :, ::1],
        types.boolean,
        types.float64,
        *[types.int64] * 3,
    ),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def advance(
    rates: Any,
    moves: Any,
    tape: Any,
    constants: Any,
    values: Any,
    changes: Any,
    states: Any,
    clocks: Any,
    streams: Any,
    out: Any,
    drifting: bool,
    until: float,
    first: int,
    last: int,
    steps: int,
) -> tuple[int, int]:
    """Take runs `first` to `last` on to day `until`, pausing after `steps`.

    Returns the first unfinished run, and 1 if that one cannot go on. `Chain` describes the
    arrays. Without an `out` to record in, a run ends when its infection does.
    """
    flows, slots, fixed = len(moves), states.shape[1], values.shape[1] + 1
    inputs, sums, stream = np.empty(fixed + slots), np.empty(flows), np.empty(4, np.uint64)
    x, low, high = inputs[fixed:], constants.copy(), constants.copy()
    for run in range(first, last):
        given, changing = values[run % len(values)], changes[run % len(values)]
        for slot in range(slots):
            x[slot] = states[run, slot]
        for word in range(4):
            stream[word] = streams[run, word]
        t, reach, cleared, events = clocks[run]
        day, stop, failed = int(t) + 1, t, False
        while t < until and steps > 0 and (out.size > 0 or x[slots - 1] > 0):
            steps -= 1
            if t >= stop:
                stop = until
                for index in range(len(changing)):
                    if t < changing[index, 1] < stop:
                        stop = changing[index, 1]
                set_window(t, t, given, changing, inputs, inputs)
            failed = not (rates(inputs.ctypes, sums.ctypes) > LOWEST and sums[flows - 1] < HIGHEST)
            if failed:
                break
            end, ceiling = stop, sums[flows - 1]
            if drifting:
                end = min(stop, t + reach)
                set_window(t, end, given, changing, low, high)
                for slot in range(slots):
                    low[fixed + slot] = high[fixed + slot] = x[slot]
                for line in range(len(tape)):
                    i, j, at = tape[line, 1], tape[line, 2], tape[line, 3]
                    low[at], high[at] = span(tape[line, 0], low[i], high[i], low[j], high[j])
                ceiling = high[tape[-1, 3]]
                # A window should hold a few proposals: any longer and its bound is loose.
                if not ceiling * (end - t) < 16:
                    reach = (end - t) / 4
                    failed = t + reach == t or reach < 1e-30
                    if failed:
                        break
                    continue
                if ceiling * reach < 2:
                    reach = min(2 * reach, 1.0)
            t = t - math.log(1 - uniform(stream)) / ceiling if ceiling > 0 else end
            proposed = t < end
            t = min(t, end)
            while day <= t and day < out.shape[1]:
                for slot in range(out.shape[2]):
                    out[run, day, slot] = x[slot]
                day += 1
                steps -= 1
            if drifting:
                set_window(t, t, given, changing, inputs, inputs)
                rates(inputs.ctypes, sums.ctypes)
            if not proposed:
                continue
            drawn, flow = uniform(stream) * ceiling, 0
            if not drawn < sums[flows - 1]:
                continue
            while sums[flow] <= drawn:
                flow += 1
            failed = x[moves[flow, 0]] < 1
            if failed:
                break
            x[moves[flow, 0]] -= 1
            x[moves[flow, 1]] += 1
            x[moves[flow, 2]] += 1
            x[slots - 2] += moves[flow, 3]
            x[slots - 1] += moves[flow, 4]
            if x[slots - 1] == 0 and moves[flow, 4]:
                cleared = t
            events += 1
        for slot in range(slots):
            states[run, slot] = x[slot]
        for word in range(4):
            streams[run, word] = stream[word]
        clocks[run, 0], clocks[run, 1], clocks[run, 2], clocks[run, 3] = t, reach, cleared, events
        if failed or steps <= 0:
            return run, int(failed)
    return last, 0
