"""The compiled loop that takes several exact runs abreast. It is loaded through `cache`.

One vector instruction then serves several runs. A run draws the same random numbers as it would
in `jumps`, and so has the same events. `abreast` describes the rows of the working space.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types

from .abreast import BURST, CHANCES, LANES, STATE, TAKEN, TIME
from .jumps import INNER, copy, scrambled, uniform

fused = njit(**INNER, fastmath={"contract"})
#: The bits of sqrt(1/2), and those of a float's mantissa.
ROOT_HALF, MANTISSA = 0x3FE6A09E667F3BCD, 2**52 - 1
#: log(m) = 2 (s + s**3/3 + s**5/5 + ...), where s = (m - 1) / (m + 1). The highest power is first.
SERIES = tuple(2 / power for power in range(19, 0, -2))


@fused
def logarithm(x: float) -> float:
    """log(x) for x in (0, 1], by arithmetic alone: a call of math.log would not vectorise."""
    shifted = np.float64(x).view(np.int64) - ROOT_HALF
    mantissa = np.int64((shifted & MANTISSA) + ROOT_HALF).view(np.float64)
    s, total = (mantissa - 1) / (mantissa + 1), 0.0
    for term in SERIES:
        total = total * (s * s) + term
    return s * total + np.float64(np.int32(shifted >> 32) >> 20) * math.log(2)


@fused
def share(bits: Any) -> float:
    """As `uniform` makes it of these bits, without a conversion that would not vectorise."""
    high = np.uint64(bits >> np.uint64(12) | np.uint64(0x3FF << 52)).view(np.float64) - 1
    return high + (2.0**-53 if bits & np.uint64(1 << 11) else 0.0)


@fused
def draw_chances(bits: Any, chances: Any) -> None:
    """An exponential and a uniform number for each step. `bits` begins with the streams."""
    for step in range(BURST):
        for i in range(LANES):
            a, b, c, count = bits[i], bits[LANES + i], bits[2 * LANES + i], bits[3 * LANES + i]
            at, later = (4 + step) * LANES + i, count + np.uint64(1)
            bits[at], a, b, c = scrambled(a, b, c, count)
            bits[at + BURST * LANES], a, b, c = scrambled(a, b, c, later)
            bits[i], bits[LANES + i], bits[2 * LANES + i] = a, b, c
            bits[3 * LANES + i] = later + np.uint64(1)
    for at in range(2 * BURST * LANES):
        chances[at] = share(bits[4 * LANES + at])
    for at in range(BURST * LANES):
        chances[at] = -logarithm(1 - chances[at])


@njit(
    types.int64(
        types.FunctionType(types.void(types.CPointer(types.float64))),
        *[types.float64[:, ::1]] * 3,
        types.uint64[:, ::1],
        *[types.int64] * 4,
    ),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def advance(
    burst: Any,
    work: Any,
    states: Any,
    clocks: Any,
    streams: Any,
    compartments: int,
    first: int,
    last: int,
    bursts: int,
) -> int:
    """Take runs `first` to `last` on until each halts. Returns the first left after `bursts`."""
    held, ahead = np.empty(LANES, np.int64), np.empty((4 + 2 * BURST) * LANES, np.uint64)
    for lane in range(LANES):
        held[lane] = last
    waiting = unfinished = first
    while bursts > 0 and unfinished < last:
        for lane, run in enumerate(held):
            work[TAKEN, lane] = 0
            if run == last and waiting < last:
                held[lane], work[TIME, lane] = waiting, clocks[waiting, 0]
                copy(states[waiting], work[STATE:, lane], compartments)
                copy(streams[waiting], ahead[lane::LANES], 4)
                waiting += 1
        draw_chances(ahead, work[CHANCES:].reshape(-1))
        burst(work.ctypes)
        bursts, unfinished = bursts - 1, waiting
        for lane, run in enumerate(held):
            if run == last:
                continue
            clocks[run, 0] = work[TIME, lane]
            copy(work[STATE:, lane], states[run], compartments)
            if work[TAKEN, lane] == BURST:
                unfinished = min(unfinished, int(run))
                copy(ahead[lane::LANES], streams[run], 4)
            else:
                # The run has halted, and keeps the random numbers that it did not use.
                held[lane] = last
                for _ in range(2 * int(work[TAKEN, lane])):
                    uniform(streams[run])
    return unfinished
