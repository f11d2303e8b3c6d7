"""A model as a Markov chain: its compiled rates, and runs of it shared out among threads."""

import os
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import cached_property, lru_cache, partial, reduce
from threading import Event
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from tqdm import tqdm

from ..errors import ModelError, SolverError
from ..model import Model, Scenario
from ..model.conditions import When, negated
from ..model.flows import TIME
from ..model.scenario import Array
from . import abreast, jumps
from .cache import compiled, compiled_part
from .codegen import assignments
from .run import evaluate
from .switching import scheduled

#: Roughly the arithmetic between two looks at Ctrl-C: some hundredths of a second.
WORK_BETWEEN_PAUSES = 50_000_000
SECONDS_BEFORE_PROGRESS = 2.0
GENTLE_POWER = 2
#: The module that takes the steps of each method.
METHODS = {"exact": "jumps", "leap": "leaps"}
NUMBERS = (int, float, np.integer, np.floating)

_HEADER = """\
import math
from numba import cfunc, types

pointer = types.CPointer(types.float64)

@cfunc(types.float64(pointer, pointer), cache=True, error_model="numpy")
def rates(inputs, sums):
    least = total = 0.0
"""


class Chain:
    """Runs of a scenario in which each flow moves one person at a time, at its rate.

    A row of `states` holds the compartments and the running totals, each by group, and then
    the world outside, the infections so far and the people infected now. A row of `clocks`
    holds the time, the thinning window, when the infected last fell to zero, and the events.
    """

    def __init__(
        self, given: Scenario, runs: int, seed: Any, threads: int | None, method: str = "exact"
    ) -> None:
        if not (isinstance(method, str) and method in METHODS):
            raise ModelError(f"method must be 'exact' or 'leap', not {method!r}.")
        self.method = method
        self.threads = _cores() if threads is None else whole("threads", threads)
        self.random = generator(seed)
        plain = given.written_out()
        if plain.model.conditions:
            # Where schedules can stand for all the conditions, the rates need no thinning.
            locked, watched = scheduled(plain)
            plain = plain if watched else locked
        self.given = plain
        model, people = plain.model, _whole_people(plain)
        self.kernel = _kernel(model, len(given.model.groups) or 1)
        self.values = np.ascontiguousarray(plain.values[..., 0].T)
        self.changes = _jumps_of(plain)
        timed = any(rate.has(TIME) for rate in model.rates)
        self.drifting = timed or bool(self.changes[..., 3].any())
        self.states = np.zeros((runs, self.kernel.slots))
        self.states[:, : len(people)] = people.T
        self.states[:, -1] = people[self.kernel.infected].sum(axis=0)
        self.states[:, -3] = np.inf
        self.clocks = np.tile([0.0, 1.0, 0.0, 0.0], (runs, 1))
        self.streams = self.random.integers(2**64, size=(runs, 4), dtype=np.uint64)

    def advance(
        self, until: float, bar: tqdm, out: Array | None = None, times: Array | None = None
    ) -> None:
        """Take every run on to day `until`, recording each of `times` in `out` if given.

        Without `out`, the running totals and the count of events are not to be relied on.
        """
        runs, cancelled = len(self.states), Event()
        together = out is None and self._can_go_abreast()
        size = -(-runs // (self.threads if together else 16 * self.threads))
        blocks = iter(range(0, runs, size))
        out = np.empty((runs, 0, 0)) if out is None else out
        times = np.arange(out.shape[1], dtype=float) if times is None else times
        threads = min(self.threads, runs)
        with ThreadPoolExecutor(threads) as pool:
            try:
                work = (self._work, blocks, size, together, float(until), times, out, cancelled)
                pending = {pool.submit(*work) for _ in range(threads)}
                while pending:
                    finished, pending = wait(pending, 0.2, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    bar.update(max(0, self.clocks[:, 0].mean() - bar.n))
            finally:
                cancelled.set()

    def _work(
        self,
        blocks: Iterator[int],
        size: int,
        together: bool,
        until: float,
        times: Array,
        out: Array,
        cancelled: Event,
    ) -> None:
        kernel = self.kernel
        fixed = (kernel.rates, kernel.moves, kernel.tape, kernel.constants)
        runs = (self.values, self.changes, self.states, self.clocks, self.streams, times, out)
        steps = 1 + WORK_BETWEEN_PAUSES // (len(kernel.tape) * (8 if self.drifting else 1) + 10)
        for run in blocks:
            last = min(run + size, len(self.states))
            if together:
                self._go_abreast(run, last, until, steps, cancelled)
            while run < last and not cancelled.is_set():
                run, failed = _driver(self.method).advance(
                    *fixed, *runs, self.drifting, kernel.sharp, until, run, last, steps
                )
                if failed:
                    day = self.clocks[run, 0]
                    raise SolverError(f"Run {run} stopped on day {day:.6g}: {self._fault(run)}")

    def _can_go_abreast(self) -> bool:
        steady = self.given.sets == 1 and not (self.drifting or self.changes.size)
        return steady and self.method == "exact" and len(self.kernel.moves) <= abreast.MOST_FLOWS

    def _go_abreast(
        self, first: int, last: int, until: float, steps: int, cancelled: Event
    ) -> None:
        model, states = self.given.model, self.states[first:last]
        work = abreast.working_space(model, self.values[0], until)
        runs = (self.states, self.clocks, self.streams, len(model.compartments))
        bursts = 1 + steps // (abreast.LANES * abreast.BURST)
        advance = compiled_part("lockstep", "abreast", "jumps").advance
        while first < last and not cancelled.is_set():
            first = advance(self.kernel.burst, work, *runs, first, last, bursts)
        states[:, jumps.INFECTED] = states[:, self.kernel.infected].sum(axis=1)

    def _fault(self, run: int) -> str:
        model, t = self.given.model, self.clocks[run, 0]
        values = self.given.select([run % self.given.sets]).at(t).ravel()
        known = dict(zip(model.compartments, self.states[run], strict=False))
        known |= dict(zip(model.parameters, values, strict=True), t=t)
        rates = [float(evaluate(rate, known.__getitem__)) for rate in self.kernel.expressions]
        for flow, rate in zip(model.flows, rates, strict=True):
            if not jumps.LOWEST < rate < jumps.HIGHEST:
                shown = "infinite" if rate > 0 else f"{rate:g}"
                return (
                    f"the rate of {flow} is {shown}. A rate must be finite and not negative: "
                    "guard it with min or max, or write a flow for each direction."
                )
        for flow, rate in zip(model.flows, rates, strict=True):
            if flow.source and rate > 0 and known[flow.source] == 0:
                return (
                    f"the flow {flow} takes people from {flow.source}, which is empty. "
                    f"Make its rate vanish there, say with a factor min({flow.source}, 1)."
                )
        return "the rates have no finite bound just after it. Cap them with min."


class _Kernel:
    """A model's compiled rates, what each flow does to a state, and a tape that bounds them."""

    def __init__(self, model: Model, groups: int) -> None:
        names, counted = model.compartments, model.counted
        outside = len(names) + len(counted) * groups
        self.model, self.slots = model, outside + 3
        self.infected = [names.index(name) for name in model.infected]
        counters = {name: len(names) + row * groups for row, name in enumerate(counted)}
        self.moves = np.array(
            [
                (
                    *(names.index(end) if end else outside for end in (flow.source, flow.target)),
                    counters[flow.name] + index % groups if flow.name else outside,
                    flow.infection,
                    (flow.target in model.infected) - (flow.source in model.infected),
                )
                for index, flow in enumerate(model.flows)
            ],
            np.int64,
        )
        # Nobody is infected in an empty population, though the rate reads 0/0. With this nudge
        # it is 0, and 1/0 is still too large to pass for a rate.
        nudged = {
            power: (power.base + 1e-120) ** power.exp
            for power in set().union(*(rate.atoms(sp.Pow) for rate in model.rates))
            if power.exp.is_negative and power.base.has(*model.states)
        }
        self.expressions = [rate.xreplace(nudged) for rate in model.rates]
        self.sharp = any(_is_sharp(rate, model.states) for rate in model.rates)
        inputs = (*model.parameters, TIME.name, *names)
        reads = {name: f"inputs[{index}]" for index, name in enumerate(inputs)}
        targets = [f"rate{index}" for index in range(len(model.flows))]
        lines = assignments(targets, self.expressions, reads)
        for index, rate in enumerate(targets):
            lines += [f"total += {rate}", f"sums[{index}] = total", f"least = min(least, {rate})"]
        body = "".join(f"    {line}\n" for line in [*lines, "return least"])
        self.rates = compiled(_HEADER + body).rates
        self.tape, self.constants = _tape(self.expressions, inputs, self.slots - len(names))

    @cached_property
    def burst(self) -> Any:
        """The compiled step for runs taken abreast."""
        return abreast.burst_for(self.model, self.expressions)


def _is_sharp(rate: sp.Expr, states: tuple[sp.Symbol, ...]) -> bool:
    """Whether a small change in a count might make a large one in the rate."""

    def is_gentle(node: sp.Expr) -> bool:
        if node.is_Pow:
            return bool(node.exp.is_number and abs(node.exp) <= GENTLE_POWER)
        if node.is_Add:
            return not any(term.could_extract_minus_sign() for term in node.args)
        return bool(node.is_Mul or node.is_Symbol)

    return not all(is_gentle(node) for node in sp.preorder_traversal(rate) if node.has(*states))


def _tape(rates: list[sp.Expr], inputs: tuple[str, ...], spare: int) -> tuple[Any, Array]:
    """The sum of the rates as (operation, left, right, result) lines, and their registers."""
    places = {sp.Symbol(name): index for index, name in enumerate(inputs)}
    registers, lines = [0.0] * (len(inputs) + spare), []

    def store(value: float) -> int:
        registers.append(value)
        return len(registers) - 1

    def emit(kind: str, left: int, right: int) -> int:
        operation = getattr(jumps, kind.upper())
        lines.append((operation, left, right, store(0.0)))
        return lines[-1][-1]

    def place(node: sp.Expr) -> int:
        if node not in places and node.is_number:
            places[node] = store(float(node))
        elif node not in places and isinstance(node, When):
            test, then, otherwise = node.args
            first = emit("gate", place(test), place(then))
            places[node] = emit("add", first, emit("gate", place(negated(test)), place(otherwise)))
        elif node not in places:
            first, *others = map(place, node.args)
            places[node] = reduce(partial(emit, type(node).__name__), others or [first], first)
        return places[node]

    reduce(partial(emit, "add"), map(place, rates), store(0.0))
    return np.array(lines, np.int64), np.array(registers)


def _jumps_of(given: Scenario) -> Array:
    """Each set's changes as (parameter, day, change of level, width)."""
    day, level, width = given.changes[..., 0].swapaxes(0, 1)
    rows = given.changed[:, None]
    follows = np.diff(rows, axis=0, prepend=-1) == 0
    before = np.where(follows, np.roll(level, 1, axis=0), given.values[given.changed, :, 0])
    return np.array([rows + 0 * day, day, level - before, width]).T.copy()


def _whole_people(given: Scenario) -> Array:
    start = given.initial[..., 0]
    people = start.round()
    odd = ~np.isclose(start, people, rtol=1e-14, atol=1e-9) | (people >= 2**53)
    for row, column in np.argwhere(odd):
        raise ModelError(
            f"The initial {given.model.compartments[row]!r} is {start[row, column]:.15g}, but a "
            "stochastic run counts whole people, fewer than 2**53. Round it; in a stratified "
            "model, give a number for each group."
        )
    return people


def whole(name: str, count: Any, least: int = 1) -> int:
    """`count` as an int, if it is a whole number of at least `least`."""
    if not (isinstance(count, NUMBERS) and least <= count < np.inf and count == int(count)):
        raise ModelError(f"{name} must be a whole number of at least {least}, not {count!r}.")
    return int(count)


def generator(seed: Any) -> np.random.Generator:
    """numpy's generator for a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed must be a whole number of 0 or more, not {seed!r}.") from None


def progress_bar(days: float, wanted: bool) -> tqdm:
    """A bar over the days simulated, which only a long wait brings into view."""
    return tqdm(
        total=days,
        bar_format="Simulating {l_bar}{bar}| {elapsed}<{remaining}",
        delay=SECONDS_BEFORE_PROGRESS,
        disable=not wanted,
        leave=False,
        miniters=0,
    )


def _cores() -> int:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(allowed) or os.cpu_count() or 1


_kernel = lru_cache(maxsize=64)(_Kernel)


def _driver(method: str) -> ModuleType:
    swap = "jumps as method", f"{METHODS[method]} as method"
    return compiled_part("driver", "jumps", METHODS[method], swap=swap)
