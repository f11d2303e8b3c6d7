import numpy as np
import pytest

import lockdownlab as ll

PARAMS, START = {"beta": 0.3, "gamma": 0.1}, {"S": 999, "I": 1}


@pytest.mark.parametrize(
    ("params", "initial", "message"),
    [
        ({"beta": 0.3}, START, "'gamma' needs a value"),
        ({"beta": 0.3, "gama": 0.1}, START, "no parameter 'gama'. Did you mean 'gamma'"),
        (PARAMS | {"beta": -1}, START, "'beta' is -1"),
        (PARAMS | {"gamma": np.nan}, START, "'gamma' is NaN"),
        (PARAMS | {"gamma": [0.1, np.inf]}, START, "'gamma' is inf"),
        (PARAMS | {"gamma": None}, START, "'gamma' must be a number"),
        (PARAMS | {"gamma": lambda t: 1}, START, "'gamma' must be a number"),
        (PARAMS | {"gamma": []}, START, "'gamma' is an empty"),
        (PARAMS | {"gamma": np.ones((2, 2))}, START, "'gamma' has shape"),
        (PARAMS | {"gamma": ll.ByGroup([1, 2])}, START, "no groups"),
        ({"beta": [1, 2], "gamma": [1, 2, 3]}, START, "'gamma' has 3 values but 'beta' has 2"),
        ({"beta": "gamma", "gamma": "beta"}, START, "circle"),
        (PARAMS | {"beta": ll.Steps({0: 1, 5: -1})}, START, "level in the schedule of 'beta'"),
        (PARAMS | {"beta": ll.Steps({0: 1, -5: 1})}, START, "day in the schedule of 'beta'"),
        (PARAMS | {"beta": ll.Steps({0: 1, "when": 0})}, START, "'when' needs a value"),
        ({"beta": "2*gamma", "gamma": ll.Steps({0: 1, 5: 2})}, START, "arithmetic on a schedule"),
        (PARAMS, {"S": 999, "i": 1}, "'i' in initial.*Did you mean 'I'"),
        (PARAMS, {"S": 999, "I": -1}, "initial 'I' is -1"),
        (PARAMS, {"S": ll.Steps({0: 1})}, "cannot be a schedule"),
        (PARAMS, [999, 1, 0], "initial must map"),
    ],
)
def test_a_bad_value_is_refused_by_name(sir, params, initial, message):
    with pytest.raises(ll.ModelError, match=message):
        ll.simulate(sir, params, initial, 10)


def test_a_compartment_misspelt_in_a_rate_is_pointed_out():
    model = ll.Model("typo", "S I", "I", [ll.Flow("S", "I", "beta*S*i")])
    with pytest.raises(ll.ModelError, match="'i' needs a value. Did you mean 'I'"):
        ll.simulate(model, {"beta": 1}, START, 10)


def test_values_may_be_arithmetic_on_other_names(sir):
    lockdown = ll.Steps({0: "R0*gamma", "start + length": "R0*gamma", "start": 0})
    named = {"beta": lockdown, "gamma": 0.1, "R0": 3, "start": 10, "length": 5, "seed": 1}
    run = ll.simulate(sir, named, {"S": "1000 - seed", "I": "seed"}, 40)
    plain = ll.simulate(sir, PARAMS | {"beta": ll.Steps({0: 0.3, 10: 0, 15: 0.3})}, START, 40)
    np.testing.assert_allclose(run["I"], plain["I"], rtol=1e-12)


def test_schedules_follow_their_equations():
    t = np.arange(100.0)
    assert list(ll.Steps({30: 2, 0: 1})([29.9, 30])) == [1, 2]
    np.testing.assert_allclose(ll.Steps({0: 1, 30: 3}, width=4)(t), 2 + np.tanh((t - 30) / 4))
    logistic = 0.2 + 0.3 / (1 + np.exp(0.5 * (t - 40)))
    np.testing.assert_allclose(ll.Logistic(0.5, 0.2, 40, 0.5)(t), logistic)


def test_a_schedule_that_cannot_be_meant_is_refused():
    with pytest.raises(ll.ModelError, match="day 0"):
        ll.Steps({30: 0.1})
    with pytest.raises(ll.ModelError, match="swap"):
        ll.Logistic(1, 0, 10, -1)
