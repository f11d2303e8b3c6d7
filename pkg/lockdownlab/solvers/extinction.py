"""How long an endemic infection lasts, and how large a community must be to keep it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..analysis.noise import Fluctuations, linear_noise, steady
from ..errors import ModelError, SolverError, suggestion
from ..model import Model, Scenario, scenario
from ..model.scenario import Values, names_used
from .chain import NUMBERS, Chain, generator, progress_bar, whole
from .ode import require_room

#: Independent families of runs. Their scatter gives the standard error.
FAMILIES = 10
FEWEST_RUNS = 5 * FAMILIES


@dataclass(repr=False)
class ExtinctionRate:
    """P(the infection outlasts t) = exp(-rate * t), once it has forgotten how it began."""

    #: Extinctions a day, and its standard error.
    rate: float
    error: float
    extinctions: int
    #: False if the rate still differed between the two halves of the days measured.
    settled: bool

    @property
    def median_time(self) -> float:
        """log(2) / rate, in days."""
        return np.log(2) / self.rate

    def __repr__(self) -> str:
        return (
            f"{self.rate:.3g} ± {self.error:.2g} extinctions a day, from {self.extinctions:,}"
            f"{'' if self.settled else ' (not settled)'}; median time {self.median_time:,.4g} days."
        )


@dataclass(repr=False, eq=False)
class CommunitySize:
    """The size at which the median time to extinction is `period` days."""

    size: float
    #: The standard error of a simulated size. NaN for the approximation, which has a bias instead.
    error: float
    period: float
    #: The rates simulated at the two sizes on either side.
    trials: pd.DataFrame | None = None

    def __repr__(self) -> str:
        how = "(linear noise)" if self.trials is None else f"± {self.error:,.0f} (simulated)"
        return (
            f"{self.size:,.0f} {how}, for a median time to extinction of {self.period:,.0f} days."
        )


def extinction_rate(
    model: Model,
    params: Values,
    initial: Values,
    days: float,
    runs: int = 500,
    seed: int | None = None,
    *,
    threads: int | None = None,
    progress: bool = True,
) -> ExtinctionRate:
    """rate = extinctions / days survived, in the quasi-stationary state, by exact simulation.

    A run that loses the infection restarts from a survivor (Fleming and Viot's scheme). The
    first third of `days` is left out, for the runs to forget `initial`; a warning says if that
    was plainly too short. `runs` is rounded up to ten equal families that never mix.
    """
    given = steady(scenario(model, params, initial))
    found = _measure(given, _positive("days", days), runs, seed, threads, progress)
    if not found.extinctions:
        raise SolverError(
            "No run lost the infection in the days measured, so the rate is probably below "
            f"{3 * found.error:.2g} a day. Ask for more days or runs, or a smaller community."
        )
    if not found.settled:
        warnings.warn(f"The rate is still changing; ask for more days. {found}", stacklevel=2)
    return found


def critical_community_size(
    model: Model,
    params: Values,
    initial: Values | None = None,
    *,
    size: str = "N",
    method: Literal["noise", "simulation"] = "noise",
    period: float | None = None,
    runs: int = 100,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> CommunitySize:
    """The size N at which log(2) / extinction rate(N) = `period`, by default the quasi-period.

    `size` names the entry of `params` that sets the size; its given value does not matter. Other
    values may follow it, as in ``{"Pi": "mu*N"}`` or ``initial={"S": "N"}``. The "noise" method
    takes milliseconds and can be out by a factor of several. "simulation" starts from there,
    finds two sizes on either side of the answer with `runs` runs each, and interpolates.
    """
    from scipy.optimize import brentq

    if method not in ("noise", "simulation"):
        raise ModelError(f"method must be 'noise' or 'simulation', not {method!r}.")
    if not (hasattr(params, "items") and (initial is None or hasattr(initial, "items"))):
        raise ModelError("params and initial must each map names to values.")
    approximation, unit = linear_noise(model), 10_000
    if size not in (
        *params,
        *model.parameters,
        *names_used(*params.values(), *(initial or {}).values()),
    ):
        raise ModelError(
            f"size must name the entry of params that sets the size, not {size!r}."
            f"{suggestion(size, params)} For a closed population, add one and use it in "
            "initial, as in {'S': 'N'}."
        )
    noise, double = (approximation.at({**params, size: n}, initial) for n in (unit, 2 * unit))
    if not np.allclose(double.state, 2 * noise.state, rtol=1e-5):
        raise ModelError(
            f"The equilibrium does not grow in proportion to {size!r}. Write births, initial "
            f"numbers and mass-action rates in terms of it, as in {{'Pi': 'mu*{size}'}}."
        )
    if period is None and noise.quasi_period == np.inf:
        raise ModelError(f"{model.name} does not oscillate at these values; give period, in days.")
    period = noise.quasi_period if period is None else _positive("period", period)
    target, least = np.log(2) / period, 1 / noise.infected
    if noise.extinction_rate(least) < target:
        raise ModelError(f"Even one case tends to outlast {period:g} days; give a longer period.")
    scale = np.exp(brentq(lambda x: noise.extinction_rate(np.exp(x)) - target, np.log(least), 60))
    if method == "noise":
        return CommunitySize(float(scale * unit), np.nan, period)
    random, runs = generator(seed), whole("runs", runs, FEWEST_RUNS)

    def measure(count: int, periods: int, people: int) -> ExtinctionRate:
        given = scenario(model, {**params, size: people}, initial)
        given.initial[:] = _rounded(noise, people / unit, given)
        return _measure(given, periods * period, count, random, threads, progress)

    # Sizes close enough for log(rate) to be nearly straight in log(size) between them.
    slope = np.log(target / noise.extinction_rate(1.01 * scale)) / np.log(1.01)
    ratio = np.exp(0.7 / max(slope, 1.3))
    rough, _, _ = _search(partial(measure, FEWEST_RUNS, 3), target, scale * unit, ratio)
    found, error, trials = _search(partial(measure, runs, 6), target, rough / ratio**0.5, ratio)
    if not trials["settled"].all():
        warnings.warn("A rate was still changing, so the size may be biased.", stacklevel=2)
    return CommunitySize(found, error, period, trials)


def _search(
    measure: Callable[[int], ExtinctionRate], target: float, guess: float, ratio: float
) -> tuple[float, float, pd.DataFrame]:
    """Step by `ratio` until two sizes straddle the target rate, and interpolate between them."""
    trials: list[dict[str, Any]] = []
    people, rising = round(guess), None
    while True:
        if people < 1 or len(trials) > 30:
            raise SolverError(f"No size near {guess:,.0f} gives this period; try another.")
        trials.append({"size": people, **vars(measure(people))})
        if rising == (trials[-1]["rate"] <= target):
            break
        rising = trials[-1]["rate"] > target
        people = int(np.ceil(people * ratio) if rising else people / ratio)
    table = pd.DataFrame(trials[-2:]).sort_values("size", ignore_index=True)
    sizes, rates, errors = table[["size", "rate", "error"]].to_numpy().T
    # Where no run lost the infection, half an extinction keeps the logarithm finite.
    rates = np.where(rates > 0, rates, errors / 2)
    gaps, step = np.log(rates / target), np.log(sizes[1] / sizes[0])
    size = sizes[0] * np.exp(step * gaps[0] / (gaps[0] - gaps[1]))
    error = size * step * np.hypot(*(gaps[::-1] * errors / rates)) / (gaps[0] - gaps[1]) ** 2
    return float(size), float(error), table


def _measure(
    given: Scenario, days: float, runs: int, seed: Any, threads: int | None, progress: bool
) -> ExtinctionRate:
    members = -(-whole("runs", runs, FEWEST_RUNS) // FAMILIES)
    require_room(given.model, FAMILIES * members * given.initial[0].size, 10)
    chain = Chain(given, FAMILIES * members, seed, threads)
    states, times = chain.states.reshape(FAMILIES, members, -1), chain.clocks[:, 0]
    if not states[0, 0, -1]:
        raise ModelError("Nobody is infected at the start; put some cases in initial.")
    lost, survived = np.zeros((2, 3, FAMILIES))
    t, stage = 0.0, days / 3000
    with progress_bar(days, progress) as bar:
        for third, end in enumerate(np.linspace(0, days, 4)[1:]):
            while t < end:
                before, until = states.copy(), min(t + stage, end)
                chain.advance(until, bar)
                alive = states[..., -1] > 0
                lost[third] += members - alive.sum(axis=1)
                survived[third] += (times - t).reshape(FAMILIES, -1).sum(axis=1)
                for family, living, earlier in zip(states, alive, before, strict=True):
                    donors = family[living] if living.any() else earlier
                    family[~living] = chain.random.choice(donors, members - living.sum())
                # Restart often enough that about a tenth of the runs are waiting for it.
                stage = min(stage * np.exp(0.5 - min(5 * (~alive).mean(), 2)), days / 30)
                t = times[:] = until
    rate, error = _ratio(lost[1:].sum(axis=0), survived[1:].sum(axis=0))
    (early, early_error), (late, late_error) = map(_ratio, lost[1:], survived[1:])
    settled = abs(early - late) <= 3.5 * np.hypot(early_error, late_error)
    return ExtinctionRate(rate, error, int(lost[1:].sum()), bool(settled))


def _ratio(lost: Any, survived: Any) -> tuple[float, float]:
    """The pooled rate, and the larger of its error between families and its Poisson error."""
    rate = lost.sum() / survived.sum()
    variance = max(FAMILIES * np.var(lost - rate * survived, ddof=1), lost.sum(), 1)
    return float(rate), float(np.sqrt(variance) / survived.sum())


def _rounded(noise: Fluctuations, scale: float, given: Scenario) -> Any:
    """The equilibrium in whole people, keeping the total of each group."""
    state = scale * noise.state.replace(np.inf, 0).to_numpy().reshape(given.initial.shape)
    return np.diff(state.cumsum(axis=0).round(), axis=0, prepend=0)


def _positive(name: str, value: Any) -> float:
    if not (isinstance(value, NUMBERS) and 0 < value < np.inf):
        raise ModelError(f"{name} must be a positive number of days, not {value!r}.")
    return float(value)
