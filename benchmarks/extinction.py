"""The same runs of Das's model near its critical size: abreast, one at a time, and by leaps."""

from functools import partial
from typing import Any

import lockdownlab as ll
from lockdownlab.papers import das2020

from .timing import seconds

PARAMS = das2020.params("DL T2") | {"N": 500_000}
DAYS, RUNS = 1500, 96


def rows() -> list[dict[str, Any]]:
    start = ll.linear_noise(das2020.model).at(PARAMS).state.round()
    work = (das2020.model, PARAMS, start, DAYS, RUNS, 1)
    quiet: dict[str, Any] = {"threads": 1, "progress": False}
    calls = {
        "extinction_rate": partial(ll.extinction_rate, *work, **quiet),
        "gillespie, exact": partial(ll.gillespie, *work, **quiet),
        "gillespie, leaps": partial(ll.gillespie, *work, **quiet, method="leap"),
    }
    rounds = [[seconds(call) for call in calls.values()] for _ in range(3)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    return [
        {"Call": name, "Time (s)": time, "Time / ours": time / best[0]}
        for name, time in zip(calls, best, strict=True)
    ]
