"""Effective draws a second from Nadim's India posterior: ours, and lmfit's emcee over odeint."""

import time
from typing import Any

import emcee
import lmfit
import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.special import gammaln

import lockdownlab as ll
from lockdownlab.papers import nadim2020

from .nadim import MODEL, derivative
from .timing import error

PARAMS, START = nadim2020.params("India"), nadim2020.initial("India")
DATES, DAYS = nadim2020.calendar("India"), nadim2020.days("India")["fitted"]
GRID = np.arange(DAYS + 1.0)
#: Log-uniform, so that the peer can work in logarithms, where it mixes best, with flat priors.
BOUNDS = {"beta": (0.05, 20), "gamma": (1 / 14, 1), "eta": (0.01, 1), "tau1": (0.01, 1)}
BOUNDS |= {"E": (1, 1e4), "I": (1, 1e4), "noise_k": (0.1, 1e4)}
WALKERS, STEPS = 32, 8000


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


def rows() -> list[dict[str, Any]]:
    """We pay for our fit and burn-in. The peer starts from our draws, and pays for neither."""
    data = ll.cases_or_stand_in(["India"], stand_in)
    cases = data["India"]["cases"][DATES["start"] + pd.Timedelta(days=1) : DATES["fitted"]]
    free = {name: ll.LogUniform(*bounds) for name, bounds in BOUNDS.items()}
    setting: dict[str, Any] = {"free": free, "params": PARAMS, "initial": START, "warn": False}
    # Compile, and import what sampling needs, before the clock starts.
    ll.fit(MODEL, cases, **setting).sample(max_steps=10, progress=False, warn=False)
    began = time.perf_counter()
    fit = ll.fit(MODEL, cases, seed=1, **setting)
    posterior = fit.sample(seed=1, effective=4000, progress=False)
    ours = time.perf_counter() - began

    logs = lmfit.Parameters()
    for name, (low, high) in BOUNDS.items():
        logs.add(name, np.log(low * high) / 2, min=np.log(low), max=np.log(high))
    walkers = np.log(posterior.draws[list(BOUNDS)].sample(WALKERS, random_state=1).to_numpy())
    options = {"nwalkers": WALKERS, "steps": STEPS, "pos": walkers, "seed": 1, "progress": False}
    began = time.perf_counter()
    result = lmfit.minimize(log_likelihood, logs, "emcee", (cases.to_numpy(),), **options)
    theirs = time.perf_counter() - began
    slowest = emcee.autocorr.integrated_time(result.chain, tol=0).max()

    reference = expected(fit.values, 1e-12)
    sides = {
        "lockdownlab": (ours, posterior.summary()["effective"].min(), fit.predict().to_numpy()),
        "lmfit's emcee over odeint": (theirs, WALKERS * STEPS / slowest, expected(fit.values)),
    }
    return [
        {
            "Data": "India" if data.real else "simulated",
            "Sampler": name,
            "Time (s)": seconds,
            "Effective draws": effective,
            "Solver error": error(curve, reference),
            "Time a draw / ours": seconds / effective * sides["lockdownlab"][1] / ours,
        }
        for name, (seconds, effective, curve) in sides.items()
    ]
