import os
import subprocess
import sys
from functools import cache
from itertools import count

import llvmlite.binding as llvm
import numpy as np
import pytest

import lockdownlab as ll
from lockdownlab.papers import nadim2020
from lockdownlab.solvers import kernel
from tests.shorthand import build

SIR = build("SIR", "S I R", "I", "!S I beta*S*I/(S + I + R)", "I R I/7")
START = {"S": 1e6, "I": 10}
CASES = {
    "plain": (SIR, {"beta": 0.4}, START, 200),
    "steps": (SIR, {"beta": ll.Steps({0: 0.4, 20: 0.05, 60.5: 0.3})}, START, 200),
    "smooth": (SIR, {"beta": ll.Steps({0: 0.4, 20: 0.05}, width=3)}, START, 200),
    "functions": (
        build("Odd", "S I", "I", "!S I (2 + sin(t/5))*exp(-I^2)*S*I^0.9", "I S min(I, 0.3)/S^3"),
        {},
        {"S": 0.99, "I": 0.01},
        40,
    ),
    "two vectors": (nadim2020.model, nadim2020.params("India"), nadim2020.initial("India"), 100),
}
FIRST_CALL = """
import sys
import lockdownlab as ll
flows = [ll.Flow("S", "I", "beta*S*I/(S + I + R)", infection=True), ll.Flow("I", "R", "I/7")]
run = ll.simulate(ll.Model("SIR", "S I R", "I", flows), {"beta": 0.4}, {"S": 1e6, "I": 10}, 200)
print(run["R"][-1], *(name for name in ("pandas", "scipy.integrate") if name in sys.modules))
"""


@pytest.fixture
def compiler(monkeypatch):
    """As in a new process. The list is empty until the compiled stepper is loaded."""
    calls, stepper = [], kernel._stepper
    monkeypatch.setattr(kernel, "_small_jobs", count())
    monkeypatch.setattr(kernel, "_stepper", cache(lambda: calls.append(1) or stepper()))
    return calls


@pytest.mark.parametrize("name", CASES)
def test_a_result_does_not_depend_on_whether_the_compiler_has_run(name, compiler):
    first = ll.simulate(*CASES[name]).solution
    assert not compiler
    kernel._stepper()
    later = ll.simulate(*CASES[name]).solution
    if llvm.get_host_cpu_features().get("fma") and "NUMBA_CPU_NAME" not in os.environ:
        assert np.array_equal(first, later)
    assert first == pytest.approx(later, rel=1e-9)


def test_a_loop_of_small_jobs_soon_calls_the_compiler(compiler):
    for _ in range(kernel.SMALL_JOBS):
        ll.simulate(SIR, {"beta": 0.4}, START, 5)
    assert not compiler
    ll.simulate(SIR, {"beta": 0.4}, START, 5)
    assert compiler


def test_a_stiff_first_job_is_handed_on(compiler):
    run = ll.simulate(build("Fast", "I", "I", "- I 1e6", "I - 1e6*I"), {}, {"I": 5}, 50)
    assert run.stiff == (0,)
    assert run["I"][1:] == pytest.approx(1)


@pytest.mark.parametrize("rate", ["sqrt(3 - t)", "(3 - t)^1.5", "log(3 - t) + 50", "exp(300*t)"])
def test_a_first_job_without_a_solution_fails_as_any_other(rate, compiler):
    model = build("Undefined", "I", "I", f"- I {rate}")
    with pytest.raises(ll.SolverError) as first:
        ll.simulate(model, {}, {"I": 1}, 10)
    with pytest.raises(ll.SolverError) as later:
        ll.simulate(model, {}, {"I": 1}, 10)
    assert str(first.value) == str(later.value)


def test_a_new_process_solves_a_small_model_without_the_compiler_or_pandas(tmp_path):
    environment = os.environ | {"LOCKDOWNLAB_CACHE": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", FIRST_CALL], env=environment)
    size, *imported = printed.split()
    assert float(size) == pytest.approx(ll.simulate(*CASES["plain"])["R"][-1], rel=1e-9)
    assert not imported
    assert not list(tmp_path.iterdir())
