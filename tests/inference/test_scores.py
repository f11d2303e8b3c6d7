import numpy as np
import pandas as pd
import pytest

import lockdownlab as ll


def test_a_point_forecast_scores_its_absolute_error():
    table = ll.score([10, 10, 10], [7, np.nan, 10])
    assert table["wis"].to_dict() == pytest.approx({0: 3, 2: 0})
    assert table["covered_95"].tolist() == [False, True]


def test_the_score_is_twice_the_mean_quantile_loss():
    samples, observed = np.random.default_rng(0).gamma(2, 5, (500, 3)), np.array([0.1, 9, 80])
    levels = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])[:, None]
    errors = observed - np.quantile(samples, levels[:, 0], axis=0)
    loss = np.maximum(levels * errors, (levels - 1) * errors)
    assert ll.score(samples, observed)["wis"].tolist() == pytest.approx(2 * loss.mean(axis=0))


def test_a_true_forecast_covers_at_its_nominal_rate():
    random = np.random.default_rng(0)
    means = ll.score(random.normal(size=(500, 2000)), random.normal(size=2000)).mean()
    assert means[["covered_50", "covered_95"]].tolist() == pytest.approx([0.5, 0.95], abs=0.03)


def test_days_are_matched_by_label():
    samples = pd.DataFrame([[1.0, 2, 3]], columns=pd.date_range("2020-05-01", periods=3))
    observed = pd.Series([3, 1], samples.columns[[2, 0]])
    assert ll.score(samples, observed)["wis"].tolist() == [0, 0]
    with pytest.raises(ll.DataError, match="no column for 2020-05-04"):
        ll.score(samples, observed.shift(1, freq="D"))
    with pytest.raises(ll.DataError, match="shape"):
        ll.score(np.ones((5, 4)), observed)
