import numpy as np
import pytest
import sympy as sp

import lockdownlab as ll
from lockdownlab.papers import das2020

SIS = ll.Model(
    "SIS",
    "S I",
    "I",
    [ll.Flow("S", "I", "beta*S*I/(S + I)", infection=True), ll.Flow("I", "S", "gamma*I")],
)
PARAMS = {"beta": 2, "gamma": 0.5}


def test_drift_and_diffusion_are_symbolic(sir):
    S, I, R, beta, gamma = sir.symbols("S I R beta gamma")
    new, old = beta * S * I / (S + I + R), gamma * I
    noise = ll.linear_noise(sir)
    assert noise.diffusion == sp.Matrix([[new, -new, 0], [-new, new + old, -old], [0, -old, old]])
    assert noise.drift == sp.Matrix([-new, new - old, old]).jacobian([S, I, R])


def test_a_closed_population_has_the_known_variance():
    found = ll.linear_noise(SIS).at(PARAMS, {"S": 1000})
    assert found.infected == pytest.approx(750)
    assert found.covariance.to_numpy() == pytest.approx(250 * np.array([[1, -1], [-1, 1]]))
    assert found.quasi_period == np.inf


def test_rates_may_have_corners():
    capped = ll.Flow("S", "I", "beta*abs(S)*min(I, 1e6)/(S + I)", infection=True)
    model = ll.Model("SIS", "S I", "I", [capped, SIS.flows[1]])
    assert ll.linear_noise(model).at(PARAMS, {"S": 1000}).variance == pytest.approx(250)


def test_sir_with_births_has_the_known_period_despite_a_count_of_the_dead():
    flows = [ll.Flow(None, "S", "mu*N"), ll.Flow("S", None, "mu*S"), ll.Flow("I", "D", "gamma*I")]
    model = ll.Model("SID", "S I D", "I", [*flows, ll.Flow("S", "I", "beta*S*I/N", True)])
    found = ll.linear_noise(model).at(PARAMS | {"mu": 0.01, "N": 1e6})
    assert found.quasi_period == pytest.approx(2 * np.pi / np.sqrt(0.01 * 0.5 * 3 - 0.02**2))
    assert found.covariance.loc["S", "I"] == pytest.approx(-1e6 / 4)
    assert found.covariance["D"].isna().all()


def test_the_covariance_is_that_of_exact_runs():
    params = {"beta": 2, "phi": 0.1, "gamma": 1, "mu": 0.2, "delta": 0.3, "d": 0.1, "N": 2000}
    found = ll.linear_noise(das2020.model).at(params)
    paths = ll.gillespie(das2020.model, params, found.state.round(), 2000, 4, seed=1)
    sampled = np.cov([paths[name][:, 20:].ravel() for name in "SEIR"])
    spread = np.sqrt(np.diag(found.covariance))
    assert np.abs((sampled - found.covariance.to_numpy()) / np.outer(spread, spread)).max() < 0.1


def test_groups_that_never_meet_fluctuate_apart():
    found = ll.linear_noise(ll.stratify(SIS, np.eye(2))).at(PARAMS, {"S": [1000, 400]})
    among = found.covariance.loc[["I_0", "I_1"], ["I_0", "I_1"]].to_numpy()
    assert among == pytest.approx(np.diag([250, 100]), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "initial", "message"),
    [
        ({"beta": 0.1}, {"S": 100}, "no stable endemic"),
        ({"beta": [1, 2]}, {"S": 100}, "one parameter set"),
        ({"beta": ll.Steps({0: 1, 5: 2})}, {"S": 100}, "do not change with time"),
        ({}, None, "give its size"),
    ],
)
def test_what_has_no_stationary_state_is_refused(change, initial, message):
    with pytest.raises(ll.ModelError, match=message):
        ll.linear_noise(SIS).at(PARAMS | change, initial)
