"""Reproduction numbers, for many parameter sets, days and groups at once."""

from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import ModelError
from ..model import Model, Scenario, Stratified
from ..model.scenario import Array, Values
from .algebra import slopes
from .free_state import (
    Numbers,
    evaluate,
    flattened,
    free_numbers,
    named,
    read,
    size_names,
    size_needed,
    sizes_in,
    zeroed,
)
from .generations import infection_flows, next_generation, no_slope

#: Matrix entries held at a time.
BLOCK = 1_000_000
#: Stands in for the rate of leaving a compartment that nobody leaves.
NEVER = 1e-100


class Solved(Protocol):
    """What `rt` reads from a run."""

    scenario: Scenario
    solution: Array


def r0(
    model: Model, params: Values | None = None, initial: Values | None = None, *, t: ArrayLike = 0
) -> Any:
    """R0 = rho(F V^-1) at the disease-free state: a formula, or a number with `params`.

    Arrays of parameters give an array. Schedules are read on day `t`, and an array of days adds
    a last axis. `initial` only gives the size of a closed population, where R0 depends on it;
    see `disease_free`. For the number at the states that a run passes through, see `rt`.
    """
    if params is None:
        return next_generation(model).r0
    given = read(model, params, initial)
    sizes = sizes_in(given)
    try:
        days = np.asarray(t, float)
        usable = days.ndim < 2 and days.size and np.isfinite(days).all()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise ModelError(f"t must be a day number or a flat array of them, not {t!r}.")
    missing = [name for name in size_names(model) if name not in sizes]
    result = _radii(given, days.reshape(-1), sizes | dict.fromkeys(missing, 1.0))
    if np.isnan(result).any():
        raise no_slope(model)
    if missing:
        uneven = np.arange(given.initial.shape[2]) + np.e
        others = {name: uneven ** (1 + i / 7) for i, name in enumerate(missing)}
        if not np.allclose(result, _radii(given, days.reshape(-1), sizes | others), 1e-9, 0):
            raise size_needed(model, "R0", missing)
    result = result if days.ndim else result[:, 0]
    return result if given.batched else result[0] if days.ndim else float(result[0])


def rt(run: Solved) -> Array:
    """Rt = rho(F V^-1) at each day's state and parameters, shaped like ``run["I"]``.

    F and V hold the rates per infected person on that day, so that Rt = R0*S/N in SIR.
    """
    if not isinstance(getattr(run, "scenario", None), Scenario):
        raise ModelError("rt takes the result of simulate, as in rt(simulate(model, ...)).")
    given = run.scenario
    states = dict(zip(given.model.compartments, run.solution, strict=False))
    result = _radii(given, np.arange(run.solution.shape[1], dtype=float), states)
    return result if given.batched or len(result) > 1 else result[0]


