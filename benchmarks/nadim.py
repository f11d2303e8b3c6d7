"""Daily cases from Nadim's model over 116 days: ours, odeint, heyoka and libroadrunner."""

from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import odeint

import lockdownlab as ll
from lockdownlab.papers import nadim2020

from .timing import Solver, at_tolerance, race, tuned

MODEL, DAYS = nadim2020.model, 116
PARAMS = {name: float(value) for name, value in nadim2020.params("South Africa").items()}
START = nadim2020.initial("South Africa")
VARIED = ("beta", "gamma", "eta", "tau1")

STATES = (*MODEL.compartments, "cases")
SLOPES = (*MODEL.equations.values(), ll.parse("eta*I"))
Y0 = [START.get(name, 0.0) for name in STATES]
GRID = np.arange(DAYS + 1.0)


def derivative(y: np.ndarray, _: float, values: list[float]) -> tuple[float, ...]:
    """Written for speed: Python floats are several times quicker than numpy's."""
    S, L, E, I, J, R, _ = y.tolist()
    Pi, beta, delta, eta, gamma, l, mu, psi, r, tau1, tau2 = values
    risk = beta * I / (S + L + E + I + R)
    return (
        Pi + psi * L - (risk + mu + l) * S,
        l * S - (r * risk + mu + psi) * L,
        risk * (S + r * L) - (gamma + mu) * E,
        gamma * E - (eta + tau1 + mu) * I,
        eta * I - (tau2 + delta + mu) * J,
        tau1 * I + tau2 * J - mu * R,
        eta * I,
    )


#: The same as sympy writes it, which is how a model usually reaches odeint.
lambdified = sp.lambdify((sp.symbols(STATES), "t", sp.symbols(MODEL.parameters)), SLOPES, cse=True)


def by_odeint(
    tolerance: float, table: np.ndarray, atol: float, slopes: Callable = derivative
) -> np.ndarray:
    totals = [
        odeint(slopes, Y0, GRID, (values,), rtol=tolerance, atol=atol * tolerance)[:, -1]
        for values in table.tolist()
    ]
    return np.diff(totals)


def by_lockdownlab(tolerance: float, params: dict[str, Any]) -> np.ndarray:
    return ll.simulate(MODEL, params, START, DAYS, rtol=tolerance).daily("cases")


def by_heyoka(tolerance: float, table: np.ndarray, width: int) -> Solver:
    import heyoka

    variables = heyoka.make_vars(*STATES)
    names = dict(zip(STATES, variables, strict=True))
    names |= {name: heyoka.par[index] for index, name in enumerate(MODEL.parameters)}
    slopes = sp.lambdify(list(names), SLOPES)(*names.values())
    start, grid = (np.repeat(np.array(v)[:, None], width, axis=1) for v in (Y0, GRID))
    system = list(zip(variables, slopes, strict=True))
    solver = heyoka.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True)

    def solve() -> np.ndarray:
        totals = []
        for block in table.reshape(-1, width, table.shape[1]):
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = start, block.T
            totals.append(solver.propagate_grid(grid)[-1][:, -1].T)
        return np.diff(np.concatenate(totals))

    return solve


@cache
def roadrunner_model() -> Any:
    import roadrunner

    runner = roadrunner.RoadRunner()
    for name, value in (*PARAMS.items(), *zip(STATES, Y0, strict=True)):
        runner.addParameter(f"x_{name}", value, False)
    for name, slope in zip(STATES, SLOPES, strict=True):
        renamed = slope.xreplace({s: sp.Symbol(f"x_{s}") for s in slope.free_symbols})
        runner.addRateRule(f"x_{name}", str(renamed), name == STATES[-1])
    runner.timeCourseSelections = ["x_cases"]
    return runner


def by_roadrunner(tolerance: float, table: np.ndarray, stiff: bool) -> np.ndarray:
    runner, totals = roadrunner_model(), []
    if runner.integrator.stiff != stiff:
        runner.integrator.stiff = stiff
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
    for varied in table[:, [MODEL.parameters.index(name) for name in VARIED]].tolist():
        runner.reset()
        for name, value in zip(VARIED, varied, strict=True):
            runner[f"x_{name}"] = value
        totals.append(runner.simulate(0, DAYS, DAYS + 1)[:, 0])
    return np.diff(totals)


def contest(work: str, params: dict[str, Any]) -> list[dict[str, Any]]:
    table = np.column_stack(np.broadcast_arrays(*(params[name] for name in MODEL.parameters)))
    reference = by_odeint(1e-13, table, atol=1)
    entries: dict[str, list[Callable[[float], Solver]]] = {
        "lockdownlab": [at_tolerance(by_lockdownlab, params=params)]
    }
    for name, slopes in (("tuned derivative", derivative), ("sympy's derivative", lambdified)):
        entries[f"odeint, {name}"] = [
            at_tolerance(by_odeint, table=table, atol=atol, slopes=slopes) for atol in (1, 100, 1e4)
        ]
    if len(table) > 1 and find_spec("heyoka"):
        entries["heyoka, batch mode"] = [
            partial(by_heyoka, table=table, width=w) for w in (8, 16, 32)
        ]
    if len(table) > 1 and find_spec("roadrunner"):
        entries["libroadrunner"] = [
            at_tolerance(by_roadrunner, table=table, stiff=stiff) for stiff in (False, True)
        ]
    return race(work, {name: tuned(ways, reference) for name, ways in entries.items()}, reference)


def rows() -> list[dict[str, Any]]:
    """South Africa's printed values, alone and with four rates varied by up to 10%."""
    rng = np.random.default_rng(1)
    batch = PARAMS | {name: PARAMS[name] * rng.uniform(0.9, 1.1, 64) for name in VARIED}
    return contest("Nadim, 64 sets", batch) + contest("Nadim, one set", PARAMS)
