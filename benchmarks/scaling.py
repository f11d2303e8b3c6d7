"""How time and memory grow when the job is ten times larger."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import lockdownlab as ll
from lockdownlab.papers import das2020

from . import gillespie, nadim
from .timing import seconds


def solve(sets: int, days: int) -> ll.Run:
    params = nadim.PARAMS | {"beta": np.linspace(1.3, 1.7, sets)}
    return ll.simulate(nadim.MODEL, params, nadim.START, days)


def jump(runs: int) -> ll.Run:
    setting = (das2020.model, gillespie.PARAMS, gillespie.START, 100, runs, 1)
    return ll.gillespie(*setting, threads=1, progress=False)


def cost(work: Callable[[], Any]) -> np.ndarray:
    """Seconds, and peak bytes allocated."""
    time = min(seconds(work) for _ in range(7))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([time, peak])


def rows() -> list[dict[str, Any]]:
    jobs: dict[str, tuple[Callable[[int], Any], int]] = {
        "Parameter sets": (partial(solve, days=116), 64),
        "Parameter sets, beyond the processor's cache": (partial(solve, days=116), 6400),
        "Days": (partial(solve, 64), 116),
        "Stochastic runs": (jump, 20),
    }
    found = []
    for name, (job, size) in jobs.items():
        time, memory = cost(partial(job, 10 * size)) / cost(partial(job, size))
        found.append(
            {"Ten times the": name, "From": size, "Time grows": time, "Memory grows": memory}
        )
    return found
