"""How counts scatter about the model: log-likelihood = saturated - sum of deviances / 2.

`y` is a series, `mean` is (sets, days), and `spread` is the noise's own parameter as (sets, 1).
"""

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ..model.scenario import Array
from .priors import LogUniform, Prior

#: Added to a mean, so that a count where the model has none is unlikely but still comparable.
FLOOR = 1e-10


class Noise:
    """Poisson: variance = mean."""

    parameter: str | None = None
    counts = True

    def prior(self, y: Array) -> Prior:
        raise NotImplementedError

    def deviances(self, y: Array, mean: Array, spread: Any) -> Array:
        mean = mean + FLOOR
        return 2 * (y * np.log(np.maximum(y, FLOOR) / mean) + (mean - y))

    def saturated(self, y: Array, spread: Any) -> Any:
        return np.sum(xlogy(y, y) - y - gammaln(y + 1))

    def draw(self, random: np.random.Generator, mean: Array, spread: Any) -> Array:
        return random.poisson(mean.clip(0, 1e18)).astype(float)

    def log_likelihood(self, y: Array, mean: Array, spread: Any) -> Array:
        return self.saturated(y, spread) - self.deviances(y, mean, spread).sum(axis=-1) / 2


class NegativeBinomial(Noise):
    """Variance = mean + mean**2 / k."""

    parameter = "noise_k"

    def prior(self, y: Array) -> Prior:
        return LogUniform(0.1, 1e4)

    def deviances(self, y: Array, mean: Array, k: Any) -> Array:
        mean, total = mean + FLOOR, y + k
        return 2 * (y * np.log(np.maximum(y, FLOOR) / mean) - total * np.log(total / (mean + k)))

    def saturated(self, y: Array, k: Any) -> Any:
        total = y + k
        varying = (gammaln(total) - total * np.log(total)).sum(axis=-1)
        fixed = np.sum(xlogy(y, y) - gammaln(y + 1))
        return varying + fixed + len(y) * (k * np.log(k) - gammaln(k))[:, 0]

    def draw(self, random: np.random.Generator, mean: Array, k: Any) -> Array:
        return super().draw(random, random.gamma(k, mean.clip(0) / k), k)


class Gaussian(Noise):
    """Variance = sd**2, whatever the mean."""

    parameter = "noise_sd"
    counts = False

    def prior(self, y: Array) -> Prior:
        size = float(np.abs(y).max()) or 1.0
        return LogUniform(1e-6 * size, 10 * size)

    def deviances(self, y: Array, mean: Array, sd: Any) -> Array:
        return ((y - mean) / sd) ** 2

    def saturated(self, y: Array, sd: Any) -> Any:
        return -len(y) * np.log(np.sqrt(2 * np.pi) * sd[:, 0])

    def draw(self, random: np.random.Generator, mean: Array, sd: Any) -> Array:
        return random.normal(mean, sd)


NOISES = {"negbin": NegativeBinomial(), "poisson": Noise(), "normal": Gaussian()}
