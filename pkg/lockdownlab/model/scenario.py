"""Check the values given to a model, and bring them into the one shape that solvers take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError, suggestion
from .doubts import warn
from .flows import Model, definition_order
from .groups import ByGroup, Stratified, check_balance
from .labels import are_names, is_pandas, labels_of, matching, positions
from .parsing import as_function, parse
from .schedules import Schedule

Array = NDArray[np.float64]
Values = Mapping[str, Any]
#: What a sampler gives at every step. Such values hold neither names nor labels.
_BARE = (float, np.ndarray, np.float64)
_INFINITY = 0x7FF << 52


@dataclass
class Scenario:
    """A model with checked numbers. Arrays end in (sets, groups); a plain model has one group.

    `values` has a row for each of ``model.parameters``, holding a schedule's first level, and
    `initial` one for each compartment. `changes` has a (day, level, width) block for each change
    of a schedule, in order of day within a parameter; `changed` gives that parameter's row.
    """

    model: Model
    values: Array
    initial: Array
    changed: NDArray[np.int64]
    changes: Array
    batched: bool

    @property
    def sets(self) -> int:
        """How many parameter sets there are."""
        return self.initial.shape[1]

    def at(self, t: float) -> Array:
        """`values` with every schedule read on day `t`."""
        values = self.values.copy()
        for row in set(self.changed.tolist()):
            values[row] = self.schedule(row)(t)
        return values

    def schedule(self, row: int) -> Schedule:
        """The course of one parameter; a constant is a schedule without changes."""
        return Schedule(self.values[row], self.changes[self.changed == row])

    def select(self, sets: Any) -> "Scenario":
        """Some of the parameter sets, chosen by a slice or a list."""
        values, initial = self.values[:, sets], self.initial[:, sets]
        changes = self.changes[:, :, sets]
        return Scenario(self.model, values, initial, self.changed, changes, self.batched)

    def written_out(self) -> "Scenario":
        """The same scenario for `Stratified.written_out`. A plain one is returned as it is."""
        if not isinstance(self.model, Stratified):
            return self
        model, plain = self.model, self.model.written_out
        origins = [
            (name, "0") if name in model.contacts else name.rsplit("_", 1)
            for name in plain.parameters
        ]
        sources = [(model.parameters.index(name), int(group)) for name, group in origins]
        moves = [
            (new_row, self.changes[index, :, :, group])
            for new_row, (row, group) in enumerate(sources)
            for index in np.flatnonzero(self.changed == row)
        ]
        return Scenario(
            plain,
            np.reshape([self.values[row, :, group] for row, group in sources], (-1, self.sets, 1)),
            self.initial.transpose(0, 2, 1).reshape(-1, self.sets, 1),
            np.array([row for row, _ in moves], np.int64),
            np.reshape([change for _, change in moves], (-1, 3, self.sets, 1)),
            self.batched,
        )


def scenario(model: Model, params: Values, initial: Values | None = None) -> Scenario:
    """Check `params` and `initial` against a model.

    A value is a number, an array of parameter sets, a `ByGroup`, a schedule (parameters only),
    or arithmetic on other names in `params`. In a stratified model an initial array runs over
    the groups, and a single initial number is shared out in proportion to the population.
    Labels decide the order: a dict or a Series goes by the names of the groups, and several
    Series of parameter sets follow the first.
    """
    initial = {} if initial is None else initial
    params = _checked_names(model, params, initial)
    reader = _Reader(model)
    given = reader.read_params(params)
    start = {name: reader.read_initial(name, value) for name, value in initial.items()}
    shape, split = (reader.sets or 1, reader.groups), len(model.parameters)

    # Plain numbers are filled in all at once, since a sampler comes here at every step.
    entries = [given[name] for name in model.parameters]
    entries += [start.get(name, 0.0) for name in model.compartments]
    rows = np.empty((len(entries), *shape))
    rows.T[...] = [value if type(value) is float else 0.0 for value in entries]
    changed, changes = [], [np.empty((0, 3, *shape))]
    for row, value in enumerate(entries):
        if type(value) is not float:
            if isinstance(value, Schedule):
                changed += [row] * len(value.changes)
                changes.append(_change_table(model.parameters[row], value, shape))
                value = value.first
            rows[row] = value
    if not _surely_valid(rows):
        labels = [f"The parameter {name!r}" for name in model.parameters]
        labels += [f"The initial {name!r}" for name in model.compartments]
        # A schedule stops at zero, so only a constant can be negative.
        constant = set(range(split)).difference(changed)
        signed = [row for row in constant if model.parameters[row] in model.signed]
        sizes = rows.copy()
        sizes[signed] = abs(rows[signed])
        _require_non_negative(sizes, labels)
    if start and isinstance(model, Stratified) and model.population is None:
        check_balance(model.contacts, rows[split:, 0].sum(axis=0))
    table = np.concatenate(changes) if changed else changes[0]
    return Scenario(
        model, rows[:split], rows[split:], np.array(changed, np.int64), table, bool(reader.sets)
    )


def in_group_order(model: Model, values: Values) -> dict[str, Any]:
    """`params` or `initial`, with whatever is labelled by group as a plain, ordered `ByGroup`."""
    if not model.groups:
        return {**values}
    reader = _Reader(model)

    def ordered(name: str, value: Any) -> Any:
        if isinstance(value, Schedule):
            return value.map(lambda entry: ordered(name, entry))
        if reader.names_groups(value):
            value = ByGroup(value)
        if isinstance(value, ByGroup) and value.labels is not None:
            return ByGroup(reader.ordered(name, value))
        return value

    return {name: ordered(name, value) for name, value in {**values}.items()}


def names_used(*values: Any) -> set[str]:
    """The names that the arithmetic in these values and schedules refers to."""
    names: set[str] = set()
    for value in values:
        if isinstance(value, str):
            names.update(_formula(value)[0])
        elif isinstance(value, Schedule):
            names |= names_used(*value.entries())
        elif isinstance(value, ByGroup):
            names |= names_used(*value.texts())
        elif isinstance(value, Mapping | list | tuple):
            names |= names_used(ByGroup(value))
    return names


def names_reached(names: Iterable[str], params: Values) -> set[str]:
    """These names, and all that their values in `params` rest on."""
    names = set(names)
    while more := names_used(*(params.get(name) for name in names)) - names:
        names |= more
    return names


@lru_cache(maxsize=1024)
def _formula(text: str) -> Any:
    return as_function(parse(text))


def _checked_names(model: Model, params: Values, initial: Values) -> dict[str, Any]:
    if not isinstance(model, Model):
        raise ModelError(f"Expected a Model, not {type(model).__name__}.")
    for label, given in (("params", params), ("initial", initial)):
        if not hasattr(given, "items"):
            raise ModelError(f"{label} must map names to values, not be a {type(given).__name__}.")
    params, initial = {**model.defaults, **params}, {**initial}
    others = [value for value in (*params.values(), *initial.values()) if type(value) not in _BARE]
    needed = names_used(*others).union(model.parameters)
    if params.keys() == needed and not initial.keys() - model.compartments:
        return params
    problems = [
        f"{model.name} has no parameter {name!r}.{suggestion(name, needed)}"
        for name in params
        if name not in needed
    ]
    for name in sorted(needed - params.keys()):
        alike = [c for c in model.compartments if c.casefold() == name.casefold()]
        hint = " For the constant, give it numpy.pi." if name == "pi" else suggestion(name, alike)
        problems.append(f"The parameter {name!r} needs a value.{hint}")
    problems += [
        f"{name!r} in initial is not a compartment.{suggestion(name, model.compartments)}"
        for name in initial
        if name not in model.compartments
    ]
    raise ModelError(" ".join(problems))


class _Reader:
    """Turns each given value into a number, or an array that broadcasts to (sets, groups)."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.groups = len(model.groups) or 1
        self.sets = 0
        self.sized_by = ""
        #: The name and the index of the first Series of parameter sets.
        self.first_series: tuple[str, Any] | None = None
        self.known: dict[str, Any] = {}

    def read_params(self, params: dict[str, Any]) -> dict[str, Any]:
        self.known, derived = params.copy(), {}
        for name, value in params.items():
            if type(value) is float:
                continue
            if type(value) in _BARE:
                self.known[name] = self.read_bare(name, value)
            elif isinstance(value, (str, Schedule)) or names_used(value):
                derived[name] = names_used(value)
            else:
                self.known[name] = self.read(name, value)
        for name in definition_order(derived) if derived else ():
            self.known[name] = self.read(name, params[name])
        for name in getattr(self.model, "contacts", ()):
            if self.varies_by_group(self.known[name]):
                raise ModelError(f"The weight {name!r} cannot vary by group; scale its matrix.")
        return self.known

    def read_initial(self, name: str, value: Any) -> Any:
        if type(value) is float and not self.model.groups:
            return value
        if self.model.groups and (isinstance(value, Mapping) or np.ndim(value)):
            value = ByGroup(value)
        value = self.read(name, value)
        if isinstance(value, Schedule):
            raise ModelError(f"The initial {name!r} cannot be a schedule; give a number.")
        if self.groups == 1 or self.varies_by_group(value) or not np.any(value):
            return value
        population = getattr(self.model, "population", None)
        if population is None:
            raise ModelError(
                f"Give the initial {name!r} for each group, or stratify with a population "
                "to share it out by."
            )
        return value * (population / population.sum())

    def varies_by_group(self, value: Any) -> bool:
        entries = value.entries() if isinstance(value, Schedule) else [value]
        return any(getattr(entry, "ndim", 0) and entry.shape[-1] > 1 for entry in entries)

    def read(self, name: str, value: Any) -> Any:
        if isinstance(value, (float, int)):
            return float(value)
        if isinstance(value, str):
            return self.evaluate(name, value)
        if isinstance(value, Schedule):
            schedule = value.map(lambda entry: self.read(name, entry))
            if any(isinstance(entry, Schedule) for entry in schedule.entries()):
                raise ModelError(f"The schedule of {name!r} holds another; give it numbers.")
            return schedule
        if self.names_groups(value):
            value = ByGroup(value)
        if isinstance(value, ByGroup):
            return self.read_by_group(name, value)
        array = _floats(name, value)
        if array.ndim > 1:
            raise ModelError(f"{name!r} has shape {array.shape}; give a number or a flat array.")
        if not array.ndim:
            return float(array)
        return self.counted(name, self.aligned(name, value, array)[:, None])

    def read_bare(self, name: str, value: Any) -> Any:
        if value.ndim == 1 and value.dtype == float:
            return self.counted(name, value[:, None])
        return self.read(name, value)

    def read_by_group(self, name: str, value: ByGroup) -> Array:
        array = self.ordered(name, value)
        if array.dtype == object:
            return self.side_by_side(name, array)
        if array.ndim == 1:
            return array[None]
        return self.counted(name, self.aligned(name, value.values, array))

    def names_groups(self, value: Any) -> bool:
        """Whether a bare value is labelled by group, and so is no batch of parameter sets."""
        groups = self.model.groups
        labels = labels_of(value) if groups else None
        if labels is None:
            return False
        if not is_pandas(value, "Series"):
            return True
        if not (are_names(labels) and are_names(groups)):
            return False
        # Whole numbers may be the row numbers of a table of draws, so all of them must match.
        some_match = value.index.dtype.kind not in "iu" and not set(groups).isdisjoint(labels)
        return some_match or matching(labels, groups) is not None

    def ordered(self, name: str, value: ByGroup) -> Array:
        groups = self.model.groups
        array = np.array(value.values, object) if value.texts() else _floats(name, value.values)
        order = positions(value.labels, groups, repr(name)) if groups else []
        if array.ndim not in (1, 2) or array.shape[-1] != len(groups):
            raise ModelError(
                f"{name!r} has shape {array.shape}, but {self.model.name} has "
                f"{len(groups) or 'no'} groups."
            )
        return array if value.labels is None else array[..., order]

    def side_by_side(self, name: str, entries: Iterable[Any]) -> Array:
        """One entry for each group, of which some are arithmetic, as (sets, groups)."""
        columns = [self.read(name, entry) for entry in entries]
        if any(isinstance(column, Schedule) for column in columns):
            raise ModelError(f"Put the ByGroup of {name!r} inside the schedule, not the reverse.")
        shape = self.sets or 1, self.groups
        own = [np.broadcast_to(column, shape)[:, group] for group, column in enumerate(columns)]
        return np.stack(own, axis=1)

    def aligned(self, name: str, value: Any, array: Array) -> Array:
        """The parameter sets of a Series or a table, in the order of the first that was given."""
        if not is_pandas(value, "Series", "DataFrame"):
            return array
        self.first_series = self.first_series or (name, value.index)
        leader, index = self.first_series
        if len(index) != len(value) or index.equals(value.index):
            return array
        if index.is_unique and value.index.is_unique and index.isin(value.index).all():
            return array[value.index.get_indexer(index)]
        if not (is_pandas(index, "RangeIndex") or is_pandas(value.index, "RangeIndex")):
            warn(f"{name!r} and {leader!r} have different labels, so they are paired in order.")
        return array

    def evaluate(self, name: str, text: str) -> Any:
        names, function = _formula(text)
        inputs = [self.known[used] for used in names]
        if text.strip() in names:
            return inputs[0]
        if any(isinstance(value, Schedule) for value in inputs):
            raise ModelError(
                f"{name!r} does arithmetic on a schedule ({text}); do it in the model's rates, "
                "or inside the schedule."
            )
        with np.errstate(all="ignore"):
            return np.asarray(function(*map(np.asarray, inputs)), float)[()]

    def counted(self, name: str, array: Array) -> Array:
        if not len(array):
            raise ModelError(f"{name!r} is an empty array; give at least one value.")
        if self.sets and self.sets != len(array):
            raise ModelError(
                f"{name!r} has {len(array)} values but {self.sized_by!r} has {self.sets}; "
                "arrays must have one value for each parameter set."
            )
        self.sets, self.sized_by = len(array), name
        return array


