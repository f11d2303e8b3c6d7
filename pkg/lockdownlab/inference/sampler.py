"""Run emcee's ensembles in logits of the prior quantiles, and judge how far they have got."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from ..errors import ModelError
from ..model.scenario import Array
from .moves import Mixture, Move
from .ridges import Ridges

MAX_RHAT = 1.05
MIN_EFFECTIVE = 400
#: An autocorrelation time read from fewer of its own lengths than this is too low.
MIN_LENGTHS = 6
#: Walkers that have run for `MIN_LENGTHS` raise their R-hat this much by chance: sqrt(6/5) - 1.
WALKER_ALLOWANCE = 0.1
#: Fewer stored steps than this say nothing of convergence.
MIN_ROWS = 8
FIRST_ROUND = 40
MAX_ROWS = 256
MAX_PARTS = 16
#: How many draws the moves are learnt from.
LESSON = 16_000


@dataclass(eq=False)
class Chains:
    """The walkers' positions every `thin` steps, as (rows, ensembles, walkers, names).

    Burn-in comes in rounds, each of which teaches the next its `ridges` and `mixture` and is
    then dropped. Draws count only once those are `frozen`.
    """

    positions: Array
    seed: int
    ridges: Ridges | None = None
    mixture: Mixture | None = None
    thin: int = 1
    burnt: int = 0
    frozen: bool = False
    #: The draws that the moves were learnt from, as (ensembles, draws, names).
    lesson: Array | None = None

    @property
    def steps(self) -> int:
        """The steps of each walker since burn-in."""
        return (len(self.positions) - 1) * self.thin

    @property
    def diagnostics(self) -> tuple[Array, Array]:
        """R-hat and the effective draws, by name; both rank-normalised.

        Walkers that guide each other are not independent chains. So R-hat is the greater of two:
        one across whole ensembles, and one across walkers, which shows any that stay put. The
        effective draws are the lesser of two: one by walker, and one from the wandering of the
        ensembles' means, which shows any correlation between walkers.
        """
        across_ensembles, across_walkers, effective = self._measured
        return np.maximum(across_ensembles, across_walkers - WALKER_ALLOWANCE), effective

    @cached_property
    def _measured(self) -> tuple[Array, Array, Array]:
        from arviz_stats.base import array_stats

        rows, ensembles, _, size = self.positions.shape
        if rows < MIN_ROWS:
            return np.full(size, np.inf), np.full(size, np.inf), np.zeros(size)
        flat = self.positions.reshape(-1, size).T
        scores: Array = np.empty_like(flat)
        normal = ndtri((np.arange(flat.shape[1]) + 0.5) / len(flat.T))
        np.put_along_axis(scores, flat.argsort(axis=1), normal[None], axis=1)
        scores = scores.reshape(size, rows, ensembles, -1).swapaxes(1, 2)
        pooled, means = scores.reshape(size, ensembles, -1), scores.mean(axis=3)
        rhat = np.maximum(*(array_stats.rhat(x, method="split") for x in (pooled, abs(pooled))))
        by_walker = array_stats.ess(scores.swapaxes(2, 3).reshape(size, -1, rows), method="mean")
        by_ensemble = array_stats.ess(means, method="mean") / means.var(axis=(1, 2))
        within = scores.var(axis=2).mean(axis=(1, 2))
        across_walkers = np.sqrt(scores.var(axis=(1, 2, 3)) / within)
        return rhat, across_walkers, np.minimum(by_walker, by_ensemble)

    def wanted(self, effective: float) -> float:
        """The steps needed for so many effective draws, at the present autocorrelation time."""
        rhat, reached = self.diagnostics
        walkers = self.positions[0, ..., 0].size
        steps = self.steps * max(effective, MIN_LENGTHS * walkers) / max(reached.min(), 1)
        # While the run is known to be short, walkers that have not mixed tell nothing new.
        telling = rhat if steps <= self.steps else self._measured[0]
        return steps if telling.max() <= MAX_RHAT else max(steps, 2 * self.steps, 1)

    @property
    def converged(self) -> bool:
        """Whether burn-in is over and the draws meet the rule."""
        return bool(self.frozen and self.wanted(MIN_EFFECTIVE) <= self.steps)


def log_prior(z: Array) -> Array:
    """The prior's log-density at the logits z. Uniform quantiles have logistic logits."""
    return -(abs(z) + 2 * np.log1p(np.exp(-abs(z)))).sum(axis=1)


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

    def log_probability(z: Array) -> Array:
        return log_likelihood(expit(z)) + log_prior(z)

    taken = 0
    while taken < max_steps and not (chains.frozen and chains.wanted(effective) <= chains.steps):
        random = np.random.default_rng([chains.seed, chains.burnt, chains.steps])
        total, before = chains.burnt + chains.steps, chains.positions
        if chains.frozen and not _worth_relearning(chains):
            steps = int(min(1.1 * chains.wanted(effective) - chains.steps, total / 2)) + chains.thin
        else:
            steps = max(FIRST_ROUND, total // 2)
            chains = _next_round(chains, log_probability, random)
        planned = min(taken + steps, max_steps)
        rows, thin = list(chains.positions), chains.thin
        walk = _walk(chains, log_probability, random)
        try:
            for step in range(chains.steps + 1, chains.steps + 1 + planned - taken):
                position, taken = next(walk), taken + 1
                if step % thin == 0:
                    rows.append(position())
                if len(rows) > MAX_ROWS:
                    rows, thin = rows[::2], 2 * thin
                report(taken, planned)
        except KeyboardInterrupt:
            yield replace(chains, positions=np.array(rows), thin=thin)
            raise
        chains = replace(chains, positions=np.array(rows), thin=thin)
        if not chains.frozen and _alike(before, chains.positions):
            # Keep this round unless learning better moves promises to be quicker.
            chains.frozen = chains.wanted(MIN_EFFECTIVE) <= 2 * (chains.burnt + chains.steps)
        yield chains


def _worth_relearning(chains: Chains) -> bool:
    """Whether the moves were frozen too soon, as when walkers reach regions that they never saw.

    The longer a run outlasts the burn-in that taught its moves, the more a new lesson can gain.
    """
    patience = 1.5 if chains.steps > 3 * chains.burnt else 3
    return chains.wanted(MIN_EFFECTIVE) > patience * (chains.burnt + chains.steps)


def _walk(
    chains: Chains, log_probability: Callable[[Array], Array], random: np.random.Generator
) -> Iterator[Callable[[], Array]]:
    """Step emcee along the straightened ridges. Each item, if called, gives the positions."""
    import emcee

    class Sampler(emcee.EnsembleSampler):
        # The move has its own generator, so emcee's need not be copied at every step.
        random_state = None

    ridges, shape = chains.ridges, chains.positions.shape[1:]
    assert ridges and chains.mixture

    def straightened(w: Array) -> Array:
        return log_probability(ridges.bend(w))

    start = ridges.straighten(chains.positions[-1].reshape(-1, shape[2]))
    move = Move(straightened, chains.mixture, shape[0], random)
    sampler = Sampler(*start.shape, straightened, moves=move, vectorize=True)
    for state in sampler.sample(start, iterations=None, store=False, skip_initial_state_check=True):
        yield lambda w=state.coords: ridges.bend(w).reshape(shape)  # type: ignore[misc]


def _next_round(
    chains: Chains, log_probability: Callable[[Array], Array], random: np.random.Generator
) -> Chains:
    """Learn the moves from this round, and put hopeless walkers on others of their ensemble."""
    positions, size = chains.positions.copy(), chains.positions.shape[3]
    heights = log_probability(positions[-1].reshape(-1, size)).reshape(positions.shape[1:3])
    for ensemble, height in enumerate(heights):
        if not np.isfinite(height.max()):
            raise ModelError("An ensemble has no solution where it starts; narrow the bounds.")
        lost = np.isinf(height) | (height < np.sort(height)[-len(height) // 4] - 10 - size)
        hosts = random.choice(np.flatnonzero(~lost), lost.sum())
        positions[:, ensemble, lost] = positions[:, ensemble, hosts]
    # By ensemble, so that `Ridges.learn` checks some ensembles against the others.
    lesson = positions.swapaxes(0, 1).reshape(len(heights), -1, size)
    lesson = lesson[:, random.permutation(lesson.shape[1])[: LESSON // len(heights)]]
    if chains.lesson is not None and chains.burnt:
        # One round holds too few independent draws, so half the last lesson is kept.
        kept = min(lesson.shape[1], chains.lesson.shape[1]) // 2
        lesson[:, :kept] = random.permutation(chains.lesson, axis=1)[:, :kept]
    points = lesson.reshape(-1, size)
    ridges, total = Ridges.learn(points), chains.burnt + chains.steps
    parts = int(np.clip(total // (8 * size), 1, MAX_PARTS))
    straight = ridges.straighten(points)
    mixture = Mixture.learn(straight, parts, random).hedged(straight, ridges.pivots)
    return Chains(positions[-1:], chains.seed, ridges, mixture, burnt=total, lesson=lesson)


def _alike(*rounds: Array) -> bool:
    """Whether two rounds agree in the 10%, 50% and 90% points of every value."""
    old, new = (np.quantile(z[:: 1 + len(z) // 32], [0.1, 0.5, 0.9], (0, 1, 2)) for z in rounds)
    return bool(np.all(abs(new - old) <= 0.2 * (new[2] - new[0])))
