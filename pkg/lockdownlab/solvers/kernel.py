"""Generate a model's compiled derivative from its flows, and run the stepper over it."""

import ctypes
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from itertools import count
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ..model import Model, Scenario, Stratified
from ..model.scenario import Array
from . import interpreted
from .cache import compiled, compiled_part
from .codegen import assignments, loop
from .times import longest_step, spare_steps
from .vectors import VECTOR

#: Parameter sets solved together: as many as suit the processor's fastest cache.
LANES = 32
#: Contacts with so many groups are summed in one line. A loop over them would not vectorise.
BAND = 16
#: Waking numba takes longer than a small job, even with a full cache. So a process runs its first
#: jobs of one set as Python, if they are within these sizes.
SMALL_JOBS, SMALL_ROWS, SMALL_TIMES, SMALL_STEPS = 3, 16, 1001, 500

HEADER = """\
import math
from numba import cfunc, types

pointer = types.CPointer(types.float64)
signature = types.void(types.float64, pointer, pointer, pointer, pointer)

"""
DECORATOR = """\
@cfunc(signature, cache=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
"""
#: For one lane, so that `interpreted` rounds as the compiled code does.
STRICT = '@cfunc(signature, cache=True, error_model="numpy")\n'
_small_jobs = count()
_kernels: "WeakKeyDictionary[Model, dict[int, Kernel]]" = WeakKeyDictionary()


