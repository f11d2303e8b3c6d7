"""Write an epidemic model once, as flows; derive its proofs, solvers, fits and sliders."""

from importlib import import_module
from typing import Any

from .errors import DataError, ModelError, SolverError

__all__ = ["DataError", "ModelError", "SolverError"]
_PARTS = ("model", "solvers", "analysis", "data", "inference", "display")


def __getattr__(name: str) -> Any:
    if name in _PARTS:
        return import_module(f".{name}", __name__)
    broken = None
    for part in () if name.startswith("_") or name in ("papers", "errors") else _PARTS:
        try:
            module = import_module(f".{part}", __name__)
        except Exception as error:
            broken = error
            continue
        if name in module.__all__:
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"lockdownlab has no {name!r}") from broken
