"""A new process, from its start to its first result, with and without a kernel cache."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

SIR = """
import lockdownlab as ll
flows = [ll.Flow("S", "I", "beta*S*I/N", infection=True), ll.Flow("I", "R", "I/7")]
model = ll.Model("SIR", "S I R", "I", flows, where={{"N": "S + I + R"}})
ll.{call}(model, {{"beta": {beta}}}, {{"S": 100_000, "I": 10}}, 365)["R"]
"""
PAPER = """
import lockdownlab as ll
from lockdownlab.papers import {paper}
ll.simulate(**{paper}.example())
"""
#: The peer imports scipy and has nothing to compile.
ODEINT = """
from scipy.integrate import odeint
def slopes(y, _):
    infections = 0.4 * y[0] * y[1] / sum(y)
    return -infections, infections - y[1] / 7, y[1] / 7
odeint(slopes, [100_000, 10, 0], range(366))
"""
ONE = SIR.format(call="simulate", beta=0.4)
BATCH = SIR.format(call="simulate", beta=[0.3, 0.4])
JUMPS = SIR.format(call="gillespie", beta=0.4)
#: In this order, each with the cache that those before it leave.
CASES = {
    "SIR by odeint": ODEINT,
    "SIR, empty cache": ONE,
    "a batch of SIR, empty cache": BATCH,
    "a batch of SIR, cached": BATCH,
    "a new model of 128 equations": PAPER.format(paper="barman2020"),
    "gillespie, empty cache": JUMPS,
    "gillespie, cached": JUMPS,
}
ROUNDS = 3


def _round() -> list[float]:
    times = []
    with tempfile.TemporaryDirectory() as cache:
        for program in CASES.values():
            began = time.perf_counter()
            environment = os.environ | {"LOCKDOWNLAB_CACHE": cache}
            command = [sys.executable, "-c", program]
            subprocess.run(command, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
    return times


def rows() -> list[dict[str, Any]]:
    best = [min(times) for times in zip(*(_round() for _ in range(ROUNDS)), strict=True)]
    return [
        {"First call": name, "Time (s)": seconds, "Time / odeint's": seconds / best[0]}
        for name, seconds in zip(CASES, best, strict=True)
    ]
