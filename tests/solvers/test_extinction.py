import numpy as np
import pytest
from scipy import stats

import lockdownlab as ll
from lockdownlab.papers import das2020

SIS = ll.Model(
    "SIS",
    "S I",
    "I",
    [ll.Flow("S", "I", "beta*S*I/(S + I)", infection=True), ll.Flow("I", "S", "gamma*I")],
)
PARAMS = {"beta": 1.3, "gamma": 1}


def exact_rate(people, beta=1.3):
    """Minus the leading eigenvalue of the generator on the states with infection."""
    i = np.arange(1, people + 1)
    up = beta * i * (people - i) / people
    generator = np.diag(up[:-1], 1) + np.diag(i[1:], -1) - np.diag(up + i)
    return -np.linalg.eigvals(generator).real.max()


@pytest.mark.parametrize("beta", [0.6, 1.3])
def test_the_rate_is_the_leading_eigenvalue(beta):
    params, start = PARAMS | {"beta": beta}, {"S": 29, "I": 1}
    found = [ll.extinction_rate(SIS, params, start, 45, 3000, s, threads=1) for s in range(1, 5)]
    rate, error = np.mean([one.rate for one in found]), np.mean([one.error for one in found]) / 2
    assert rate == pytest.approx(exact_rate(30, beta), abs=3 * error)
    assert error < 0.01 * rate


def test_the_standard_error_matches_the_scatter_between_seeds():
    found = [
        ll.extinction_rate(SIS, PARAMS, {"S": 40, "I": 10}, 45, 200, s, threads=1)
        for s in range(40)
    ]
    scores = np.array([(one.rate - exact_rate(50)) / one.error for one in found])
    assert 0.65 < np.sqrt(np.mean(scores**2)) < 1.35


def test_a_seed_fixes_the_rate_whatever_the_threads():
    one, two = (ll.extinction_rate(SIS, PARAMS, {"I": 20}, 40, 50, 1, threads=n) for n in (1, 2))
    assert one == two


def test_too_few_days_bring_a_warning_or_a_bound():
    with pytest.warns(UserWarning, match="more days"):
        assert not ll.extinction_rate(SIS, PARAMS, {"I": 20}, 4, 3000, seed=1).settled
    with pytest.raises(ll.SolverError, match="below 0.009 a day"):
        ll.extinction_rate(SIS, PARAMS, {"I": 2000}, 10, 50, seed=1)
    with pytest.raises(ll.ModelError, match="Nobody is infected"):
        ll.extinction_rate(SIS, PARAMS, {"S": 20}, 10)


def test_the_simulated_size_has_the_exact_median_time():
    period = np.log(2) / exact_rate(100)
    found = ll.critical_community_size(
        SIS, PARAMS, {"S": "N"}, period=period, method="simulation", runs=500, seed=1
    )
    assert found.size == pytest.approx(100, abs=3 * found.error)
    assert found.error < 2
    assert found.trials["size"][0] <= found.size <= found.trials["size"][1]


def test_the_approximate_size_meets_its_own_criterion():
    params = das2020.shared | {"delta": 0.594, "d": 0.014}
    found = ll.critical_community_size(das2020.model, params)
    noise = ll.linear_noise(das2020.model).at(params | {"N": found.size})
    assert np.log(2) / noise.extinction_rate() == pytest.approx(noise.quasi_period)


def test_the_approximate_rate_is_that_of_a_truncated_normal():
    mean, spread = 60 * (1 - 1 / 1.3), np.sqrt(60 / 1.3)
    one_left = stats.truncnorm.pdf(1, (0.5 - mean) / spread, np.inf, mean, spread)
    noise = ll.linear_noise(SIS).at(PARAMS, {"S": 20})
    assert noise.extinction_rate(scale=3) == pytest.approx(one_left * PARAMS["gamma"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": None}, "does not oscillate"),
        ({"period": -1}, "period must be"),
        ({"period": 0.01}, "longer period"),
        ({"method": "exact"}, "method must be"),
        ({"initial": {"S": 100}}, "size must name"),
        ({"initial": {"S": "N + 500"}}, "in proportion"),
    ],
)
def test_a_size_that_cannot_be_found_is_refused(change, message):
    with pytest.raises(ll.ModelError, match=message):
        ll.critical_community_size(SIS, PARAMS, **{"initial": {"S": "N"}, "period": 50} | change)
