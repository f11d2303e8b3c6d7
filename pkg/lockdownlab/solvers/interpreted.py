"""Run the text of `stepper` as plain Python, so that a small first job need not wait for numba.

The operations of `vectors` are written here again, and round just as they do on a processor with
a fused multiply-add. So a result does not depend on whether the compiler has run yet.
"""

import ast
import math
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import types

from ..model.scenario import Array
from .cache import part_text
from .vectors import VECTOR


@cache
def stepper() -> Any:
    """The names of `stepper`, with nothing compiled."""
    names: dict[str, Any] = {"math": math, "Any": Any, "types": types, "VECTOR": VECTOR}
    names |= {"njit": lambda *_, **__: lambda function: function}
    names |= {"load": _load, "store": _store, "summed": _summed, "derivative": _call}
    names |= {"combine": _combine, "combined": _combined, "where_above": _where_above}
    names |= {"repeated": lambda number: np.full(VECTOR, number, float)}
    for part in ("blocks", "stepper"):
        tree = ast.parse(part_text(part))
        tree.body = [line for line in tree.body if not isinstance(line, ast.ImportFrom)]
        exec(compile(tree, f"{part}.py", "exec"), names)
    return SimpleNamespace(**names)


def _call(function: Callable[..., None], t: float, *arrays: Array) -> None:
    function(np.float64(t), *arrays)


def _load(array: Array, at: int) -> Array:
    return array.flat[at : at + VECTOR]


def _store(array: Array, at: int, value: Array) -> None:
    array.flat[at : at + VECTOR] = value


def _where_above(a: Array, b: Array, then: Array, otherwise: Array) -> Array:
    return np.where(a > b, then, otherwise)


def _summed(value: Array) -> float:
    while len(value) > 1:
        value = value[::2] + value[1::2]
    return value[0]


def _combined(start: Array, h: float, weights: tuple[float, ...], k: Array, at: int) -> Array:
    total = start.tolist()
    for weight, slopes in zip(weights, k[:, at : at + VECTOR].tolist(), strict=False):
        factor = float(h * weight)
        total = [_fused(factor, slope, so_far) for slope, so_far in zip(slopes, total, strict=True)]
    return np.array(total)


def _combine(out: Array, y: Array, h: float, weights: tuple[float, ...], k: Array) -> None:
    for at in range(0, len(out), VECTOR):
        _store(out, at, _combined(_load(y, at), h, weights, k, at))


def _fused(a: float, b: float, c: float) -> float:
    """a*b + c, rounded once, as the processor's own instruction does it."""
    if b == 0 or not math.isfinite(a * b + c):
        return a * b + c
    (a_top, a_bottom), (b_top, b_bottom), (c_top, c_bottom) = map(float.as_integer_ratio, (a, b, c))
    bottom = a_bottom * b_bottom
    return (a_top * b_top * c_bottom + c_top * bottom) / (bottom * c_bottom)
