"""What the explicit and the implicit stepper share: blocks of lanes, their schedules and floors."""

import math
from typing import Any

from numba import njit, types

from .vectors import VECTOR, load, repeated, store, where_above

# No fastmath: every sum is rounded as it is written, so that `interpreted` can match it.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
inner = njit(**INNER)
TINY = 1e-280
#: A smooth change is over, to rounding, this many of its widths from its day.
CHANGE_WIDTHS = 20
#: A step shorter than this share of the time is lost in rounding.
SHORTEST_STEP = 1e-14
#: An error above this, or a NaN, says nothing of the right step but that it is much shorter.
WILD_ERROR = 1e26


@inner
def read_schedules(
    t: float, since: float, values: Any, changed: Any, changes: Any, lanes: Any, now: Any, one: bool
) -> None:
    """Set the scheduled parameters for day `t` of the stretch that began on day `since`.

    `one` says that all lanes have the same schedules, so that reading the first is enough.
    """
    width = len(lanes)
    for lane in range(1 if one else width):
        at, value, before = lanes[lane], 0.0, 0.0
        for k, row in enumerate(changed):
            if k == 0 or changed[k - 1] != row:
                value = before = values[row, at]
            day, level, spread = changes[k, 0, at], changes[k, 1, at], changes[k, 2, at]
            if abs(t - day) < CHANGE_WIDTHS * spread:
                value += (level - before) / (1 + math.exp(2 * (day - t) / spread))
            elif since >= day:
                # A finished change lands on its level exactly, so that zero means zero.
                value = level if value == before else value + level - before
            before = level
            if k + 1 == len(changed) or changed[k + 1] != row:
                for slot in range(lane, width if one else lane + 1):
                    # An index that might be negative would keep this from vectorising.
                    now[types.uint64(row * width + slot)] = max(value, 0.0)


@inner
def set_floors(state: Any, infected: Any, units: Any, coupled: bool, floors: Any) -> None:
    """Errors are relative to a value or its floor, whichever is larger.

    The floor of an infected compartment sinks with the infected total, because what is left of
    an epidemic after a long lockdown decides when it returns.
    """
    width = len(units)
    if width > 1 and not coupled:
        for lane in range(0, width, VECTOR):
            totals, zero, unit, tiny = repeated(0), repeated(0), load(units, lane), repeated(TINY)
            for row in infected:
                totals = totals + load(state, row * width + lane)
            sunk = where_above(totals, unit, unit, where_above(totals, tiny, totals, tiny))
            for row in infected:
                store(floors, row * width + lane, where_above(totals, zero, sunk, unit))
        return
    total = 0.0
    for row in infected:
        for lane in range(width):
            total += state[row * width + lane]
    floor = max(min(total, units[0]), TINY) if total > 0 else units[0]
    for row in infected:
        for lane in range(width):
            floors[row * width + lane] = floor


@inner
def choose_lanes(first: int, count: int, lanes: Any) -> None:
    """Take the block that begins at `first` of `count`. Spare lanes repeat the last."""
    for lane in range(len(lanes)):
        lanes[lane] = min(first + lane, count - 1)


@inner
def set_start(initial: Any, lanes: Any, coupled: bool, y: Any, units: Any, out: Any) -> None:
    """Put day 0 in `y` and `out`. The unit is one person, or less in a model written in shares."""
    width, smallest = len(lanes), 1.0
    for lane, at in enumerate(lanes):
        smallest = smallest if coupled else 1.0
        for row in range(len(out)):
            start = y[row * width + lane] = initial[row, at] if row < len(initial) else 0.0
            out[row, 0, at] = start
            smallest = min(smallest, start) if start > 0 else smallest
        units[lane] = smallest
    if coupled:
        for lane in range(width):
            units[lane] = smallest


@inner
def set_values(values: Any, lanes: Any, now: Any) -> None:
    """Give each lane its parameters."""
    for lane, at in enumerate(lanes):
        for row in range(len(values)):
            now[row * len(lanes) + lane] = values[row, at]


@inner
def reset_floors(units: Any, rows: int, floors: Any) -> None:
    """Begin each floor at its lane's unit, and those of the padding at 1."""
    for i in range(rows * len(units), len(floors)):
        floors[i] = 1.0
    for lane, unit in enumerate(units):
        for row in range(rows):
            floors[row * len(units) + lane] = unit


@inner
def kind_of_schedules(values: Any, changed: Any, changes: Any, lanes: Any) -> tuple[bool, bool]:
    """Whether any change is smooth, and whether all lanes have the same schedules."""
    smooth, one, first = False, True, lanes[0]
    for change, row in enumerate(changed):
        for at in lanes:
            smooth |= changes[change, 2, at] > 0
            one &= values[row, at] == values[row, first]
            for part in range(3):
                one &= changes[change, part, at] == changes[change, part, first]
    return smooth, one


@inner
def next_change(changes: Any, lanes: Any, t: float, stop: float) -> float:
    """The first day after `t` on which a lane's schedule changes, or else `stop`."""
    for change in range(len(changes)):
        for at in lanes:
            if t < changes[change, 0, at] < stop:
                stop = changes[change, 0, at]
    return stop


@inner
def next_size(size: float, h: float, error: float) -> float:
    """The step to try after one of length `h`, which a change may have cut short of `size`."""
    if h != size and error <= 1:
        return size
    # The error grows as h**5, and `step_error` gives its eighth power.
    return h * (min(0.9 * error ** (-1 / 40), 8.0) if error < WILD_ERROR else 0.2)
