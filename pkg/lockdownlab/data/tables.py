"""The printed tables and reference figures that come with the package."""

from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import DataError, suggestion

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the checkout's data/ as _tables.
FOLDER = _PACKAGE / "_tables" if (_PACKAGE / "_tables").is_dir() else _PACKAGE.parents[1] / "data"


def table(name: str, **options: Any) -> pd.DataFrame:
    """A printed table, such as ``"india/pyramid_2020"``, with its source in ``.attrs["credit"]``.

    `options` go to ``pandas.read_csv``: ``index_col=0``, or ``dtype=str`` for the printed digits.
    """
    paths = {f"{path.parent.name}/{path.stem}": path for path in sorted(FOLDER.glob("*/*.csv"))}
    path = paths.get(str(name).removesuffix(".csv"))
    if path is None:
        known = suggestion(name, paths) or f" There are {', '.join(paths)}."
        raise DataError(f"There is no table {name!r}.{known}")
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    credit = [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]
    frame = pd.read_csv(path, **{"skiprows": len(credit)} | options)
    frame.attrs["credit"] = " ".join(credit)
    return frame
