"""Follow branches of equilibria as one parameter moves."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..model.parsing import names_in
from ..model.scenario import Array
from .algebra import exact, slopes
from .steady import solve_system
from .system import KNOB, System

#: The longest step along a branch, with each coordinate scaled to about 1.
STEP = 0.01
SEEDS = 7


@dataclass(frozen=True, repr=False, eq=False)
class Diagram:
    """The data of a bifurcation diagram in the parameter `vary`.

    `branches` has a row for each point, in order along each `branch`. A `segment` has one
    stability and shares its ends with its neighbours, so it can be drawn as one line. `points`
    has the thresholds, folds and Hopf points, with the `period` of the cycle born at a Hopf point.
    """

    vary: str
    branches: pd.DataFrame
    points: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<Diagram in {self.vary}: {self.branches['branch'].nunique()} branches>\n{self.points}"
        )

    def _repr_html_(self) -> str:
        return self.points.to_html(index=False, border=0, na_rep="", float_format="{:.6g}".format)


class _Tracer:
    """Pseudo-arclength continuation of points y = (states, parameter) / scale."""

    def __init__(self, system: System, scale: Array, low: float, high: float) -> None:
        self.scale, self.low, self.high = scale, low / scale[-1], high / scale[-1]
        self.residual = system.function(system.residual)
        self.slopes = system.function(slopes(system.residual, [*system.states, KNOB]))
        self.jacobian = system.function(system.jacobian)

    def branch(self, seed: Array) -> list[Array]:
        # Empty compartments stay empty, which keeps the trace from turning on to another branch.
        self.live = np.flatnonzero(seed)
        heading = np.zeros(len(seed))
        heading[self.live] = np.linalg.svd(self._slopes(seed))[2][-1]
        heading *= np.sign(heading[-1]) or 1
        return self._follow(seed, -heading)[:0:-1] + self._follow(seed, heading)

    def _slopes(self, y: Array) -> Array:
        return (self.slopes(y * self.scale) * self.scale)[np.ix_(self.live[:-1], self.live)]

    def _correct(self, y: Array, normal: Array) -> Array | None:
        y = y.copy()
        for _ in range(12):
            gap = np.append(self.residual(y * self.scale)[self.live[:-1], 0], 0)
            try:
                step = np.linalg.solve(np.vstack([self._slopes(y), normal[self.live]]), gap)
            except np.linalg.LinAlgError:
                return None
            y[self.live] -= step
            if np.abs(step).max() < 1e-10:
                return y
        return None

    def _inside(self, y: Array) -> bool:
        return bool(y.min() >= 0 and self.low <= y[-1] <= self.high)

    def _follow(self, y: Array, heading: Array) -> list[Array]:
        # Past a corner only the tiniest steps succeed, and they would creep on for ever.
        path, step, creeping = [y], STEP / 100, 0
        while step > 1e-11 and len(path) < 5000 and creeping < 100:
            new = self._correct(y + step * heading, heading)
            # Halving the step takes sharp turns, and closes in on the end of the branch.
            if (
                new is None
                or not self._inside(new)
                or np.linalg.norm(new - y) > 1.005 * step + 1e-10
            ):
                step /= 2
                continue
            creeping = 0 if step > 1e-7 else creeping + 1
            if not creeping:
                heading = (new - y) / np.linalg.norm(new - y)
            else:
                path = path[: max(1, len(path) - 1)]
            path.append(y := new)
            if len(path) > 30 and np.linalg.norm(y - path[0]) < step:
                break
            step = min(1.5 * step, STEP * max(1, np.abs(y[:-1]).max()))
        return path

    def eigenvalues(self, y: Array) -> Any:
        return np.linalg.eigvals(np.nan_to_num(self.jacobian(y * self.scale)))

    def unstable(self, y: Array) -> int:
        return int(np.sum(self.eigenvalues(y).real > 0))

    def crossing(self, before: Array, after: Array) -> Array:
        """Where an eigenvalue crosses the imaginary axis between two points, by bisection."""
        count, normal = self.unstable(before), after - before
        for _ in range(40):
            middle = self._correct((before + after) / 2, normal)
            if middle is None:
                break
            before, after = (middle, after) if self.unstable(middle) == count else (before, middle)
        return (before + after) / 2


def trace(
    system: System,
    vary: str,
    low: float,
    high: float,
    threshold: float,
    r0: Callable[[Array], Array],
) -> Diagram:
    """Follow every branch that passes by the threshold or by one of a few evenly spread values."""
    values = [
        *np.linspace(low, high, SEEDS).clip(low + (high - low) / 1e3, high - (high - low) / 1e3)
    ]
    values += [value for value in threshold * np.array([0.999, 1.001]) if low < value < high]
    seeds = []
    for value in (float(f"{value:.12g}") for value in values):
        numbers = {k: v.xreplace({KNOB: exact(value)}) for k, v in system.numbers.items()}
        found = solve_system(System(system.model, numbers), seconds=1)
        seeds += [[*(e.state[x.name] for x in system.states), value] for e in found]
    scale = np.append(np.max(seeds, axis=0)[:-1], high - low)
    tracer = _Tracer(system, np.where(scale > 0, scale, 1), low, high)
    shorthands = [
        k
        for k in system.model.where
        if names_in(system.model.expand(k)) <= {*map(str, system.states), *system.numbers}
    ]
    columns = [x.name for x in system.model.states if x in system.states] + shorthands
    read = system.function(
        sp.Matrix([system.model.expand(k).xreplace(system.fixed) for k in columns])
    )
    paths: list[Array] = []
    rows, points, segment = [], [], 0

    def row(y: Array) -> dict[str, float]:
        return {
            vary: y[-1] * scale[-1],
            "R0": np.nan,
            **dict(zip(columns, read(y * tracer.scale)[:, 0], strict=True)),
        }

    for seed in np.array(seeds) / tracer.scale:
        if (
            any(_passes_through(path, seed) for path in paths)
            or len(path := tracer.branch(seed)) < 4
        ):
            continue
        paths.append(np.array(path))
        # At its ends a branch may meet another, where an eigenvalue is 0 and has no sign.
        inner = [
            y for y in path if min(np.abs(y - path[0]).max(), np.abs(y - path[-1]).max()) > 1e-6
        ]
        pieces = [[path[0], *inner[:1]]]
        for before, after in pairwise(inner):
            if tracer.unstable(before) != tracer.unstable(after):
                y = tracer.crossing(before, after)
                pieces[-1].append(y)
                pieces.append([y])
                critical = min(tracer.eigenvalues(y), key=lambda value: abs(value.real))
                turns = (y[-1] - before[-1]) * (after[-1] - y[-1]) < 0
                kind = "Hopf" if critical.imag else "fold" if turns else "threshold"
                period = 2 * np.pi / abs(critical.imag) if critical.imag else np.nan
                points.append({"kind": kind, **row(y), "period": period})
            pieces[-1].append(after)
        pieces[-1].append(path[-1])
        endemic = any(seed[system.states.index(x)] > 0 for x in system.infected)
        for segment, piece in enumerate(pieces, segment + 1):  # noqa: B020
            labels = {"branch": len(paths), "segment": segment}
            flags = {"endemic": endemic, "stable": not tracer.unstable(piece[len(piece) // 2])}
            rows += [
                labels | row(y) | flags | {"growth": tracer.eigenvalues(y).real.max()}
                for y in piece
            ]
    tables = (
        pd.DataFrame(rows),
        pd.DataFrame(points, columns=["kind", vary, "R0", *columns, "period"]),
    )
    for table in tables:
        table["R0"] = r0(table[vary].to_numpy()) if len(table) else np.nan
    return Diagram(vary, tables[0], tables[1].sort_values(vary, ignore_index=True))


def _passes_through(path: Array, y: Array) -> bool:
    if np.any(path.any(axis=0) != (y != 0)):
        return False
    starts, sides = path[:-1], np.diff(path, axis=0)
    lengths = np.linalg.norm(sides, axis=1) + 1e-100
    along = np.clip(((y - starts) * sides).sum(axis=1) / lengths**2, 0, 1)
    return bool(
        np.any(np.linalg.norm(starts + along[:, None] * sides - y, axis=1) < lengths / 10 + 1e-9)
    )
