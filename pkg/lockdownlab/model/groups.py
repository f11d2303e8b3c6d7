"""Split any model into groups that meet through contact matrices."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from ..errors import ModelError
from .conditions import When
from .doubts import warn
from .flows import TIME, Flow, Model
from .labels import (
    Labels,
    are_names,
    as_labels,
    is_pandas,
    labels_of,
    numbered,
    positions,
    unlabelled,
)
from .parsing import NAME, text_of

MAX_GROUPS = 256
#: Surveys never balance exactly. A matrix looks transposed if more than this share of its
#: contacts is not returned, and turning it round leaves less than `MUCH_BETTER` of that.
UNRETURNED = 0.02
MUCH_BETTER = 0.5


class ByGroup:
    """A parameter with one value for each group. (A bare array is a batch of parameter sets.)

    A dict or a Series goes by its labels, and a table of parameter sets by its columns. An array
    is in the order of the groups, or else in that of `labels`. An entry may be arithmetic on
    other names in `params`, which lets a fit or a slider move it.
    """

    def __init__(self, values: Any, labels: Iterable[str] | None = None) -> None:
        self.values = unlabelled(values)
        self.labels = labels_of(values) if labels is None else as_labels(labels)

    def texts(self) -> list[str]:
        """The entries that are arithmetic."""
        numeric = getattr(getattr(self.values, "dtype", None), "kind", "O") in "fiub"
        whole = isinstance(self.values, str) or is_pandas(self.values, "DataFrame")
        if numeric or whole or not np.iterable(self.values):
            return []
        return [entry for entry in self.values if isinstance(entry, str)]

    def __repr__(self) -> str:
        if self.labels is None:
            return f"ByGroup({self.values!r})"
        return f"ByGroup({np.asarray(self.values).tolist()!r}, labels={self.labels!r})"


class Stratified(Model):
    """A model in groups; make one with `stratify`. Its flows are those of a single group."""

    def __init__(
        self,
        base: Model,
        contacts: Mapping[str, NDArray[np.float64]],
        groups: tuple[str, ...],
        population: NDArray[np.float64] | None,
    ) -> None:
        super().__init__(
            f"{base.name} in {len(groups)} groups",
            base.compartments,
            base.infected,
            base.flows,
            base.where,
            base.disease_free,
        )
        self.base, self.groups, self.population = base, groups, population
        self.contacts = dict(contacts)
        self.defaults = {**base.defaults, **dict.fromkeys(contacts, 1.0)}
        self.parameters = (*base.parameters, *contacts)
        #: For each infection flow, by position: the risk per contact that a group poses.
        self.hazards = {
            index: _hazard(flow, self.rates[index])
            for index, flow in enumerate(self.flows)
            if flow.infection
        }

    def contact_matrix(self, weights: Mapping[str, float] | None = None) -> NDArray[np.float64]:
        """C = sum of weight * matrix over the settings; a setting left out has weight 1."""
        scaled = [(weights or {}).get(key, 1) * matrix for key, matrix in self.contacts.items()]
        return np.sum(scaled, axis=0)

    @cached_property
    def written_out(self) -> Model:
        """The same system as a plain model, in which ``S_3`` is S in group 3.

        Its parameters are numbered likewise, apart from the weights of the settings.
        `Scenario.written_out` gives the matching values.
        """
        numbers = range(len(self.groups))
        local = (*self.compartments, *self.base.parameters)
        renames = [{sp.Symbol(n): sp.Symbol(f"{n}_{i}") for n in local} for i in numbers]
        where, flows = {}, []
        for index, (flow, rate) in enumerate(zip(self.flows, self.rates, strict=True)):
            for i in numbers:
                if index in self.hazards:
                    where[f"hazard{index}of{i}"] = text_of(self.hazards[index].xreplace(renames[i]))
                    met = " + ".join(f"{self._meetings(i, j)}*hazard{index}of{j}" for j in numbers)
                    text = f"{flow.source}_{i}*({met})"
                else:
                    text = text_of(rate.xreplace(renames[i]))
                source, target = (end and f"{end}_{i}" for end in (flow.source, flow.target))
                flows.append(replace(flow, source=source, target=target, rate=text))
        return Model(
            self.name,
            [f"{name}_{i}" for name in self.compartments for i in numbers],
            [f"{name}_{i}" for name in self.infected for i in numbers],
            flows,
            where,
            {
                f"{name}_{i}": value.xreplace(renames[i])
                for name, value in self.disease_free.items()
                for i in numbers
            },
        )

    def _meetings(self, i: int, j: int) -> str:
        return f"({' + '.join(f'{m[i, j]}*{key}' for key, m in self.contacts.items())})"


def stratify(
    model: Model,
    contacts: Mapping[str, ArrayLike] | ArrayLike,
    population: ArrayLike | None = None,
    groups: Iterable[str] | None = None,
) -> Stratified:
    """Infections in group i = S_i * sum over j of C_ij * h_j; other flows stay within a group.

    h_j is an infection flow's rate divided by its source, worked out in group j: beta*I_j/N_j
    for ``beta*S*I/N``. C_ij is the daily contacts of one person in group i with group j.

    `contacts` is a matrix, or one for each setting. Each setting becomes a parameter that
    weights its matrix, 1 unless given: ``{"school": Steps({0: 1, 21: 0})}`` closes schools.
    `population` is the size of each group. `groups` names them; by default the labels of
    `population` do, or else those of the contacts. Whatever has labels is matched by them.
    Births and constants apply to each group in full, so give them as `ByGroup`.
    """
    if model.groups:
        raise ModelError(f"{model.name} is stratified already; stratify its base model instead.")
    if not any(flow.infection for flow in model.flows):
        raise ModelError(f"No flow of {model.name} has infection=True, so groups cannot meet.")
    given = contacts if isinstance(contacts, Mapping) else {"contacts": contacts}
    if not given:
        raise ModelError("contacts is empty; give at least one matrix.")
    matrices = _matrices(model, given)
    size = len(next(iter(matrices.values())))
    sizes = None if population is None else _counts(unlabelled(population), "population")
    if sizes is not None and (sizes.shape != (size,) or not sizes.any()):
        raise ModelError(f"population must give the size of each of the {size} groups.")
    axes = {key: _axes(matrix) for key, matrix in given.items()}
    found = [labels_of(population), *(labels for pair in axes.values() for labels in pair)]
    own = next((labels for labels in found if labels and are_names(labels)), numbered(size))
    names = own if groups is None else as_labels(groups)
    if len(names) != size or len(set(names)) != size:
        raise ModelError(f"groups must be {size} different names, not {names}.")
    # Names that the input does not use rename its groups, in its own order.
    order = own if set(names).isdisjoint(own) else names
    if sizes is not None:
        sizes = sizes[positions(labels_of(population), order, "population")]
    for key, pair in axes.items():
        matrices[key] = _in_order(matrices[key], pair, order, f"contacts[{key!r}]")
    if sizes is not None:
        check_balance(matrices, sizes)
    return Stratified(model, matrices, names, sizes)


def _matrices(model: Model, given: Mapping[str, ArrayLike]) -> dict[str, NDArray[np.float64]]:
    taken = {*model.compartments, *model.parameters, *model.where, TIME.name}
    matrices = {key: _counts(matrix, f"contacts[{key!r}]") for key, matrix in given.items()}
    size = len(np.atleast_1d(next(iter(matrices.values()))))
    if not 0 < size <= MAX_GROUPS:
        raise ModelError(f"The contacts have {size:,} groups; the limit is 1 to {MAX_GROUPS}.")
    for key, matrix in matrices.items():
        if not (isinstance(key, str) and NAME.fullmatch(key)) or key in taken:
            raise ModelError(f"The setting {key!r} needs a plain name that the model does not use.")
        if matrix.shape != (size, size):
            raise ModelError(f"contacts[{key!r}] has shape {matrix.shape}, not {size} by {size}.")
    return matrices


def _axes(matrix: Any) -> tuple[Labels | None, Labels | None]:
    """The labels of the rows and the columns. If only one side has names, they serve for both."""
    if not is_pandas(matrix, "DataFrame"):
        return None, None
    rows, columns = as_labels(matrix.index), as_labels(matrix.columns)
    if set(rows) == set(columns):
        return rows, columns
    return (rows if are_names(rows) else columns), (columns if are_names(columns) else rows)


def _in_order(
    matrix: NDArray[np.float64], axes: tuple[Labels | None, ...], groups: Labels, what: str
) -> NDArray[np.float64]:
    places: list[list[int]] = []
    for labels in axes:
        try:
            places.append(positions(labels, groups, what))
        except ModelError:
            if not set(groups).isdisjoint(labels or ()):
                raise
            # Published matrices often have headings of their own, such as X1 to X16.
            warn(f"The labels of {what} name no group, so it is read in the order given.")
            places.append(places[0] if places else list(range(len(groups))))
    return matrix[np.ix_(*places)]


def check_balance(contacts: Mapping[str, NDArray[np.float64]], sizes: NDArray[np.float64]) -> None:
    """Warn if N_i C_ij = N_j C_ji is much nearer to the truth with a matrix transposed."""

    def unreturned(matrix: NDArray[np.float64]) -> float:
        meetings = sizes[:, None] * matrix
        return float(np.abs(meetings - meetings.T).sum() / (2 * meetings.sum() or 1))

    for key, matrix in contacts.items():
        given, turned = unreturned(matrix), unreturned(matrix.T)
        if given > UNRETURNED and turned < MUCH_BETTER * given:
            warn(
                f"contacts[{key!r}] looks transposed: {given:.0%} of its contacts are not "
                f"returned, against {turned:.0%} the other way round. Row i must hold the daily "
                "contacts of one person in group i."
            )


def _counts(values: ArrayLike, label: str) -> NDArray[np.float64]:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise ModelError(f"{label} must be an array of numbers.") from None
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise ModelError(f"{label} holds a negative, infinite or NaN value.")
    return array


def _hazard(flow: Flow, rate: sp.Expr) -> sp.Expr:
    source = sp.Symbol(flow.source or "")
    if flow.source is None or rate.subs(source, 0) != 0:
        raise ModelError(
            f"The infection flow {flow} cannot be stratified: its rate must be its source "
            "times a risk of infection, as in beta*S*I/N."
        )
    return _per_person(rate, source)


def _per_person(rate: sp.Expr, source: sp.Symbol) -> sp.Expr:
    """rate / source, cancelled within a choice too, so that an empty source does not give 0/0."""
    factored = sp.factor_terms(rate)
    factors = sp.Mul.make_args(factored)
    for choice in factors if source not in factors else ():
        if isinstance(choice, When) and choice.subs(source, 0) == 0:
            test, *branches = choice.args
            return factored / choice * When(test, *(_per_person(x, source) for x in branches))
    return factored / source