def _radii(given: Scenario, days: Array, known: Numbers) -> Array:
    """Spectral radii as (sets, days). `known` has the states, or else the population sizes."""
    model = given.model
    shape = np.broadcast_shapes(
        (len(days), *given.initial.shape[1:]), *map(np.shape, known.values())
    )
    t = days[:, None, None]
    step = max(1, BLOCK // (len(days) * shape[2] * max(shape[2], len(model.infected) ** 2)))
    result = np.empty(shape[:2])
    for first in range(0, shape[1], step):
        sets = slice(first, first + step)
        some = given.select(sets) if given.sets > 1 else given
        rows = [
            some.schedule(i)(t) if i in some.changed else row for i, row in enumerate(some.values)
        ]
        values = {name: np.broadcast_to(value, shape)[:, sets] for name, value in known.items()}
        block = result[:, sets].shape
        values = flattened(named(some, rows) | values | {"t": t}, (*block, shape[2]))
        if model.compartments[0] not in values:
            values |= zip(model.compartments, free_numbers(model, values), strict=True)
        with np.errstate(all="ignore"):
            result[:, sets] = _spectral_radius(_generation(model, values)).reshape(block)
    return np.where(result > NEVER**-0.25, np.inf, result).T


def _generation(model: Model, values: Numbers) -> Array:
    """K, cut down to the compartments that new infections enter, as (points, rows, columns)."""
    flows = [model.flows[index] for index in infection_flows(model)]
    size, groups = len(model.infected), len(model.groups) or 1
    rows = evaluate(partial(_per_person, model), model, values).reshape(size + len(flows), size, -1)
    V, F = rows[:size], rows[size:]
    entries = list(dict.fromkeys(model.infected.index(flow.target or "") for flow in flows))
    contacts: Any = 1.0
    if isinstance(model, Stratified):
        rows[..., sum(values[name] for name in model.compartments) == 0] = 0
        weights = np.array([values[name][::groups] for name in model.contacts])
        contacts = np.tensordot(weights.T, list(model.contacts.values()), 1)
        infected = np.array([values[name] for name in model.infected])
        for flow, shares in zip(flows, F, strict=True):
            if flow.source in model.infected:
                hazard, i = (shares * infected).sum(axis=0), model.infected.index(flow.source)
                V[i, i] += (contacts @ hazard.reshape(-1, groups, 1)).ravel()
    caused = _divide(model, F, V)[:, entries].reshape(len(flows), len(entries), -1, groups)
    K = np.zeros((caused.shape[2], len(entries), groups, len(entries), groups))
    for flow, cases in zip(flows, caused, strict=True):
        exposed = (
            values[flow.source or ""].reshape(-1, groups, 1) if model.groups else np.ones((1, 1, 1))
        )
        row = entries.index(model.infected.index(flow.target or ""))
        K[:, row] += (exposed * contacts)[:, :, None] * cases.swapaxes(0, 1)[:, None]
    return K.reshape(len(K), len(entries) * groups, -1)


def _divide(model: Model, F: Array, V: Array) -> Array:
    """F V^-1, in place, along the last axis. V is an M-matrix, so it needs no pivoting."""
    for i, name in enumerate(model.infected):
        if np.any(V[i, i] < -1e-12):
            raise ModelError(
                f"{name} grows in {model.name} even without new infections, so R0 is not "
                "defined. Mark every flow that makes new cases with infection=True."
            )
        pivot = np.maximum(V[i, i], NEVER)
        F[:, i] /= pivot
        V[i + 1 :, i] /= pivot
        for j in np.flatnonzero(V[i].any(axis=1)):
            if j != i:
                F[:, j] -= F[:, i] * V[i, j]
                V[i + 1 :, j] -= V[i + 1 :, i] * V[i, j]
    return F


def _spectral_radius(K: Array) -> Array:
    if K.shape[1] == 1:
        return np.abs(K[:, 0, 0])
    # For K >= 0 and x > 0 the radius lies between the least and greatest (Kx)/x. A high power
    # of K + cI gives an x that closes this gap, at a fraction of the cost of all eigenvalues.
    power = K / K.sum(axis=(1, 2), keepdims=True) + np.eye(K.shape[1]) / (4 * K.shape[1])
    for _ in range(7):
        power = power @ power
    x = power.sum(axis=2, keepdims=True)
    bounds = (K @ x / x)[..., 0]
    radius = bounds.max(axis=1)
    closed = (radius - bounds.min(axis=1) < 1e-13 * radius) & (K.min(axis=(1, 2)) >= 0)
    doubtful = ~closed & np.isfinite(K).all(axis=(1, 2))
    radius[doubtful] = np.abs(np.linalg.eigvals(K[doubtful])).max(axis=1)
    return radius


@lru_cache(maxsize=256)
def _per_person(model: Model, zeros: frozenset[str]) -> list[sp.Expr]:
    """The rows of V, then a row for each infection flow (its hazard, if there are groups)."""
    infected, hazards = [sp.Symbol(name) for name in model.infected], getattr(model, "hazards", {})
    V, F = sp.zeros(len(infected)), []
    for index, (flow, rate) in enumerate(zip(model.flows, model.rates, strict=True)):
        rate = hazards.get(index, rate).xreplace(zeroed(zeros))
        source = sp.Symbol(flow.source or "")
        if flow.infection:
            F += _shares(rate, infected, [x for x in infected if x != source])
        if index not in hazards:
            for end, sign in ((flow.source, 1), (None if flow.infection else flow.target, -1)):
                if end in model.infected:
                    V[model.infected.index(end), :] += sign * _shares(rate, infected, [source])
    return [*V, *F]


def _shares(rate: sp.Expr, infected: list[sp.Symbol], blamed: list[sp.Symbol]) -> sp.Matrix:
    """A row c with rate = c.infected, which is the gradient when nobody is infected.

    Elsewhere the gradient of beta*S*I/N would count the I in N too. A product of two infected
    compartments is put down to the one in `blamed`.
    """
    absent = zeroed(x.name for x in infected)
    if rate.is_Add and all(term.xreplace(absent) == 0 for term in rate.args):
        return sum(
            (_shares(term, infected, blamed) for term in rate.args), sp.zeros(1, len(infected))
        )
    if rate.is_Mul and (vanishing := [f for f in rate.args if f.xreplace(absent) == 0]):
        factor = max(vanishing, key=lambda f: f.has(*blamed))
        return _shares(factor, infected, blamed) * (rate / factor)
    if rate.is_Pow and rate.base.xreplace(absent) == 0:
        return _shares(rate.base, infected, blamed) * (rate / rate.base)
    gradient = slopes(sp.Matrix([rate]), infected)
    linear = gradient.xreplace(absent).dot(infected)
    if rate == linear or linear == 0 or rate.xreplace(absent) != 0:
        return gradient
    return gradient.xreplace(absent) * sp.Piecewise((rate / linear, abs(linear) > 1e-9), (1, True))
