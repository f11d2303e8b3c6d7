"""Draws from a posterior, and what follows from them."""

import sys
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from ..errors import ModelError
from ..model.scenario import Array, Values
from ..solvers import Run
from . import storage
from .notes import Noted
from .observations import tidy
from .problem import Failures, Problem
from .sampler import MAX_RHAT, MIN_EFFECTIVE, MIN_LENGTHS, Chains, advance
from .scores import score

DRAWS = 1000
UNCONVERGED = "NOT CONVERGED"


class Posterior(Noted):
    """Draws from p(values | data). Make one with `Fit.sample` or `load_posterior`.

    Methods that take `draws` use the same ones every time, so that scenarios can be compared
    draw by draw.
    """

    def __init__(self, problem: Problem, chains: Chains, failures: Failures | None = None) -> None:
        self.problem, self._chains, self._failures = problem, chains, failures or Failures()
        self.model, self.data, self.priors = problem.model, problem.data, problem.priors

    @property
    def converged(self) -> bool:
        """R-hat <= 1.05 across the ensembles, and at least 400 effective draws of every value."""
        return self._chains.converged

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each draw since burn-in; a column for each free value and noise parameter."""
        return self._marked(pd.DataFrame(self._values, columns=list(self.priors), copy=True))

    @property
    def heading(self) -> str:  # type: ignore[override]
        chains = self._chains
        _, ensembles, walkers, _ = chains.positions.shape
        return (
            f"{'Converged' if self.converged else UNCONVERGED}: {self.problem}. {ensembles} "
            f"ensembles of {walkers} walkers took {chains.steps:,} steps after {chains.burnt:,} "
            "of burn-in."
        )

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        """All that calls for care."""
        rhat, effective = self._chains.diagnostics
        short = (
            f"The chains have not converged, so do not trust these draws. R-hat is "
            f"{rhat.max():.3f} (at most {MAX_RHAT} is needed) and there are {effective.min():.0f} "
            f"effective draws (at least {MIN_EFFECTIVE}, and {MIN_LENGTHS} a walker)"
            f"{'' if self._chains.frozen else ', still in burn-in'}. Go on with resume(), or "
            "narrow the priors."
        )
        return [short] * (not self.converged) + self._failures.notes()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each value's median and central interval, with its diagnostics and its prior."""
        table = _interval(self.draws, level)
        table["r_hat"], effective = self._chains.diagnostics
        table["effective"], table["converged"] = effective.astype(int), self.converged
        table["prior"] = list(map(str, self.priors.values()))
        return self._marked(table)

    def learnt(self) -> pd.DataFrame:
        """Prior against posterior: narrowing = 1 - the prior's mass in the 95% interval / 0.95.

        It is 0 if the data say nothing of a value. Above 0.5 it counts as `determined`.
        """
        space, table = self.problem.space, _interval(self.draws, 0.95)
        table["prior_lower"], table["prior_upper"] = space.values(np.array([[0.025], [0.975]]))
        lower, upper = space.quantiles(table[["lower", "upper"]].to_numpy().T)
        table["narrowing"] = np.maximum(1 - (upper - lower) / 0.95, 0)
        return self._marked(table.assign(determined=table["narrowing"] > 0.5))

    def prior_draws(self, draws: int = 4000, seed: int | None = 0) -> pd.DataFrame:
        """Like `draws`, but from the priors."""
        quantiles = np.random.default_rng(seed).random((draws, len(self.priors)))
        return pd.DataFrame(self.problem.space.values(quantiles), columns=list(self.priors))

    def chains(self) -> pd.DataFrame:
        """`draws`, with the step, ensemble and walker of each."""
        labels = np.indices(self._chains.positions.shape[:3]).reshape(3, -1).T
        labels[:, 0] = self._chains.burnt + labels[:, 0] * self._chains.thin
        table = pd.DataFrame(labels, columns=["step", "ensemble", "walker"])
        return self._marked(pd.concat([table, self.draws], axis=1))

    def params(self, draws: int = DRAWS) -> dict[str, Any]:
        """The model's parameters, with an array for each free one, as `r0` takes them."""
        return self.problem.settled(self._some(draws))[0]

    def initial(self, draws: int = DRAWS) -> dict[str, Any]:
        """The initial values that go with `params`."""
        return self.problem.settled(self._some(draws))[1]

    def simulate(
        self,
        days: int,
        params: Values | None = None,
        initial: Values | None = None,
        draws: int = DRAWS,
    ) -> Run:
        """Solve the model for each draw, with any `params` or `initial` values replaced.

        A replacement may use the value that it replaces: ``Steps({0: "beta", 30: "beta/2"})``.
        """
        if not self.converged:
            self.warn()
        return self.problem.simulate(self._some(draws), days, params, initial)

    def predict(
        self,
        until: Any = None,
        column: str | None = None,
        *,
        params: Values | None = None,
        noise: bool = True,
        draws: int = DRAWS,
        seed: int | None = 0,
    ) -> pd.DataFrame:
        """Series that might be observed: a row for each draw, a column for each day or date.

        `column` is one of the fitted series, by default the first. Without `noise` the rows are
        the model's curves, and `column` may be any named flow or compartment.
        """
        problem, values, fitted = self.problem, self._some(draws), list(self.data)
        curve = problem.curve(column, until)
        paths = curve.read(problem.simulate(values, int(curve.days[-1]), params, None))
        if noise:
            if column not in (None, *fitted):
                raise ModelError(
                    f"Only {fitted} have fitted noise; for {column!r} use noise=False."
                )
            at = len(problem.free) + fitted.index(column or fitted[0])
            paths = problem.noise.draw(np.random.default_rng(seed), paths, values[:, at : at + 1])
        return self._marked(pd.DataFrame(paths, columns=curve.labels(curve.days)), "index")

    def bands(
        self, until: Any = None, column: str | None = None, *, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The lower end, median and upper end of `predict`'s central interval, by day or date."""
        paths = self.predict(until, column, **options)
        return self._marked(_interval(paths, level).rename_axis(paths.columns.name))

    def score(self, observed: Any, column: str | None = None, **options: Any) -> pd.DataFrame:
        """`score` of `predict` against later data, indexed like the data that were fitted."""
        observed = tidy("observed", observed)
        return self._marked(score(self.predict(observed.index[-1], column, **options), observed))

    def resume(
        self,
        *,
        effective: int = MIN_EFFECTIVE,
        max_steps: int = 100_000,
        checkpoint: str | PathLike[str] | None = None,
        progress: bool | None = None,
        warn: bool = True,
    ) -> "Posterior":
        """Sample on until converged with so many `effective` draws, or for `max_steps` more.

        Returns a new posterior, also when interrupted from the keyboard. It is saved as it grows
        to `checkpoint`, if given. By default a `progress` bar shows if somebody is watching.
        """
        if not all(isinstance(n, Real) and 1 <= n < np.inf for n in (effective, max_steps)):
            raise ModelError("effective and max_steps must be numbers of at least 1.")
        problem, failures, latest = self.problem, replace(self._failures), self

        def log_likelihood(quantiles: Array) -> Array:
            return problem.log_likelihood(problem.space.values(quantiles), failures)

        try:
            with _progress_bar(progress) as report:
                for chains in advance(
                    self._chains, log_likelihood, effective, int(max_steps), report
                ):
                    latest = Posterior(problem, chains, failures)
                    if checkpoint is not None:
                        latest.save(checkpoint)
        except KeyboardInterrupt:
            print("Sampling was interrupted; its draws are kept for resume().", file=sys.stderr)
        if warn:
            latest.warn()
        return latest

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, model, data and settings to one file, for `load_posterior`."""
        storage.write(path, self.problem, self._chains, self._failures)

    @cached_property
    def _values(self) -> Array:
        return self.problem.space.values(
            expit(self._chains.positions.reshape(-1, len(self.priors)))
        )

    def _some(self, draws: int) -> Array:
        if not (isinstance(draws, Integral) and draws >= 1):
            raise ModelError(f"draws must be a whole number of at least 1, not {draws!r}.")
        return self._values[
            np.resize(np.random.default_rng(0).permutation(len(self._values)), draws)
        ]

    def _marked(self, table: pd.DataFrame, axis: str = "columns") -> pd.DataFrame:
        getattr(table, axis).name = None if self.converged else UNCONVERGED
        table.attrs["converged"] = self.converged
        return table


def load_posterior(path: str | PathLike[str]) -> Posterior:
    """Read what `Posterior.save` wrote. The result can predict, and go on sampling."""
    return Posterior(*storage.read(path))


def _interval(draws: pd.DataFrame, level: float) -> pd.DataFrame:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    ends = np.quantile(draws.to_numpy(), [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return pd.DataFrame(ends.T, draws.columns.rename(None), ["lower", "median", "upper"])


@contextmanager
def _progress_bar(shown: bool | None) -> Any:
    if shown is None:
        # A notebook that is being built cannot ask for input; one with a reader can.
        shell: Callable[[], Any] = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
        reader = getattr(getattr(shell(), "kernel", None), "_allow_stdin", False)
        shown = reader or bool(sys.stderr and sys.stderr.isatty())
    if not shown:
        yield lambda taken, planned: None
        return
    from tqdm.auto import tqdm

    with tqdm(desc="Sampling", total=1, unit=" steps", leave=False) as bar:

        def report(taken: int, planned: int) -> None:
            bar.total = planned
            bar.update(taken - bar.n)

        yield report
