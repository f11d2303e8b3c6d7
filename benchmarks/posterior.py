"""Effective draws a CPU second from Nadim's India posterior: ours, lmfit's emcee and Stan."""

import tempfile
import time
from typing import Any, NamedTuple

import emcee
import lmfit
import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.special import gammaln

import lockdownlab as ll
from lockdownlab.papers import nadim2020

from . import stan
from .nadim import MODEL, derivative
from .timing import error

PARAMS, START = nadim2020.params("India"), nadim2020.initial("India")
DATES, DAYS = nadim2020.calendar("India"), nadim2020.days("India")["fitted"]
GRID = np.arange(DAYS + 1.0)
#: Log-uniform, so that the peers can work in logarithms, where they mix best, with flat priors.
BOUNDS = {"beta": (0.05, 20), "gamma": (1 / 14, 1), "eta": (0.01, 1), "tau1": (0.01, 1)}
BOUNDS |= {"E": (1, 1e4), "I": (1, 1e4), "noise_k": (0.1, 1e4)}
WALKERS, STEPS = 32, 8000
#: Our rate differs fourfold between seeds, so several are pooled.
SEEDS = range(1, 11)


class Sampled(NamedTuple):
    seconds: float
    effective: float
    logs: pd.DataFrame
    #: Daily cases at our best fit, by this sampler's solver.
    curve: np.ndarray


def expected(values: dict[str, float], rtol: float = 1e-6) -> np.ndarray:
    given, y0 = PARAMS | values, [START["S"], 0, values["E"], values["I"], 0, 0, 0]
    rates = [given[name] for name in MODEL.parameters]
    return np.diff(odeint(derivative, y0, GRID, (rates,), rtol=rtol, atol=rtol)[:, -1])


def log_likelihood(logs: lmfit.Parameters, counts: np.ndarray) -> float:
    values = {name: float(np.exp(value)) for name, value in logs.valuesdict().items()}
    mean, k = np.maximum(expected(values), 1e-12), values["noise_k"]
    terms = k * np.log(k) + counts * np.log(mean) - (counts + k) * np.log(mean + k)
    return float(np.sum(gammaln(counts + k) - gammaln(k) + terms))


def stand_in(_: str) -> pd.Series:
    mean = expected(START)
    counts = np.random.default_rng(1).negative_binomial(10, 10 / (10 + mean))
    return pd.Series(counts, pd.date_range(DATES["start"], DATES["fitted"])[1:])


def by_lockdownlab(cases: pd.Series) -> tuple[Sampled, dict[str, float]]:
    free = {name: ll.LogUniform(*bounds) for name, bounds in BOUNDS.items()}
    setting: dict[str, Any] = {"free": free, "params": PARAMS, "initial": START, "warn": False}
    # Compile, and import what sampling needs, before the clock starts.
    ll.fit(MODEL, cases, **setting).sample(max_steps=10, progress=False, warn=False)
    began = time.process_time()
    fits = {seed: ll.fit(MODEL, cases, seed=seed, **setting) for seed in SEEDS}
    sampled = [fit.sample(seed=seed, effective=4000, progress=False) for seed, fit in fits.items()]
    seconds = time.process_time() - began
    effective = sum(posterior.summary()["effective"].min() for posterior in sampled)
    logs = np.log(pd.concat(posterior.draws[list(BOUNDS)] for posterior in sampled))
    fit = fits[SEEDS[0]]
    return Sampled(seconds, effective, logs, fit.predict().to_numpy()), dict(fit.values)


def by_lmfit(cases: pd.Series, ours: pd.DataFrame, best: dict[str, float]) -> Sampled:
    logs = lmfit.Parameters()
    for name, (low, high) in BOUNDS.items():
        logs.add(name, np.log(low * high) / 2, min=np.log(low), max=np.log(high))
    walkers = ours.sample(WALKERS, random_state=1).to_numpy()
    options = {"nwalkers": WALKERS, "steps": STEPS, "pos": walkers, "seed": 1, "progress": False}
    began = time.process_time()
    result = lmfit.minimize(log_likelihood, logs, "emcee", (cases.to_numpy(),), **options)
    seconds = time.process_time() - began
    slowest = emcee.autocorr.integrated_time(result.chain, tol=0).max()
    return Sampled(seconds, WALKERS * STEPS / slowest, result.flatchain, expected(best))


def by_stan(cases: pd.Series, ours: pd.DataFrame, best: dict[str, float]) -> Sampled:
    low, high = np.log(list(BOUNDS.values())).T
    data = {"days": DAYS, "cases": cases.to_numpy(int), "low": low, "high": high, "S0": START["S"]}
    data |= {name: PARAMS[name] for name in ("Pi", "mu", "tau2", "delta")}
    # The noise has no part in the expected cases.
    point = np.log([(best | {"noise_k": 1})[name] for name in BOUNDS])
    with tempfile.TemporaryDirectory() as folder:
        peer = stan.Stan(folder, data)
        return Sampled(*peer.sample(ours), peer.expected(point))


def rows() -> list[dict[str, Any]]:
    """We pay for our fit and burn-in. The peers start from our draws, and pay for neither."""
    data = ll.cases_or_stand_in(["India"], stand_in)
    cases = data["India"]["cases"][DATES["start"] + pd.Timedelta(days=1) : DATES["fitted"]]
    ours, best = by_lockdownlab(cases)
    sides = {"lockdownlab": ours, "lmfit's emcee over odeint": by_lmfit(cases, ours.logs, best)}
    if stan.installed():
        sides["Stan"] = by_stan(cases, ours.logs, best)
    middle, spread = ours.logs.median(), ours.logs.std()
    return [
        {
            "Data": "India" if data.real else "simulated",
            "Sampler": name,
            "CPU time (s)": side.seconds,
            "Effective draws": side.effective,
            "Solver error": error(side.curve, expected(best, 1e-12)),
            "Gap in medians (SD)": ((side.logs.median() - middle) / spread).abs().max(),
            "Time a draw / ours": side.seconds / side.effective * ours.effective / ours.seconds,
        }
        for name, side in sides.items()
    ]
