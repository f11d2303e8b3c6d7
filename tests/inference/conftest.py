import numpy as np
import pandas as pd
import pytest

import lockdownlab as ll


@pytest.fixture(scope="session")
def curve(sir):
    """Expected daily cases on days 1 to 80, for beta = 0.3 and gamma = 0.1."""
    run = ll.simulate(sir, {"beta": 0.3, "gamma": 0.1}, {"S": 1e5, "I": 10}, 80)
    return pd.Series(run.daily("cases"), range(1, 81))


@pytest.fixture(scope="session")
def cases(curve):
    random = np.random.default_rng(1)
    return pd.Series(random.poisson(random.gamma(30, curve / 30)), curve.index)


@pytest.fixture(scope="session")
def setup():
    free = {"beta": (0, 5), "gamma": (0.01, 1)}
    return {"free": free, "initial": {"S": 1e5, "I": 10}, "starts": 3}


@pytest.fixture(scope="session")
def fitted(sir, cases, setup):
    return ll.fit(sir, cases.set_axis(pd.date_range("2020-03-02", periods=80)), **setup)


@pytest.fixture(scope="session")
def post(fitted):
    return fitted.sample(seed=1)
