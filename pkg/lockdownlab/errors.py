"""The errors that bad input raises. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class ModelError(ValueError):
    """A model, or a value given to it, cannot be used."""


class SolverError(ModelError):
    """The equations have no usable solution at these values."""


class DataError(ValueError):
    """A file or a series cannot be used."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the known names nearest to `name`, or "" if none is."""
    spellings: dict[str, list[str]] = {}
    for candidate in known:
        spellings.setdefault(candidate.casefold(), []).append(candidate)
    near = get_close_matches(str(name).casefold(), spellings)
    options = [repr(spelling) for match in near for spelling in spellings[match]]
    return f" Did you mean {' or '.join(options)}?" if options else ""
