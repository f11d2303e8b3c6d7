"""Solve with scipy's LSODA what the compiled steppers cannot, or say why nothing can."""

import ctypes
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from ..errors import SolverError
from ..model import Scenario
from ..model.scenario import Array
from .kernel import kernel_for, uncompiled
from .run import evaluate
from .times import longest_step, spare_steps

MAX_STEPS = 50_000
#: A solution this large is about to overflow.
BLOWN_UP = 1e300
#: As shares of the time: a stretch that LSODA refuses as too short, and the step after a jump.
SHORTEST, FIRST_STEP = 1e-15, 1e-12


class Course:
    """The slope of one parameter set, stretch by stretch. `Switching` adds jumps within them."""

    def __init__(self, given: Scenario) -> None:
        self.given, self.jumps = given, 0

    def begin(self, t: float, y: Array, stop: float) -> None:
        """Enter a stretch between two changes of the schedules."""
        self.slope = Slope(self.given, stop)

    def __call__(self, t: float, y: Array) -> Array:
        """dy/dt, for a flat state."""
        return self.slope(t, y)

    def first_jump(self, start: float, end: float, path: Callable[[Array], Array]) -> float | None:
        """The first time in a step at which the slope jumps, if there is one."""
        return None

    def jump(self, t: float, y: Array) -> None:
        """Take the slope that applies from here on."""


def solve_stiff(given: Scenario, days: int, rtol: float) -> Array:
    """The solution of one parameter set of a model without conditions, day by day."""
    return follow(Course(given), np.arange(days + 1.0), rtol)


def follow(course: Course, times: Array, rtol: float) -> Array:
    """The solution at `times`, which begin with 0, as (rows, times, 1, groups)."""
    given = course.given
    rows, groups = kernel_for(given).rows, given.initial.shape[2]
    state = np.zeros((rows, groups))
    state[: len(given.initial)] = given.initial[:, 0]
    unit = state.min(initial=1, where=state > 0)
    out = np.empty((len(times), state.size))
    peaks = out[0] = state.ravel()
    done, most = 1, MAX_STEPS + spare_steps(times)
    for t, y, path in _steps(course, peaks, times[-1], max(rtol / 100, 1e-13), 1e-20 * unit, most):
        peaks = np.maximum(peaks, y)
        negative = (y < -1e-6 * np.maximum(peaks, unit))[: given.initial.size]
        if negative.any():
            name = given.model.compartments[negative.argmax() // groups]
            raise SolverError(
                f"The flows drive {name!r} below zero by day {t:.4g}. A flow out of "
                "a compartment must stop when it is empty, and no rate may turn negative."
            )
        if (passed := int(times.searchsorted(t, "right"))) > done:
            out[done:passed], done = path(times[done:passed]).T, passed
    solution = out.reshape(len(times), rows, 1, groups).swapaxes(0, 1)
    solution[: len(given.initial)].clip(0, out=solution[: len(given.initial)])
    return solution


def _steps(
    course: Course, y: Array, end: float, rtol: float, atol: float, most: int
) -> Iterator[tuple[float, Array, Callable[[Array], Array]]]:
    """The end of each step, the state there, and the way to it as a function of time."""
    from scipy.integrate import LSODA

    given, steps, longest = course.given, count(), longest_step(course.given.model, end)
    change_days = given.changes[:, 0].ravel()
    for t, stop in pairwise(np.unique([0, end, *change_days[change_days < end]])):
        course.begin(t, y, stop)
        solver = None
        while stop - t > SHORTEST * stop:
            # Left to itself, LSODA can take a first step that is lost in the rounding of t.
            first = min(FIRST_STEP * t, stop - t) if course.jumps and t else None
            solver = solver or LSODA(
                course, t, y, stop, first, max_step=longest, rtol=rtol, atol=atol
            )
            with warnings.catch_warnings(action="ignore"):
                solver.step()
            stuck = solver.status == "failed" or next(steps) > most + 100 * course.jumps
            if stuck or not np.all(np.abs(solver.y) < BLOWN_UP):
                raise SolverError(_diagnosis(course, t, y.reshape(-1, given.initial.shape[2])))
            path = solver.dense_output()
            if (jump := course.first_jump(t, solver.t, path)) is None:
                t, y = solver.t, solver.y
            else:
                t, y, solver = jump, path(np.array([jump]))[:, 0], None
                course.jump(t, y)
            yield t, y, path
        if t < stop:
            yield stop, y, partial(_still, y)


def _still(y: Array, times: Array) -> Array:
    return np.repeat(y[:, None], len(times), axis=1)


class Slope:
    """The kernel's derivative as a Python function, for one stretch between changes.

    If it is `seldom` called, a plain model's kernel is run without being compiled.
    """

    def __init__(self, given: Scenario, stop: float, seldom: bool = False) -> None:
        model, self.given = given.model, given
        kernel = None if seldom and not model.groups else kernel_for(given)
        width = kernel.width if kernel else 1
        # The change at the end of this stretch belongs to the next.
        self.last = np.nextafter(stop, 0)
        self.smooth = bool(given.changes[:, 2].any())
        self.y, self.out = np.empty((2, len(model.compartments) + len(model.counted), width))
        self.values = np.empty((len(given.values), width))
        self.values[:] = given.at(self.last)[:, 0]
        #: Values by row that replace those of the scenario.
        self.held: dict[int, Array] = {}
        arrays = (self.y, self.values, kernel.mixing.copy() if kernel else np.empty(0), self.out)
        self.pointers: list[Any]
        if kernel:
            self.call = kernel.derivative.ctypes
            self.pointers = [a.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for a in arrays]
        else:
            self.call = np.errstate(all="ignore")(uncompiled(model))
            self.pointers = [a.reshape(-1) for a in arrays]

    def __call__(self, t: float, y: Array) -> Array:
        """dy/dt, for a flat state."""
        groups = self.given.initial.shape[2]
        self.y[:] = y.reshape(-1, groups)
        if self.smooth:
            self.values[:] = self.given.at(min(t, self.last))[:, 0]
        for row, value in self.held.items():
            self.values[row] = value
        self.call(np.float64(t), *self.pointers)
        return self.out[:, :groups].flatten()


def _diagnosis(course: Course, t: float, state: Array) -> str:
    given, model = course.given, course.given.model
    known = dict(zip(model.compartments, state, strict=False))
    known |= dict(zip(model.parameters, given.at(t)[:, 0], strict=True), t=t)
    known |= {model.parameters[row]: value for row, value in course.slope.held.items()}
    for flow, rate in zip(model.flows, model.rates, strict=True):
        if not np.all(np.isfinite(evaluate(rate, known.__getitem__))):
            return (
                f"The rate of {flow}, {flow.rate}, is not a finite number on day {t:.4g}. "
                "Look for a division by zero, such as an empty population, or an overflow."
            )
    largest = np.abs(state[: len(model.compartments)]).max(axis=1)
    return (
        f"No solution could be found past day {t:.4g}, where "
        f"{model.compartments[largest.argmax()]!r} is {largest.max():.3g}. "
        "Look for a rate that grows without bound or is undefined there."
    )
