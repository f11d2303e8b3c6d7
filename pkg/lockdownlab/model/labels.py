"""Match labelled input, such as a pandas Series, to the groups of a model."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import ModelError
from .doubts import warn

Labels = tuple[str, ...]
_AGE_BAND = re.compile(r"\s*(\d+)\s*(?:\+|(?:-|–|to)\s*\d+)\s*")


def numbered(count: int) -> Labels:
    """The labels of things that have none: "0", "1" and so on."""
    return tuple(map(str, range(count)))


def as_labels(keys: Iterable[Any]) -> Labels:
    """Keys as text, which is how groups are named."""
    return tuple(map(str, keys))


def is_pandas(value: Any, *kinds: str) -> bool:
    """Whether it is of one of these pandas classes, without the wait for importing pandas."""
    classes = (getattr(sys.modules.get("pandas"), kind, ()) for kind in kinds)
    return isinstance(value, tuple(classes))


def labels_of(values: Any) -> Labels | None:
    """The keys of a dict or a Series, or the columns of a table. None for a plain array."""
    if isinstance(values, Mapping) or is_pandas(values, "Series", "DataFrame"):
        return as_labels(values.keys())
    return None


def unlabelled(values: Any) -> Any:
    """Something that numpy can read: a dict gives its values."""
    return list(values.values()) if isinstance(values, Mapping) else values


def are_names(labels: Sequence[str] | None) -> bool:
    """Whether there are labels, other than the row numbers that pandas gives by default."""
    return labels is not None and tuple(labels) != numbered(len(labels))


def matching(labels: Sequence[str], groups: Sequence[str]) -> list[int] | None:
    """The position of each group among the labels, if they are the same names in any order."""
    for given, wanted in ((labels, groups), (_first_ages(labels), _first_ages(groups))):
        if len(set(given)) == len(given) and sorted(given) == sorted(wanted):
            return [given.index(group) for group in wanted]
    return None


def _first_ages(labels: Sequence[str]) -> list[str]:
    """Age bands go by their first year, since tables end variously in "75+" and "75-79"."""
    bands = [_AGE_BAND.fullmatch(label) for label in labels]
    return [
        f"{int(band[1])}+" if band else label for band, label in zip(bands, labels, strict=True)
    ]


def positions(labels: Sequence[str] | None, groups: Sequence[str], what: str) -> list[int]:
    """Where each group's entry is in `what`. Without labels, entries are in the groups' order."""
    in_order = list(range(len(groups)))
    if labels is None:
        return in_order
    found = matching(labels, groups)
    if found is not None:
        return found
    if not are_names(labels):
        return in_order
    if are_names(groups):
        raise ModelError(
            f"{what} is labelled {_listed(labels)}, but the groups are {_listed(groups)}. "
            "Give each group once by its name, or give a plain array in the groups' order."
        )
    warn(
        f"{what} is labelled {_listed(labels)}, but the groups have no names, so it is read in "
        "the order given. Name them with stratify(..., groups=)."
    )
    return in_order


def _listed(labels: Sequence[str], most: int = 20) -> str:
    text = ", ".join(map(repr, labels[:most]))
    return text if len(labels) <= most else f"{text}, ..."
