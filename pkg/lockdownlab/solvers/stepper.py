"""The Dormand-Prince 5(4) stepper that every model shares. It is loaded through `cache`.

A state is a flat array of rows by lanes. Lanes are parameter sets, or the groups of one set;
they take the same steps, so that one vector instruction serves them all. The model comes in as
the address of its compiled derivative, so a new model compiles only its own few lines.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic
from scipy.integrate import RK45

A, B, C, E, P = (np.array(table) for table in (RK45.A, RK45.B, RK45.C, RK45.E, RK45.P))
# No "nnan" or "ninf": a NaN must reach the error estimate, and fail the step.
OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
inner = njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)
TINY = 1e-280
WORK_ROWS = 11


@intrinsic
def derivative(_: Any, address: Any, t: Any, state: Any, values: Any, mixing: Any, out: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[2:], arguments[2:], strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), *(p.type for p in pointers)])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], *pointers])

    return types.void(address, types.float64, state, values, mixing, out), build


@inner
def read_schedules(
    t: float, since: float, values: Any, changed: Any, changes: Any, lanes: Any, now: Any
) -> None:
    """Set the scheduled parameters for day `t` of the stretch that began on day `since`."""
    width = len(lanes)
    last, share = math.inf, 1.0
    for k in range(len(changed)):
        row = changed[k]
        first = k == 0 or changed[k - 1] != row
        for lane in range(width):
            at, slot = lanes[lane], row * width + lane
            day, level, spread = changes[k, 0, at], changes[k, 1, at], changes[k, 2, at]
            before = values[row, at] if first else changes[k - 1, 1, at]
            value = before if first else now[slot]
            x = (t - day) / spread if spread > 0 else (math.inf if since >= day else -math.inf)
            if x != last:
                last, share = x, 1 / (1 + math.exp(-2 * x))
            # A finished change lands on its level exactly, so that zero means zero.
            now[slot] = level if share == 1 and value == before else value + share * (level - before)
    for k in range(len(changed)):
        if k == 0 or changed[k - 1] != changed[k]:
            for slot in range(changed[k] * width, (changed[k] + 1) * width):
                now[slot] = max(now[slot], 0.0)


@inner
def set_floors(state: Any, infected: Any, units: Any, coupled: bool, floors: Any) -> None:
    """Errors are relative to a value or its floor, whichever is larger.

    The floor of an infected compartment sinks with the infected total, because what is left of
    an epidemic after a long lockdown decides when it returns.
    """
    width = len(units)
    span = width if coupled else 1
    for first in range(0, width, span):
        total = 0.0
        for row in infected:
            for lane in range(first, first + span):
                total += state[row * width + lane]
        floor = max(min(total, units[first]), TINY) if total > 0 else units[first]
        for row in infected:
            for lane in range(first, first + span):
                floors[row * width + lane] = floor


@inner
def stage(s: int, h: float, y: Any, k: Any, out: Any) -> None:
    """The state at which slope `s` is taken. The last one is the fifth-order result."""
    w = A[s] if s < 6 else B
    a, b, c, d, e = h * w[0], h * w[1], h * w[2], h * w[3], h * w[4]
    if s <= 2:
        for i in range(len(y)):
            out[i] = y[i] + a * k[0, i] + b * k[s - 1, i]
    elif s <= 4:
        for i in range(len(y)):
            out[i] = y[i] + a * k[0, i] + b * k[1, i] + c * k[2, i] + d * k[s - 1, i]
    else:
        other, weight = (1, b) if s == 5 else (5, h * B[5])
        for i in range(len(y)):
            out[i] = y[i] + a * k[0, i] + c * k[2, i] + d * k[3, i] + e * k[4, i] + (
                weight * k[other, i]
            )  # fmt: skip


@inner
def step_error(h: float, rtol: float, y: Any, new: Any, k: Any, floors: Any) -> float:
    """The sum of (error / tolerance)**8: close to a maximum, but it vectorises.

    Going below zero counts as an error of that size.
    """
    total = 0.0
    for i in range(len(y)):
        slope = E[0] * k[0, i] + E[2] * k[2, i] + E[3] * k[3, i]
        slope += E[4] * k[4, i] + E[5] * k[5, i] + E[6] * k[6, i]
        error = abs(h * slope) + (abs(new[i]) - new[i])
        total += (error / (rtol * max(y[i], new[i], floors[i]))) ** 8
    return total


@inner
def weight(s: int, x: float) -> float:
    return x * (P[s, 0] + x * (P[s, 1] + x * (P[s, 2] + x * P[s, 3])))


@inner
def interpolate(x: float, h: float, y: Any, k: Any, out: Any) -> None:
    """The state a share `x` of the way through the step."""
    a, c, d = h * weight(0, x), h * weight(2, x), h * weight(3, x)
    e, f, g = h * weight(4, x), h * weight(5, x), h * weight(6, x)
    for i in range(len(y)):
        value = y[i] + a * k[0, i] + c * k[2, i] + d * k[3, i]
        out[i] = max(value + e * k[4, i] + f * k[5, i] + g * k[6, i], 0.0)


@inner
def record(state: Any, width: int, first: int, day: int, out: Any) -> None:
    count = np.uint64(min(width, out.shape[2] - first))
    for row in range(out.shape[0]):
        source, target = np.uint64(row * width), np.uint64(first)
        for lane in range(count):
            out[row, day, target + lane] = state[source + lane]


@njit(
    "void(i8, f8[:, ::1], f8[:, ::1], i8[::1], f8[:, :, ::1], f8[::1], i8[::1], b1, f8, i8,"
    " f8[:, ::1], f8[::1], i8[::1], f8[::1], f8[:, :, ::1], b1[::1])",
    cache=True,
    nogil=True,
    **OPTIONS,
)
def solve(
    address: int,
    values: Any,
    initial: Any,
    changed: Any,
    changes: Any,
    mixing: Any,
    infected: Any,
    coupled: bool,
    rtol: float,
    max_steps: int,
    work: Any,
    now: Any,
    lanes: Any,
    units: Any,
    out: Any,
    solved: Any,
) -> None:
    """Fill `out` (rows, days, lanes) a block of lanes at a time, and mark the blocks `solved`."""
    width, days = len(lanes), out.shape[1] - 1
    k, y, new, between, floors = work, work[7], work[8], work[9], work[10]
    for block in range(len(solved)):
        first = block * width
        smallest = 1.0
        for lane in range(width):
            at = lanes[lane] = min(first + lane, out.shape[2] - 1)
            smallest = smallest if coupled else 1.0
            for row in range(len(values)):
                now[row * width + lane] = values[row, at]
            for row in range(len(out)):
                start = y[row * width + lane] = initial[row, at] if row < len(initial) else 0.0
                smallest = min(smallest, start) if start > 0 else smallest
            units[lane] = smallest
        # The unit is one person, or less in a model written in shares of the population.
        for lane in range(width):
            units[lane] = smallest if coupled else units[lane]
            for row in range(len(out)):
                floors[row * width + lane] = units[lane]
        record(y, width, first, 0, out)

        t, since, stop, size, day, smooth = 0.0, 0.0, 0.0, 0.1, 1, False
        for step in range(max_steps):
            restart = t == stop
            if restart:
                since, stop = t, float(days)
                for change in range(len(changed)):
                    for at in lanes:
                        smooth |= changes[change, 2, at] > 0
                        if t < changes[change, 0, at] < stop:
                            stop = changes[change, 0, at]
            if step % 4 == 0:
                set_floors(y, infected, units, coupled, floors)
            h = min(size, stop - t)
            for s in range(0 if restart else 1, 7):
                when = t + h * C[min(s, 5)]
                if s == 0 or (smooth and s < 6):
                    read_schedules(when, since, values, changed, changes, lanes, now)
                if s > 0:
                    stage(s, h, y, k, new)
                derivative(address, when, new if s else y, now, mixing, k[s])
            error = step_error(h, rtol, y, new, k, floors)
            if error <= 1:
                reached = stop if size >= stop - t else t + h
                while day <= reached:
                    interpolate((day - t) / h, h, y, k, between)
                    record(between, width, first, day, out)
                    day += 1
                t = reached
                for i in range(len(y)):
                    y[i] = new[i] if new[i] > TINY else 0.0
                    k[0, i] = k[6, i]
            if t >= days or size < 1e-14 * t:
                break
            if h == size or not error <= 1:
                size = h * (min(0.9 * error ** (-1 / 40), 8.0) if error < 1e26 else 0.2)
        solved[block] = t >= days
