"""Run emcee's ensembles in logits of the prior quantiles, and judge how far they have got."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from ..errors import ModelError
from ..model.scenario import Array
from .moves import Mixture, Move

MAX_RHAT = 1.05
MIN_EFFECTIVE = 400
#: An autocorrelation time read from fewer of its own lengths than this is too low.
MIN_LENGTHS = 12
FIRST_ROUND = 40
MAX_ROWS = 256


@dataclass(eq=False)
class Chains:
    """The walkers' positions every `thin` steps, as (rows, ensembles, walkers, names).

    Burn-in comes in rounds, each of which teaches the next its `mixture` and is then dropped.
    Draws count only once the mixture is `frozen`.
    """

    positions: Array
    seed: int
    mixture: Mixture | None = None
    thin: int = 1
    burnt: int = 0
    frozen: bool = False
    #: Set by a round whose draws are spread like those of the round before.
    steady: bool = field(default=False)

    @classmethod
    def around(cls, centres: Array, ensembles: int, walkers: int, seed: int | None) -> "Chains":
        """Ensembles that start close to the quantiles in `centres`, taken in turn."""
        size = centres.shape[1]
        whole = isinstance(ensembles, Integral) and isinstance(walkers, Integral)
        if not (whole and ensembles >= 2 and walkers >= 2 * size + 2 and walkers % 2 == 0):
            raise ModelError(
                f"Sampling needs at least 2 ensembles, of an even number of walkers from "
                f"{2 * size + 2} up, not {ensembles!r} of {walkers!r}."
            )
        random = np.random.default_rng(seed)
        middle = logit(centres.clip(1e-9, 1 - 1e-4))[np.arange(ensembles) % len(centres), None]
        scatter = random.standard_normal((1, ensembles, walkers, size))
        scatter *= 10 ** random.uniform(-4, -1, (ensembles, walkers, 1))
        return cls(middle + scatter, int(random.integers(2**62)))

    @property
    def steps(self) -> int:
        """The steps of each walker since burn-in."""
        return (len(self.positions) - 1) * self.thin

    @cached_property
    def diagnostics(self) -> tuple[Array, Array]:
        """R-hat across the ensembles and the effective draws, by name; both rank-normalised.

        Walkers that guide each other are not independent chains. So R-hat takes a whole ensemble
        as one chain, and the effective draws are the lesser of two counts: one by walker, and
        one from the wandering of the ensembles' means, which shows any correlation between them.
        """
        from arviz_stats.base import array_stats

        rows, ensembles, _, size = self.positions.shape
        if rows < 8:
            return np.full(size, np.inf), np.zeros(size)
        flat = self.positions.reshape(-1, size).T
        scores, normal = np.empty_like(flat), ndtri((np.arange(flat.shape[1]) + 0.5) / len(flat.T))
        np.put_along_axis(scores, flat.argsort(axis=1), normal[None], axis=1)
        scores = scores.reshape(size, rows, ensembles, -1).swapaxes(1, 2)
        pooled, means = scores.reshape(size, ensembles, -1), scores.mean(axis=3)
        rhat = np.maximum(*(array_stats.rhat(x, method="split") for x in (pooled, abs(pooled))))
        by_walker = array_stats.ess(scores.swapaxes(2, 3).reshape(size, -1, rows), method="mean")
        by_ensemble = array_stats.ess(means, method="mean") / means.var(axis=(1, 2))
        return rhat, np.minimum(by_walker, by_ensemble)

    def wanted(self, effective: float) -> float:
        """The steps needed for so many effective draws, at the present autocorrelation time."""
        rhat, reached = self.diagnostics
        walkers = self.positions[0, ..., 0].size
        steps = self.steps * max(effective, MIN_LENGTHS * walkers) / max(reached.min(), 1)
        return steps if rhat.max() <= MAX_RHAT else max(steps, 2 * self.steps, 1)

    @property
    def converged(self) -> bool:
        """Whether burn-in is over and the draws meet the rule."""
        return bool(self.frozen and self.wanted(MIN_EFFECTIVE) <= self.steps)


def advance(
    chains: Chains,
    log_likelihood: Callable[[Array], Array],
    effective: float,
    max_steps: int,
    report: Callable[[int, int], Any],
) -> Iterator[Chains]:
    """Yield ever longer chains, until they hold enough draws or `max_steps` more are taken.

    `log_likelihood` takes prior quantiles, and `report` the steps taken and those planned.
    """
    import emcee

    def log_probability(z: Array) -> Array:
        # Uniform quantiles have logistic logits.
        prior = -(abs(z) + 2 * np.log1p(np.exp(-abs(z)))).sum(axis=1)
        return log_likelihood(expit(z)) + prior

    shape, taken = chains.positions.shape[1:], 0
    while taken < max_steps:
        random = np.random.default_rng([chains.seed, chains.burnt, chains.steps])
        total, last = chains.burnt + chains.steps, chains.positions[-1].copy()
        heights = log_probability(last.reshape(-1, shape[2])).reshape(shape[:2])
        wanted = chains.wanted(effective) if chains.steady else np.inf
        if chains.steady and chains.wanted(MIN_EFFECTIVE) <= 2 * total:
            chains = replace(chains, frozen=True)
        if chains.frozen and wanted <= chains.steps:
            yield chains
            return
        before = chains.positions[len(chains.positions) // 2 :].reshape(-1, shape[2])
        if chains.frozen:
            steps = int(min(1.1 * wanted - chains.steps, total)) + chains.thin
        else:
            steps = max(FIRST_ROUND, int(0.6 * total))
            _recall_strays(last, heights, random)
            points = before[random.permutation(len(before))[:8000]]
            parts = int(np.clip(len(points) // (25 * shape[2]), 1, min(PARTS, 1 + total // 20)))
            chains = Chains(last[None], chains.seed, Mixture.learn(points, parts, random), 1, total)
        steps = min(steps, max_steps - taken)
        rows, thin = list(chains.positions), chains.thin
        assert chains.mixture
        move = Move(log_probability, chains.mixture, shape[0], random)
        sampler = emcee.EnsembleSampler(heights.size, shape[2], log_probability, moves=move)
        state = emcee.State(last.reshape(-1, shape[2]), log_prob=heights.ravel())
        states = sampler.sample(state, iterations=steps, store=False, skip_initial_state_check=True)
        try:
            for step, state in enumerate(states, chains.steps + 1):
                if step % thin == 0:
                    rows.append(state.coords.reshape(shape).copy())
                if len(rows) > MAX_ROWS:
                    rows, thin = rows[::2], 2 * thin
                report(taken + step - chains.steps, taken + steps)
        except KeyboardInterrupt:
            yield replace(chains, positions=np.array(rows), thin=thin)
            raise
        taken += steps
        steady = chains.frozen or _alike(before, np.reshape(rows, (-1, shape[2])))
        yield (chains := replace(chains, positions=np.array(rows), thin=thin, steady=steady))


PARTS = 24


def _alike(before: Array, after: Array) -> bool:
    """Whether two rounds agree in the 5%, 50% and 95% points of every value."""
    old, new = (
        np.quantile(z[:: 1 + len(z) // 5000], [0.05, 0.5, 0.95], 0) for z in (before, after)
    )
    return bool(np.all(abs(new - old) <= 0.12 * (new[2] - new[0])))


def _recall_strays(positions: Array, heights: Array, random: np.random.Generator) -> None:
    """In burn-in, move hopeless walkers on to others of their own ensemble."""
    for walkers, height in zip(positions, heights, strict=True):
        if not np.isfinite(height.max()):
            raise ModelError("An ensemble has no solution where it starts; narrow the bounds.")
        lost = height < np.sort(height)[-len(height) // 4] - 10 - walkers.shape[1]
        lost |= np.isinf(height)
        hosts = random.choice(np.flatnonzero(~lost), lost.sum())
        walkers[lost], height[lost] = walkers[hosts], height[hosts]
