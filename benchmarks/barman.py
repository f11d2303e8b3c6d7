"""Active cases under Barman's LD-I, 128 equations over 900 days: ours and vectorised odeint."""

import math
from typing import Any

import numpy as np
from scipy.integrate import odeint

import lockdownlab as ll
from lockdownlab.papers import barman2020

from .timing import at_tolerance, race, tuned

EXAMPLE = barman2020.example()
MODEL = EXAMPLE["model"]
GIVEN = ll.scenario(MODEL, EXAMPLE["params"], EXAMPLE["initial"])
P = dict(zip(MODEL.parameters, GIVEN.values[:, 0, 0].tolist(), strict=True))
Y0 = GIVEN.initial.ravel()
SIZES = GIVEN.initial.sum(axis=0)[0]
HOME = MODEL.contacts["home"] / SIZES
AWAY = MODEL.contact_matrix({"home": 0}) / SIZES


def tanh_steps(name: str) -> tuple[float, list[tuple[float, ...]]]:
    days, levels, widths = GIVEN.changes[GIVEN.changed == MODEL.parameters.index(name), :, 0, 0].T
    halves = np.diff(levels, prepend=P[name]) / 2
    return P[name], list(zip(days.tolist(), halves.tolist(), widths.tolist(), strict=True))


BETA, OPEN = tanh_steps("beta"), tanh_steps("work")

# Every flow but infection is linear, so the peer does them all in one small matrix product.
LINEAR = np.array(MODEL.jacobian.subs(P | {"beta": 0}), float)
INFECTIOUS = np.array([0, 0, 0, 1, P["f_sa"], P["f_sh"] * (1 - P["rho"]), 0, 0])


def level(t: float, first: float, steps: list[tuple[float, ...]]) -> float:
    return first + sum(half * (1 + math.tanh((t - day) / width)) for day, half, width in steps)


def derivative(y: np.ndarray, t: float) -> np.ndarray:
    state = y.reshape(8, -1)
    new = level(t, *BETA) * state[0] * ((HOME + level(t, *OPEN) * AWAY) @ (INFECTIOUS @ state))
    slope = LINEAR @ state
    slope[0] -= new
    slope[1] += new
    return slope.ravel()


def by_odeint(tolerance: float, atol: float) -> np.ndarray:
    grid = np.arange(EXAMPLE["days"] + 1.0)
    solution = odeint(derivative, Y0, grid, rtol=tolerance, atol=atol * tolerance, mxstep=10**5)
    return solution.reshape(len(grid), 8, -1)[:, 3:6].sum(axis=(1, 2))


def by_lockdownlab(tolerance: float) -> np.ndarray:
    return ll.simulate(**EXAMPLE, rtol=tolerance)["A + I + H"]


def rows() -> list[dict[str, Any]]:
    reference = by_odeint(1e-13, atol=1)
    peers = [at_tolerance(by_odeint, atol=atol) for atol in (0.1, 1, 10)]
    solvers = {
        "lockdownlab": tuned([at_tolerance(by_lockdownlab)], reference),
        "odeint, vectorised": tuned(peers, reference),
    }
    return race("Barman, LD-I", solvers, reference)
