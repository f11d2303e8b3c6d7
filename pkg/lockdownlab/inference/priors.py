"""What is believed about a free value before the data are seen."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..errors import ModelError
from ..model.scenario import Array


class Prior:
    """A distribution under which ``warp(x)`` is uniform from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        numbers = all(isinstance(value, Real) for value in vars(self).values())
        if not (numbers and self.low < self.high and self.usable()):
            raise ModelError(
                f"{self!r} is no prior: give finite numbers, the lower bound first. "
                "LogUniform needs a lower bound above 0, and Normal a positive sd."
            )

    def usable(self) -> bool:
        return math.isfinite(self.high - self.low)

    def warp(self, x: Any) -> Any:
        return x

    def unwarp(self, y: Any) -> Any:
        return y

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return self.low, self.high

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{n:.5g}' for n in astuple(self))})"  # type: ignore[call-overload]


@dataclass(frozen=True)
class Uniform(Prior):
    """p(x) is constant from `low` to `high`. A plain ``(low, high)`` means this."""

    low: float
    high: float


@dataclass(frozen=True)
class LogUniform(Prior):
    """p(x) is proportional to 1/x from `low` to `high`: each power of ten is equally likely."""

    low: float
    high: float

    def warp(self, x: Any) -> Any:
        return np.log(x)

    def unwarp(self, y: Any) -> Any:
        return np.exp(y)

    def usable(self) -> bool:
        return self.low > 0 and super().usable()


@dataclass(frozen=True)
class Normal(Prior):
    """p(x) is proportional to exp(-((x - mean) / sd)**2 / 2), cut at `low`, `high` and 7 sd."""

    mean: float
    sd: float
    low: float = 0.0
    high: float = math.inf

    def usable(self) -> bool:
        return math.isfinite(self.mean + self.sd) and self.bounds[0] < self.bounds[1]

    def warp(self, x: Any) -> Any:
        return ndtr((x - self.mean) / self.sd)

    def unwarp(self, y: Any) -> Any:
        return self.mean + self.sd * ndtri(y)

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.low, self.mean - 7 * self.sd), min(self.high, self.mean + 7 * self.sd)


def as_prior(name: str, given: Any) -> Prior:
    """A prior, or the uniform one between two bounds."""
    if isinstance(given, Prior):
        return given
    try:
        return Uniform(*map(float, given))
    except (TypeError, ValueError):
        raise ModelError(
            f"The free {name!r} needs finite bounds (low, high) with low < high, or a prior such "
            f"as LogUniform(1, 1000), not {given!r}. To hold it fixed, put it in params."
        ) from None


class Space:
    """Maps values (sets, names) to and from their prior quantiles, which lie in a unit cube."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self.low, self.high = np.array([prior.bounds for prior in priors.values()], float).T
        self.warped = [(i, p) for i, p in enumerate(priors.values()) if type(p) is not Uniform]
        self.first, last = np.array([p.warp(np.array(p.bounds, float)) for p in priors.values()]).T
        self.span = last - self.first

    def values(self, quantiles: Array) -> Array:
        values = self.first + self.span * quantiles
        for column, prior in self.warped:
            values[..., column] = prior.unwarp(values[..., column])
        return values

    def quantiles(self, values: Array) -> Array:
        warped = np.array(values, float)
        for column, prior in self.warped:
            warped[..., column] = prior.warp(warped[..., column])
        return (warped - self.first) / self.span
