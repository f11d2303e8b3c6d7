"""Time contenders side by side, each at its fastest setting that is accurate enough."""

import timeit
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

Solver = Callable[[], np.ndarray]

ACCURACY = 1e-6
TOLERANCES = [step * 10.0**-power for power in range(4, 12) for step in (10, 7, 5, 3, 2, 1.5)]
ROUNDS = 15


def error(values: np.ndarray, reference: np.ndarray) -> float:
    """The largest relative error of any value."""
    return float(np.abs(values / reference - 1).max())


def seconds(work: Callable[[], Any]) -> float:
    """The time of one call, averaged over about 20 ms of them."""
    calls = max(1, int(0.02 / timeit.timeit(work, number=1)))
    return timeit.timeit(work, number=calls) / calls


def tuned(variants: Iterable[Callable[[float], Solver]], reference: np.ndarray) -> Solver:
    """The fastest of several solvers, each at its loosest tolerance that reaches `ACCURACY`."""
    accurate = []
    for variant in variants:
        solvers = map(variant, TOLERANCES)
        accurate += [next((s for s in solvers if error(s(), reference) <= ACCURACY), None)]
    return min(filter(None, accurate), key=lambda s: min(seconds(s) for _ in range(3)))


def at_tolerance(solve: Callable[..., np.ndarray], **options: Any) -> Callable[[float], Solver]:
    """A variant for `tuned`, from a function whose first argument is the tolerance."""
    return lambda tolerance: partial(solve, tolerance, **options)


def race(work: str, solvers: dict[str, Solver], reference: np.ndarray) -> list[dict[str, Any]]:
    """Each solver's best time over rounds taken in turn, as a multiple of the first's."""
    times = np.min([[seconds(s) for s in solvers.values()] for _ in range(ROUNDS)], axis=0)
    return [
        {
            "Work": work,
            "Solver": name,
            "Time (ms)": 1000 * time,
            "Error": error(solver(), reference),
            "Time / ours": time / times[0],
        }
        for (name, solver), time in zip(solvers.items(), times, strict=True)
    ]
