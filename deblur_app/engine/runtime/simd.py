"""Explicit vectors of float32 lanes for numba kernels.

Numba's automatic vectoriser gives up silently on loops over many arrays. Arithmetic on these values
always compiles to vector instructions, one for each register of the value. Nothing checks bounds.
"""

import math
import operator
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.cgutils import pack_array, unpack_tuple
from numba.extending import intrinsic, models, overload, register_model

from deblur_app.engine.runtime.arrays import Array

REGISTER = 16 if "+avx512f" in (config.CPU_FEATURES or codegen.get_host_cpu_features()) else 8
"""The lanes of one of the processor's registers. Where they have only four, two serve as one."""
WIDTH = 2 * REGISTER
"""The lanes of `load` and `spread`: enough to hide an instruction's latency, and too few to spill."""
FAST = ("contract", "arcp", "afn", "nsz", "ninf", "nnan")
"""LLVM's fast-math flags for arithmetic on lanes."""
_LINE = 16
"""The values in a cache line."""


def aligned_zeros(*shape: int) -> Array:
    """Float32 zeros that start on a cache line."""
    return _aligned(np.zeros(math.prod(shape) + _LINE, np.float32), shape)


def aligned_empty(*shape: int) -> Array:
    """An unset float32 array that starts on a cache line."""
    return _aligned(np.empty(math.prod(shape) + _LINE, np.float32), shape)


def aligned_copy(values: Array) -> Array:
    """A copy that starts on a cache line if it is float32."""
    copy = aligned_empty(*values.shape) if values.dtype == np.float32 else np.empty_like(values)
    copy[...] = values
    return copy


def _aligned(room: Array, shape: tuple[int, ...]) -> Array:
    start = -room.__array_interface__["data"][0] // 4 % _LINE
    return room[start : start + room.size - _LINE].reshape(shape)


def whole_vectors(count: int, width: int = WIDTH) -> int:
    """`count` rounded up to a multiple of the vector width."""
    return -(-count // width) * width


class Lanes(types.Type):
    """Numba's type of a vector that fills `count` registers."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"Lanes{count}")


def vector(width: int = REGISTER) -> Any:
    """For code generators: LLVM's type of a register, or of `width` values."""
    return ir.VectorType(ir.FloatType(), width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(vector(), lanes.count))


def picked(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """For code generators: these lanes of two registers laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def address(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int = REGISTER
) -> Any:
    """For code generators: a pointer to the `count` values from flat `index`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector(count).as_pointer())


def broadcast(builder: Any, scalar: Any) -> Any:
    """For code generators: a register with a float32 in every lane."""
    first = builder.insert_element(vector()(ir.Undefined), scalar, ir.IntType(32)(0))
    return picked(builder, first, first, [0] * REGISTER)


def _registers(context: Any, builder: Any, value: Any, numba_type: Any, count: int) -> list[Any]:
    """Lanes or a number, repeated to fill `count` registers."""
    if isinstance(numba_type, Lanes):
        return unpack_tuple(builder, value) * (count // numba_type.count)
    return [broadcast(builder, context.cast(builder, value, numba_type, types.float32))] * count


def _loading(array: Any, count: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, arguments[0], arguments[1])
        return pack_array(
            builder, [builder.load(cgutils.gep(builder, start, i), align=4) for i in range(count)]
        )

    return generate


def of_width(width: int) -> tuple[Any, Any]:
    """Make `load` and `spread` for vectors of `width` lanes. The other operations take any width."""
    lanes = Lanes(width // REGISTER)

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        """The lanes that start at flat `index` of a contiguous float32 array."""
        return lanes(array, types.intp), _loading(array, lanes.count)

    @intrinsic
    def spread(_: Any, number: Any) -> Any:
        """`number` in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return pack_array(builder, _registers(context, builder, arguments[0], number, lanes.count))

        return lanes(number), generate

    return load, spread


load, spread = of_width(WIDTH)


@intrinsic
def load_registers(_: Any, array: Any, index: Any, like: Any) -> Any:
    """`load` for as many registers as the tuple `like` has items."""
    return Lanes(len(like))(array, types.intp, like), _loading(array, len(like))


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` at flat `index` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = address(context, builder, array, arguments[0], arguments[1])
        for i, register in enumerate(unpack_tuple(builder, arguments[2])):
            builder.store(register, cgutils.gep(builder, start, i), align=4)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for `WIDTH` values at `index` to be brought into the cache. They need not lie within the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        number, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(address(context, builder, array, *arguments), byte)
        for line in range(0, WIDTH, _LINE):  # the flags say: for reading, into the second level, as data
            builder.call(function, [builder.gep(start, [number(4 * line)]), number(0), number(2), number(1)])

    return types.void(array, types.intp), generate


def _sum(builder: Any, lanes: Any) -> Any:
    return reduce(builder.fadd, unpack_tuple(builder, lanes))


@intrinsic
def added_up(_: Any, lanes: Any) -> Any:
    """Add a vector's registers together lane by lane, which gives one register."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return pack_array(builder, [_sum(builder, arguments[0])])

    return Lanes(1)(lanes), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, as a float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = _sum(builder, arguments[0]), REGISTER
        while count := count // 2:
            low, high = (picked(builder, sums, sums, list(range(at, at + count))) for at in (0, count))
            sums = builder.fadd(low, high)
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(lanes), generate


def unary(emit: Any) -> Any:
    """An intrinsic from lanes to lanes. `emit` takes a builder and a list of registers, and gives another."""

    @intrinsic
    def apply(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return pack_array(builder, emit(builder, unpack_tuple(builder, arguments[0])))

        return lanes(lanes), generate

    return apply


@unary
def root(builder: Any, registers: list[Any]) -> list[Any]:
    """The square root of each lane."""
    kind = ir.FunctionType(vector(), [vector()])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{REGISTER}f32")
    return [builder.call(function, [register], fastmath=FAST) for register in registers]


def _binary(emit: Any) -> Any:
    """An intrinsic of two arguments: lanes, and lanes or a number. The narrower is repeated."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        count = max(kind.count for kind in (left, right) if isinstance(kind, Lanes))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            sides = (_registers(context, builder, value, kind, count) for value, kind in pairs)
            return pack_array(builder, [emit(builder, *pair) for pair in zip(*sides, strict=True)])

        return Lanes(count)(left, right), generate

    return apply


larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FAST))

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares signatures)
        return (lambda left, right: apply(left, right)) if Lanes in (type(left), type(right)) else None

    for symbol in symbols:
        overload(symbol)(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
