"""A Numba type for eight float32 numbers that are computed on at once.

The kernels' loops are too short for the compiler to vectorise well by itself. These operations
are portable LLVM, which picks the instructions of the processor at hand. They can be called only
from compiled code, and check no bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from irobust.arrays import Floats
from irobust.jit import inlined

LANES = 8
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


_VECTOR = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def _type(_context: Any) -> Any:
        return lambda a, b: _VECTOR if a == b == _VECTOR else None

    @lower_builtin(operation, _Vector, _Vector)
    def _lower(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def aligned(shape: tuple[int, ...]) -> Floats:
    """Return a float32 array of zeros that starts on a cache line. This is for Python callers."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, dtype=np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), _FLOATS.as_pointer())


def _repeat(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    one = builder.insert_element(empty, number, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, _INTS([0] * LANES))


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_typing: Any, array: Any, _index: Any) -> Any:
    """Read eight numbers from a contiguous float32 array, starting at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_VECTOR(array, types.intp), emit) if _is_table(array) else None


@intrinsic
def store(_typing: Any, array: Any, _index: Any, _value: Any) -> Any:
    """Write eight numbers to a contiguous float32 array, starting at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _VECTOR), emit) if _is_table(array) else None


@intrinsic
def splat(_typing: Any, _number: Any) -> Any:
    """Repeat one number eight times."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _repeat(builder, args[0])

    return _VECTOR(types.float32), emit


def _choose(comparison: str) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *args), *args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def maximum(_typing: Any, _a: Any, _b: Any) -> Any:
    """Take the larger number in each lane; the second, where the first is NaN."""
    return _choose(">")


@intrinsic
def minimum(_typing: Any, _a: Any, _b: Any) -> Any:
    """Take the smaller number in each lane; the second, where the first is NaN."""
    return _choose("<")


@intrinsic
def first(_typing: Any, _vector: Any, _count: Any) -> Any:
    """Keep the first `count` lanes, and zero the others."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        wanted = builder.icmp_signed("<", _INTS(list(range(LANES))), _repeat(builder, args[1]))
        return builder.select(wanted, args[0], _FLOATS([0.0] * LANES))

    return _VECTOR(_VECTOR, types.int32), emit


@intrinsic
def _lane(_typing: Any, _vector: Any, _index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float32(_VECTOR, types.int32), emit


@intrinsic
def _exchange(_typing: Any, _vector: Any, distance: Any) -> Any:
    """Swap the lanes that lie a constant distance apart."""
    if not isinstance(distance, types.IntegerLiteral):
        return None

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        order = _INTS([lane ^ distance.literal_value for lane in range(LANES)])
        return builder.shuffle_vector(args[0], args[0], order)

    return _VECTOR(_VECTOR, distance), emit


@intrinsic
def _add_to_exponent(_typing: Any, _value: Any, _low_bits: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        value, power = (builder.bitcast(vector, _INTS) for vector in args)
        return builder.bitcast(builder.add(value, builder.shl(power, _INTS([23] * LANES))), _FLOATS)

    return _VECTOR(_VECTOR, _VECTOR), emit


@inlined
def total(v: Any) -> Any:
    """Add the eight numbers."""
    v = v + _exchange(v, 4)
    v = v + _exchange(v, 2)
    return _lane(v + _exchange(v, 1), 0)


@inlined
def largest(v: Any) -> Any:
    """Return the largest of the eight numbers."""
    v = maximum(v, _exchange(v, 4))
    v = maximum(v, _exchange(v, 2))
    return _lane(maximum(v, _exchange(v, 1)), 0)


# The polynomial that matches 2^x at five Chebyshev points of [-1/2, 1/2].
_POINTS = np.cos(np.pi * (np.arange(5) + 0.5) / 5) / 2
_C4, _C3, _C2, _C1, _C0 = np.linalg.solve(np.vander(_POINTS), 2**_POINTS).tolist()
# Adding this to a float32 leaves the nearest whole number in its lowest bits.
_ROUNDER = 1.5 * 2**23


@inlined
def exp(x: Any) -> Any:
    """Return e^x for x <= 0, to 1e-5 of itself. It never falls below 2^-60."""
    power = maximum(x * splat(1.4426950408889634), splat(-60.0))
    whole = power + splat(_ROUNDER)
    f = power - (whole - splat(_ROUNDER))
    value = (((splat(_C4) * f + splat(_C3)) * f + splat(_C2)) * f + splat(_C1)) * f + splat(_C0)
    return _add_to_exponent(value, whole)
