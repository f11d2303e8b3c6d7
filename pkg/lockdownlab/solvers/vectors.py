"""A numba type for eight floats at once, and the few operations that the stepper needs.

Left to vectorise plain loops, the compiler adds checks for overlap that cost as much as the sums.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

VECTOR = 8
PACKED = ir.VectorType(ir.DoubleType(), VECTOR)
intrinsic: Any = extending.intrinsic


class Vector(types.Type):
    """Has +, -, * and /, between vectors."""


vector = Vector("lockdownlab_vector")


@extending.register_model(Vector)
class _InRegisters(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, PACKED)


def _define(operation: Any, instruction: str) -> None:
    @extending.type_callable(operation)
    def result(_: Any) -> Any:
        return lambda a, b: vector if a == b == vector else None

    @extending.lower_builtin(operation, Vector, Vector)
    def build(_: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return getattr(builder, instruction)(*pair)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(PACKED(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), VECTOR)(None))


def _address(builder: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [at]), PACKED.as_pointer())


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """The same number in every place."""
    return vector(types.float64), lambda _, builder, __, given: _repeated(builder, *given)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The vector that starts at array.flat[at]."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        source = context.make_array(array)(context, builder, given[0])
        return builder.load(_address(builder, source, given[1]), align=8)

    return vector(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Write a vector, starting at array.flat[at]."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        target = context.make_array(array)(context, builder, given[0])
        builder.store(given[2], _address(builder, target, given[1]), align=8)

    return types.void(array, types.int64, vector), build


@intrinsic
def where_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a > b, and `otherwise` elsewhere, as where either is NaN."""

    def build(_: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *given[:2]), *given[2:])

    return vector(vector, vector, vector, vector), build


@intrinsic
def summed(_: Any, value: Any) -> Any:
    """The sum of a vector's numbers."""

    def build(_: Any, builder: Any, signature: Any, given: Any) -> Any:
        parts = [builder.extract_element(*given, ir.IntType(32)(i)) for i in range(VECTOR)]
        while len(parts) > 1:
            parts = [*parts[2:], builder.fadd(*parts[:2])]
        return parts[0]

    return types.float64(vector), build


def _combination(builder: Any, total: Any, h: Any, weights: Any, k: Any, at: Any) -> Any:
    fused = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(PACKED, [PACKED] * 3), f"llvm.fmuladd.v{VECTOR}f64"
    )
    for weight in cgutils.unpack_tuple(builder, weights):
        factor = _repeated(builder, builder.fmul(h, weight))
        slope = builder.load(_address(builder, k, at), align=8)
        total = builder.call(fused, [factor, slope, total])
        at = builder.add(at, builder.extract_value(k.shape, 1))
    return total


@intrinsic
def combined(_: Any, start: Any, h: Any, weights: Any, k: Any, at: Any) -> Any:
    """start + h * sum of weights[s] * the vector at k[s, at]."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        slopes = context.make_array(k)(context, builder, given[3])
        return _combination(builder, given[0], given[1], given[2], slopes, given[4])

    return vector(vector, types.float64, weights, k, types.int64), build


@intrinsic
def combine(_: Any, out: Any, y: Any, h: Any, weights: Any, k: Any) -> Any:
    """out = y + h * sum of weights[s] * k[s]. `out` may be the shortest.

    A loop over `combined` would be compiled afresh for each number of weights.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        target, start, slopes = (
            context.make_array(signature.args[i])(context, builder, given[i]) for i in (0, 1, 4)
        )
        size = target.nitems
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(VECTOR)) as (at, _):
            first = builder.load(_address(builder, start, at), align=8)
            total = _combination(builder, first, given[2], given[3], slopes, at)
            builder.store(total, _address(builder, target, at), align=8)

    return types.void(out, y, types.float64, weights, k), build


@intrinsic
def derivative(_: Any, address: Any, t: Any, state: Any, values: Any, mixing: Any, out: Any) -> Any:
    """Call the model's compiled derivative, which writes dy/dt to `out`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[2:], arguments[2:], strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), *(p.type for p in pointers)])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], *pointers])

    return types.void(address, types.float64, state, values, mixing, out), build
