import numpy as np
import pytest
from numba import njit

import lockdownlab as ll
from lockdownlab.papers import das2020
from lockdownlab.solvers import abreast, chain
from lockdownlab.solvers.cache import compiled_part
from tests.shorthand import build

SIS = build("SIS", "S I", "I", "!S I beta*S*I/(S + I)", "I S I")
CASES = {
    "dying out": (SIS, {"beta": 1.2}, {"S": 25, "I": 5}),
    "births and deaths": (
        das2020.model,
        das2020.shared | {"delta": 0.212, "d": 0.005, "N": 3000},
        {"S": 2000, "E": 30, "I": 30, "R": 940},
    ),
    "a condition": (
        build("Care", "S I", "I", "!S I (1 if I > 20 else 2)*S*I/(S + I)", "I S I"),
        {},
        {"S": 60, "I": 5},
    ),
    "imported cases": (build("Imports", "I", "I", "- I 2", "I - I"), {}, {"I": 1}),
    "groups": (
        ll.stratify(SIS, {"all": [[1, 0.5], [0.5, 1]]}),
        {"beta": 1.2},
        {"S": [20, 20], "I": [3, 0]},
    ),
}


def advanced(case, runs=37, threads=1):
    runs = chain.Chain(ll.scenario(*case), runs, 1, threads)
    for day in (0.01, 7, 30):
        runs.advance(day, chain.progress_bar(day, False))
    return runs


def assert_same_events(one, other):
    people = [*range(len(one.given.model.compartments)), -1]
    assert np.array_equal(one.states[:, people], other.states[:, people])
    assert np.array_equal(one.streams, other.streams)
    assert one.clocks[:, 0] == pytest.approx(other.clocks[:, 0], rel=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_runs_abreast_have_the_events_of_runs_alone(name, monkeypatch):
    together = advanced(CASES[name])
    monkeypatch.setattr(abreast, "MOST_FLOWS", 0)
    alone = advanced(CASES[name])
    assert_same_events(together, alone)
    # Only the events that a run takes alone are counted.
    assert together.clocks[:, 3].sum() < 0.95 * alone.clocks[:, 3].sum()


def test_neither_threads_nor_pauses_change_a_run(monkeypatch):
    plain = advanced(CASES["births and deaths"])
    monkeypatch.setattr(chain, "WORK_BETWEEN_PAUSES", 1)
    paused = advanced(CASES["births and deaths"], threads=3)
    assert_same_events(plain, paused)
    assert np.array_equal(plain.clocks[:, 0], paused.clocks[:, 0])


@pytest.mark.parametrize(
    ("flow", "cause"),
    [("S - 40 - I", "rate of .* is -1"), ("S - 3", "which is empty"), ("S - 1/(40 - I)", "inf")],
)
def test_an_impossible_event_is_still_reported(flow, cause):
    model = build("Faulty", "S I", "I", "- I 20" if "I" in flow else "- I 0.1", flow)
    people = 10_000 if "I" in flow else 5
    with pytest.raises(ll.SolverError, match=cause):
        ll.extinction_rate(model, {}, {"S": people, "I": 1}, 9000, 50, seed=1)


def test_the_logarithm_is_right_to_rounding():
    inner = compiled_part("lockstep", "abreast", "jumps").logarithm
    logarithm = njit("f8(f8)")(lambda x: inner(x))
    edges = [2.0**-53, 0.5, 0.5**0.5, np.nextafter(0.5**0.5, 0), 1 - 2.0**-53, 1]
    points = np.concatenate([edges, np.random.default_rng(1).random(5000) ** 4])
    found = list(map(logarithm, points))
    assert found == pytest.approx(np.log(points), rel=1e-15, abs=0)