class Kernel:
    """A model's derivative. Its rows are the compartments, then a running total of each count."""

    def __init__(self, model: Model, width: int) -> None:
        self.rows, self.width = len(model.compartments) + len(model.counted), width
        self.coupled = isinstance(model, Stratified)
        self.infected = np.array([model.compartments.index(n) for n in model.infected], np.int64)
        self.mixing = np.empty(0)
        if isinstance(model, Stratified):
            scratch = np.zeros(2 * len(model.hazards) * width)
            self.mixing = np.concatenate([scratch, *(m.T.ravel() for m in model.contacts.values())])
        self.source = source(model, width)
        #: Working memory that no thread is using. Allocating it costs as much as a small solve.
        self._idle: list[tuple[NDArray[Any], ...]] = []

    @cached_property
    def derivative(self) -> Any:
        """The compiled function."""
        return compiled(self.source).derivative

    @cached_property
    def address(self) -> int:
        """Where a stepper finds `derivative`."""
        return self.derivative.address

    def solve(self, given: Scenario, times: Array, rtol: float) -> tuple[Array, list[int]]:
        """The solution as (rows, times, sets, groups), and the sets that were not solved."""
        if self.width == 1 and _may_interpret(self, times):
            # Whatever Python cannot finish quickly is left to the compiler.
            with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                plain = interpreted.stepper(), uncompiled(given.model, math)
                out, unsolved = self._step(*plain, given, times, rtol, SMALL_STEPS)
                if not unsolved:
                    return out, []
        # Past this many steps the problem is stiff, and an implicit method is the faster.
        most = 10_000 + spare_steps(times) + 20 * len(given.changed) * self.width
        return self._step(_stepper(), self.address, given, times, rtol, most)

    def _step(
        self, stepper: Any, derivative: Any, given: Scenario, times: Array, rtol: float, most: int
    ) -> tuple[Array, list[int]]:
        width, (_, sets, groups) = self.width, given.initial.shape
        out = aligned(self.rows, len(times), sets, groups)
        solved = np.empty(-(-sets * groups // width), bool)
        try:
            memory = self._idle.pop()
        except IndexError:
            now, lanes = aligned(len(given.values) * width), np.empty(width, np.int64)
            mixing = aligned(len(self.mixing))
            mixing[:] = self.mixing
            work = workspace(stepper.WORK_ROWS, self.rows * width)
            memory = (mixing, work, now, lanes, np.empty(width))
        failed = stepper.solve(
            derivative,
            by_lanes(given.values, sets * groups),
            by_lanes(given.initial, sets * groups),
            given.changed,
            by_lanes(given.changes, 3, sets * groups),
            self.infected,
            self.coupled,
            rtol,
            longest_step(given.model, times[-1]),
            most,
            times,
            *memory,
            out.reshape(self.rows, len(times), -1),
            solved,
        )
        self._idle.append(memory)
        return out, np.flatnonzero(
            ~solved.repeat(width // groups)[:sets]
        ).tolist() if failed else []


def _may_interpret(kernel: Kernel, times: Array) -> bool:
    """Whether this is one of the first small jobs, and the compiled stepper is not yet loaded."""
    small = not kernel.coupled and kernel.rows <= SMALL_ROWS and len(times) <= SMALL_TIMES
    return small and next(_small_jobs) < SMALL_JOBS and not _stepper.cache_info().currsize


def kernel_for(given: Scenario) -> Kernel:
    """The kernel that suits a scenario, from memory, from disk, or compiled now."""
    width = len(given.model.groups) or (LANES if given.sets > 1 else 1)
    try:
        return _kernels[given.model][width]
    except KeyError:
        return _kernels.setdefault(given.model, {}).setdefault(width, Kernel(given.model, width))


@lru_cache(maxsize=64)
def uncompiled(model: Model, library: ModuleType = np) -> Callable[..., None]:
    """A plain model's kernel as Python, for so few calls that compiling would not pay.

    numpy gives NaN and infinity where the compiled kernel does. `math` gives the same last digit.
    """
    names: dict[str, Any] = {"math": library}
    exec(_function(model, 1), names)
    return names["derivative"]


def source(model: Model, width: int) -> str:
    """The numba source of the derivative, over `width` lanes."""
    return HEADER + (DECORATOR if width > 1 else STRICT) + _function(model, width)


def places(model: Model, width: int) -> dict[str, str]:
    """The source that reads each name in lane i."""
    reads = {"t": "t"}
    for array, names in (("y", model.compartments), ("p", model.parameters)):
        reads |= {name: f"{array}[{row * width} + i]" for row, name in enumerate(names)}
    return reads


def _function(model: Model, width: int) -> str:
    reads = places(model, width)
    rates, lines = list(model.rates), []
    if isinstance(model, Stratified):
        lines = _mixing(model, reads)
        for slot, index in enumerate(model.hazards):
            force = sp.Symbol(f"force {slot}")
            reads[force.name] = f"mixing[{(2 * slot + 1) * width} + i]"
            rates[index] = sp.Symbol(model.flows[index].source) * force
    moved = [sp.Symbol(f"flow{index}") for index in range(len(rates))]
    counts = [
        sum(rate for rate, flow in zip(moved, model.flows, strict=True) if flow.name == name)
        for name in model.counted
    ]
    body = assignments([rate.name for rate in moved], rates, reads)
    for row, change in enumerate([*model.balance(moved).values(), *counts]):
        body.append(f"out[{row * width} + i] = {change}")
    lines = [f"    {line}\n" for line in [*lines, *loop("i", width, body)]]
    return "".join(["def derivative(t, y, p, mixing, out):\n", *lines])


def _mixing(model: Stratified, reads: dict[str, str]) -> list[str]:
    """`mixing` holds a hazard and a force for each infection flow, then the transposed matrices."""
    size, flows = len(model.groups), len(model.hazards)
    targets = ["people", *(f"hazard{slot}" for slot in range(flows))]
    risks = assignments(targets, [sp.Add(*model.states), *model.hazards.values()], reads)
    weights = [
        f"weight{number} = p[{model.parameters.index(setting) * size}]"
        for number, setting in enumerate(model.contacts)
    ]
    sums, (bands, rest) = [], divmod(size, BAND)
    for slot in range(flows):
        hazards, force = 2 * slot * size, f"mixing[{(2 * slot + 1) * size} + i]"
        # An empty group poses no risk, though its rate reads 0/0.
        risks += [f"mixing[{hazards} + i] = hazard{slot} if people != 0 else 0.0", f"{force} = 0.0"]
        if bands:
            sums += loop("band", bands, _band(model, hazards, force, f"{BAND} * band", BAND))
        if rest:
            sums += _band(model, hazards, force, str(size - rest), rest)
    return [*weights, *loop("i", size, risks), *sums]


def _band(model: Stratified, hazards: int, force: str, first: str, count: int) -> list[str]:
    """Lines that add to each group's force what it meets in `count` groups from `first` on."""
    size, settings = len(model.groups), []
    for number in range(len(model.contacts)):
        matrix = (2 * len(model.hazards) + number * size) * size
        terms = (f"met{j} * mixing[{matrix + size * j} + at]" for j in range(count))
        settings.append(f"weight{number} * ({' + '.join(terms)})")
    return [
        *(f"met{j} = mixing[{hazards + j} + {first}]" for j in range(count)),
        *loop("i", size, [f"at = {size} * {first} + i", f"{force} += {' + '.join(settings)}"]),
    ]


def by_lanes(array: Array, *shape: int) -> Array:
    """An array with its sets and groups as one last axis."""
    return array.ravel().reshape(-1, *shape)


def workspace(rows: int, size: int) -> Array:
    """Rows of whole vectors."""
    work = aligned(rows, size + -size % VECTOR)
    work[:] = 0
    return work


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    block = np.empty(math.prod(shape) + 8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(block.data))
    return np.ndarray(shape, buffer=block, offset=-address % 64)


@cache
def _stepper() -> ModuleType:
    return compiled_part("stepper", "blocks", "vectors")