def _floats(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiubO":
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise ModelError(f"{name!r} must be a number, an array or a schedule, not {value!r}.")


def _change_table(name: str, schedule: Schedule, shape: tuple[int, int]) -> Array:
    table = np.empty((len(schedule.changes), 3, *shape))
    for block, change in zip(table, schedule.changes, strict=True):
        block[0], block[1], block[2] = change
    if not _surely_valid(table):
        labels = (f"A {part} in the schedule of {name!r}" for part in ("day", "level", "width"))
        _require_non_negative(table.swapaxes(0, 1), labels)
    if len(table) > 1 and (table[1:, 0] < table[:-1, 0]).any():
        table = np.take_along_axis(table, np.argsort(table[:, :1], axis=0, kind="stable"), axis=0)
    return table


def _surely_valid(array: Array) -> bool:
    """One pass: read as an integer, a negative number or a NaN lies above infinity."""
    bits = array.view(np.uint64)
    return not bits.size or bits.item(bits.argmax()) < _INFINITY


def _require_non_negative(rows: Array, labels: Iterable[str]) -> None:
    for row, label in zip(rows, labels, strict=True):
        bad = row[~(np.isfinite(row) & (row >= 0))]
        if bad.size:
            shown = "NaN" if np.isnan(bad[0]) else f"{bad[0]:g}"
            raise ModelError(f"{label} is {shown}; it must be finite and not negative.")
