"""Explicit vectors of 32 float32 lanes for numba kernels.

Numba's automatic vectoriser gives up silently on loops over many arrays. Arithmetic on these values
always compiles to vector instructions, which LLVM splits to suit the processor. Nothing checks bounds.
Numba's cache does not notice edits here: touch the modules that use it.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from deblur_app.engine.runtime.arrays import Array

WIDTH = 32
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FAST = ("contract", "arcp", "afn", "nsz", "ninf", "nnan")


def aligned_zeros(*shape: int) -> Array:
    """Float32 zeros that start on a vector boundary."""
    return _aligned(np.zeros(math.prod(shape) + WIDTH, np.float32), shape)


def aligned_empty(*shape: int) -> Array:
    """An unset float32 array that starts on a vector boundary."""
    return _aligned(np.empty(math.prod(shape) + WIDTH, np.float32), shape)


def _aligned(room: Array, shape: tuple[int, ...]) -> Array:
    start = -room.ctypes.data % (4 * WIDTH) // 4
    return room[start : start + room.size - WIDTH].reshape(shape)


def whole_vectors(count: int) -> int:
    """`count` rounded up to a multiple of the vector width."""
    return -(-count // WIDTH) * WIDTH


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def picked(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """For code generators: these `lanes` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int = WIDTH) -> Any:
    """For code generators: a pointer to the `count` values from flat `index`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(ir.FloatType(), count).as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == LANES:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The lanes that start at flat `index` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, array, *arguments[:2]), align=4)

    return LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` at flat `index` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the lanes at `index` to be brought into the cache. They need not lie within the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        number, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(address(context, builder, array, *arguments[:2]), byte)
        for line in range(0, 4 * WIDTH, 64):  # the flags say: for reading, into the second level, as data
            builder.call(function, [builder.gep(start, [number(line)]), number(0), number(2), number(1)])

    return types.void(array, types.intp), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], number)

    return LANES(number), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, added in pairs, as a float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = arguments[0], WIDTH
        while count := count // 2:
            low, high = (picked(builder, sums, sums, list(range(at, at + count))) for at in (0, count))
            sums = builder.fadd(low, high)
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(lanes), generate


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32")
        return builder.call(function, arguments, fastmath=_FAST)

    return LANES(lanes), generate


def _binary(emit: Any) -> Any:
    """An intrinsic of two arguments, each lanes or a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

        return LANES(left, right), generate

    return apply


larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST))

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares signatures)
        return (lambda left, right: apply(left, right)) if LANES in (left, right) else None

    for symbol in symbols:
        overload(symbol)(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
