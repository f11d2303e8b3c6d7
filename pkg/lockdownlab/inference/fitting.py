"""The best fit of a model to data, and what is wrong with it."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import ModelError, suggestion
from ..model import Model, scenario
from ..model.scenario import Array, Values
from ..solvers import Run
from .notes import Noted
from .observations import observations
from .posterior import Posterior
from .problem import Problem
from .sampler import Chains
from .search import Search

#: The 95% point of chi-squared with one degree of freedom.
PLAUSIBLE = 3.841


def fit(
    model: Model,
    data: Any,
    observe: str | Mapping[str, str] = "cases",
    *,
    free: Mapping[str, Any],
    params: Values | None = None,
    initial: Values,
    noise: str = "negbin",
    start: Any = None,
    guess: Mapping[str, float] | None = None,
    starts: int = 8,
    seed: int | None = 0,
    warn: bool = True,
) -> "Fit":
    """Maximise p(data | values) over the `free` values, with lmfit from several `starts`.

    `data` is a series by day number or by date; `start` is the date of day 0. `observe` is a
    named flow (daily counts), a compartment or arithmetic on compartments. For a table or a dict
    of series it maps each column to one of those. Missing days are left out.

    `free` gives bounds ``(low, high)`` or a prior to a parameter, a compartment (its initial
    value) or any name used by arithmetic in `params` or `initial`. `noise` is "negbin",
    "poisson" or "normal" (least squares). The fit is never less likely than `guess`.
    """
    params, guess = ({} if given is None else given for given in (params, guess))
    if not isinstance(model, Model):
        raise ModelError(f"Expected a Model, not {type(model).__name__}.")
    for label, given in {
        "free": free,
        "params": params,
        "initial": initial,
        "guess": guess,
    }.items():
        if not hasattr(given, "items"):
            raise ModelError(f"{label} must map names to values, not be a {type(given).__name__}.")
    if not (isinstance(starts, Integral) and starts >= 1):
        raise ModelError(f"starts must be a whole number of at least 1, not {starts!r}.")
    problem = Problem(
        model, observations(model, data, observe, start), free, params, initial, noise
    )
    search = Search(problem)
    random = np.random.default_rng(seed)
    screened = search.screen(starts, random)
    points = [search.descend(search.log_errors, point, 25)[0] for point in screened]
    fixed = {name: problem.fixed(name) for name in problem.free}
    if hints := {name: value for name, value in fixed.items() if value is not None} | {**guess}:
        point, low, high = _with(problem, screened[0], hints), problem.space.low, problem.space.high
        points.append(point.clip(low, high))
        guessed = _with(problem, points[-1], guess)
        if outside := np.flatnonzero(guessed != points[-1]).tolist():
            name = list(problem.priors)[outside[0]]
            raise ModelError(f"The guess for {name!r} is outside {problem.priors[name]}; widen it.")
    ends = sorted(map(search.climb, points), key=lambda end: -end[1])
    if starts > 1:
        ends += map(search.climb, search.elsewhere(ends[0][0], 6 * starts, random))
        ends.sort(key=lambda end: -end[1])
    found = Fit(search, [search.climb(ends[0][0], thorough=True), *ends[1:]])
    if warn:
        found.warn()
    return found


class Fit(Noted):
    """The most likely values. Make one with `fit`."""

    def __init__(self, search: Search, ends: list[tuple[Array, float, Any]]) -> None:
        self.problem = problem = search.problem
        self.model, self.data, self.priors = problem.model, problem.data, problem.priors
        #: `result` is lmfit's, from the last run.
        self._point, self.log_likelihood, self.result = ends[0]
        self._rivals = np.array([end for end, height, _ in ends if height > ends[0][1] - 15])
        named = list(zip(problem.priors, self._point.tolist(), strict=True))
        #: The free values, and the parameters of the noise.
        self.values = dict(named[: len(problem.free)])
        self.noise_values = dict(named[len(problem.free) :])
        #: The fixed and the fitted values together, as `simulate` and `r0` take them.
        self.params, self.initial = problem.settled(self._point)
        #: The plain sum of squared errors, whatever the noise.
        self.sse = problem.sse(self._point)
        self.heading = (
            f"{problem}. Sum of squared errors {self.sse:.6g}, "
            f"log-likelihood {self.log_likelihood:.6g}."
        )
        #: The names that the data leave open, and all that calls for care.
        self.undetermined: list[str] = []
        self.notes = [*self._faults(search), *search.failures.notes()]

    def summary(self) -> pd.DataFrame:
        """Each value, with its prior."""
        priors = list(map(str, self.priors.values()))
        return pd.DataFrame({"value": self._point, "prior": priors}, list(self.priors))

    def simulate(
        self, days: int, params: Values | None = None, initial: Values | None = None
    ) -> Run:
        """Solve the fitted model, with any `params` or `initial` values replaced."""
        return self.problem.simulate(self._point, days, params, initial)

    def predict(
        self, until: Any = None, column: str | None = None, params: Values | None = None
    ) -> pd.Series:
        """The fitted curve up to a day or a date, indexed like the data."""
        curve = self.problem.curve(column, until)
        values = curve.read(self.simulate(int(curve.days[-1]), params))[0]
        return pd.Series(values, curve.labels(curve.days), name=column or curve.observe)

    def sse_at(self, values: Mapping[str, float]) -> float:
        """The sum of squared errors with some free values replaced, such as by printed ones."""
        return self.problem.sse(_with(self.problem, self._point, values))

    def profile(self, name: str, values: Iterable[float] | None = None) -> pd.DataFrame:
        """Deviance = 2 * (best log-likelihood - best with `name` held at each of `values`).

        The `plausible` values, with a deviance up to 3.84, form a 95% confidence set. By default
        the values reach four standard errors either side of the fit, within the bounds.
        """
        at = _position(self.problem, name)
        best, search = self._point[at], Search(self.problem, held=at)
        if values is None:
            space, reach = self.problem.space, 4 * self._errors[at]
            ends = max(best - reach, space.low[at]), min(best + reach, space.high[at])
            values = np.linspace(ends[0], ends[1], 15)
        done, rows = {best: self._point}, {}
        for value in sorted(map(float, values), key=lambda value: abs(value - best)):
            nearest = done[min(done, key=lambda other: abs(other - value))]
            point = _with(self.problem, nearest, {name: value})
            if len(search.moved):
                both = search.descend(search.log_errors, point, 25)[0], point
                point = max(map(search.climb, both), key=lambda end: end[1])[0]
            done[value], height, _ = search.climb(point)
            rows[value] = [height, self.problem.sse(done[value]), *done[value]]
        table = pd.DataFrame(rows, ["deviance", "sse", *self.priors]).T.sort_index()
        table["deviance"] = 2 * (max(self.log_likelihood, *table["deviance"]) - table["deviance"])
        table.insert(1, "plausible", table["deviance"] <= PLAUSIBLE)
        return table.drop(columns=self.problem.free[at]).rename_axis(name)

    def sample(
        self,
        seed: int | None = 0,
        *,
        ensembles: int = 4,
        walkers: int | None = None,
        **options: Any,
    ) -> Posterior:
        """Draw from p(values | data) with independent emcee `ensembles` of `walkers` each.

        The walkers set out far apart. See `Posterior.resume` for the `options`.
        """
        if walkers is None:
            # A stratified set costs a hundred plain ones, so small batches waste nothing.
            walkers = max(16 if self.model.groups else 32, 2 * len(self.priors) + 2)
        least = 2 * len(self.priors) + 2
        whole = isinstance(ensembles, Integral) and isinstance(walkers, Integral)
        if not (whole and ensembles >= 2 and walkers >= least and walkers % 2 == 0):
            raise ModelError(
                f"Sampling needs at least 2 ensembles, of an even number of walkers from {least} "
                f"up, not {ensembles!r} of {walkers!r}."
            )
        random, search = np.random.default_rng(seed), Search(self.problem)
        rivals = self._rivals[np.arange(ensembles * walkers) % len(self._rivals)]
        starts = search.with_drawn_noise(search.scatter(rivals, random), random)
        chains = Chains(starts.reshape(1, ensembles, walkers, -1), int(random.integers(2**62)))
        return Posterior(self.problem, chains).resume(**options)

    def _faults(self, search: Search) -> Iterable[str]:
        names, x = np.array(self.problem.free), self._point[search.moved]
        span = search.high - search.low
        slopes = search.jacobian(search.residuals, self._point) * span
        # The bounds enter as the precision of a uniform prior, which keeps this invertible.
        _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
        covariance = (axes.T / (sizes**2 + 12)) @ axes
        shares = np.sqrt(np.diag(covariance))
        self._errors = errors = shares * span
        gap = np.minimum(x - search.low, search.high - x)
        on_bound = gap < 1e-3 * np.minimum(errors, np.maximum(abs(x), 1e-3 * span))
        correlation = abs(covariance / np.outer(shares, shares))
        vague = (shares > 0.1) | ((errors > abs(x) / 2) & ~on_bound)
        # Along a ridge the error at its best point flatters, and a bound only cuts the ridge off.
        vague |= (errors > abs(x) / 5) & ((correlation > 0.99).sum(axis=1) > 1)
        vague |= (correlation[vague] > 0.95).any(axis=0)
        self.undetermined = names[vague].tolist()
        if vague.any():
            yield (
                f"The data do not determine {', '.join(names[vague])}: quite different values are "
                "about as likely, as when early growth identifies only a growth rate. Look at "
                "profile() or sample() before quoting them."
            )
        if on_bound.any():
            yield (
                f"The best fit is on a bound of {', '.join(names[on_bound])}. Widen the bounds "
                "if they are not real limits."
            )
        given = scenario(self.model, self.params, self.initial)
        people = given.initial.sum(axis=(1, 2))
        fitted = np.isin(self.model.compartments, [name.removesuffix("(0)") for name in names])
        population = people.sum()
        if "N" in self.model.parameters:
            population = given.values[self.model.parameters.index("N")].sum()
        elif getattr(self.model, "population", None) is not None:
            population = self.model.population.sum()  # type: ignore[attr-defined]
        elif not fitted[0]:
            population, people = people[~fitted].sum(), people[fitted]
        if people.sum() > 1.01 * population:
            yield (
                f"The initial values hold {people.sum():,.6g} people, above the population of "
                f"{population:,.6g}. Lower their bounds, or tie them: {{'S': 'N - I0', 'I': 'I0'}}."
            )


def _position(problem: Problem, name: str) -> int:
    stems = [free.removesuffix("(0)") for free in problem.free]
    if (stem := str(name).removesuffix("(0)")) not in stems:
        raise ModelError(f"{name!r} is not free in this fit.{suggestion(name, problem.free)}")
    return stems.index(stem)


def _with(problem: Problem, point: Array, values: Mapping[str, float]) -> Array:
    point = point.copy()
    for name, value in values.items():
        if not (isinstance(value, Real) and np.isfinite(value)):
            raise ModelError(f"{name!r} must be a finite number, not {value!r}.")
        point[_position(problem, name)] = value
    return point
