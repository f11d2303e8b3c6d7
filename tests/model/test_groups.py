import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import lockdownlab as ll
from lockdownlab.solvers.ode import solve

HOME = np.array([[1.0, 0.2, 0.7], [0.5, 2.0, 0.0], [0.1, 0.9, 0.4]])
WORK = np.array([[0.0, 3.0, 0.1], [0.3, 1.0, 2.0], [0.0, 0.2, 0.1]])
SIZES = np.array([1e3, 5e4, 7e5])
GAMMAS = np.array([0.1, 0.2, 0.15])
PARAMS = {"beta": 0.12, "gamma": ll.ByGroup(GAMMAS), "work": ll.Steps({0: 1, 20: 0.2}, width=3)}
START = {"S": SIZES - [5, 0, 0], "I": [5, 0, 0]}


@pytest.fixture(scope="module")
def aged(sir):
    population = pd.Series(SIZES, ["young", "adult", "old"])
    return ll.stratify(sir, {"home": HOME, "work": WORK}, population)


def test_unequal_groups_and_an_asymmetric_matrix_match_written_derivatives(aged):
    def derivative(t, y):
        S, I, _ = y.reshape(3, 3)
        contacts = HOME + (1 - 0.4 * (1 + np.tanh((t - 20) / 3))) * WORK
        new = 0.12 * S * (contacts @ (I / SIZES))
        return np.concatenate([-new, new - GAMMAS * I, GAMMAS * I])

    y0 = np.concatenate([START["S"], START["I"], np.zeros(3)])
    exact = solve_ivp(derivative, (0, 150), y0, "DOP853", range(151), rtol=1e-12, atol=1e-12).y
    run = ll.simulate(aged, PARAMS, START, 150)
    np.testing.assert_allclose(run.by_group("I"), exact[3:6], rtol=3e-6, atol=1e-6)
    np.testing.assert_allclose(run["I"], exact[3:6].sum(axis=0), rtol=3e-6)
    assert aged.groups == ("young", "adult", "old")


def test_identical_groups_give_back_the_plain_model(sir):
    params, start = {"beta": np.array([0.2, 0.4]), "gamma": 0.1}, {"S": 9990, "I": 10}
    split = ll.stratify(sir, np.full((5, 5), 0.2), np.full(5, 2000))
    whole, parts = (ll.simulate(model, params, start, 100, rtol=1e-10) for model in (sir, split))
    np.testing.assert_allclose(parts["I"], whole["I"], rtol=1e-8)
    np.testing.assert_allclose(parts.daily("cases"), whole.daily("cases"), rtol=1e-6)
    assert parts.by_group("I").shape == (2, 5, 101)


def test_the_written_out_model_is_the_same_system(aged):
    given = ll.scenario(aged, PARAMS, START)
    plain = solve(given.written_out(), 100)
    np.testing.assert_allclose(plain["I_2"], solve(given, 100).by_group("I")[2], 1e-5, 1e-6)


@pytest.mark.parametrize("size", [16, 17, 35])
def test_many_groups_with_two_settings_and_two_routes_match_written_derivatives(size):
    rng = np.random.default_rng(size)
    home, work = rng.uniform(0, 2 / size, (2, size, size))
    people, seeds = rng.uniform(1e3, 1e5, size), rng.uniform(0, 9, size)
    flows = [
        ll.Flow("S", "I", "beta*S*I/N", infection=True),
        ll.Flow("S", "A", "alpha*S*A/N", infection=True),
        ll.Flow("I", "R", "gamma*I"),
        ll.Flow("A", "R", "gamma*A"),
    ]
    model = ll.Model("Two routes", "S I A R", "I A", flows, where={"N": "S + I + A + R"})
    params = {"beta": np.array([0.15, 0.2]), "alpha": 0.17, "gamma": 0.1, "work": 0.4}
    start = {"S": people - seeds - seeds[::-1], "I": seeds, "A": seeds[::-1]}
    run = ll.simulate(ll.stratify(model, {"home": home, "work": work}, people), params, start, 80)

    def derivative(_, y, beta):
        S, I, A = y.reshape(3, size)
        to_I, to_A = (S * ((home + 0.4 * work) @ (x / people)) for x in (beta * I, 0.17 * A))
        return np.concatenate([-to_I - to_A, to_I - 0.1 * I, to_A - 0.1 * A])

    y0, tight = np.concatenate(list(start.values())), {"rtol": 1e-12, "atol": 1e-12}
    for row, beta in enumerate(params["beta"]):
        exact = solve_ivp(derivative, (0, 80), y0, "DOP853", range(81), args=(beta,), **tight).y
        ours = np.concatenate([run.by_group(name)[row] for name in "SIA"])
        np.testing.assert_allclose(ours, exact, rtol=3e-6)


def test_an_empty_group_takes_no_part(aged):
    run = ll.simulate(aged, PARAMS, {"S": [995, 0, 7e5], "I": [5, 0, 0]}, 50)
    assert not run.by_group("I")[1].any()
    assert run["I"][-1] > 5


def test_a_stiff_stratified_model_falls_back_to_scipy(aged):
    run = ll.simulate(aged, PARAMS | {"gamma": ll.ByGroup([0.1, 1e6, 0.1])}, START, 50)
    without = ll.simulate(aged, PARAMS | {"gamma": 0.1}, {"S": [995, 0, 7e5], "I": [5, 0, 0]}, 50)
    assert run.stiff == (0,)
    np.testing.assert_allclose(run.by_group("I")[0], without.by_group("I")[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"contacts": np.ones((2, 3))}, "shape"),
        ({"contacts": {"home": HOME, "work": np.eye(2)}}, "'work'.*shape"),
        ({"contacts": -HOME}, "negative"),
        ({"contacts": {"beta": HOME}}, "setting 'beta'"),
        ({"contacts": HOME, "population": [1, 2]}, "each of the 3 groups"),
        ({"contacts": HOME, "groups": "aab"}, "different names"),
        ({"contacts": np.eye(300)}, "limit"),
    ],
)
def test_bad_groups_are_refused(sir, arguments, message):
    with pytest.raises(ll.ModelError, match=message):
        ll.stratify(sir, **arguments)


def test_values_that_do_not_suit_the_groups_are_refused(sir, aged):
    with pytest.raises(ll.ModelError, match="for each group"):
        ll.simulate(ll.stratify(sir, HOME), {"beta": 1, "gamma": 1}, {"S": 9, "I": 1}, 5)
    with pytest.raises(ll.ModelError, match="has 3 groups"):
        ll.simulate(aged, PARAMS, {"S": [1, 2]}, 5)
    with pytest.raises(ll.ModelError, match="differs between groups"):
        ll.simulate(aged, PARAMS, START, 5)["gamma*I"]
