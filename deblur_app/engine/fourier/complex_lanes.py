"""A vector of `lanes` read as 16 complex numbers: their real parts, then their imaginary parts."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from deblur_app.engine.lanes import LANES, WIDTH

HALF = WIDTH // 2
_PART = ir.VectorType(ir.FloatType(), HALF)


def _picked(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _part(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _PART.as_pointer())


@intrinsic
def load_parts(_: Any, array: Any, real: Any, imaginary: Any) -> Any:
    """The numbers whose parts start at two flat indices of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imaginary = (
            builder.load(_part(context, builder, array, arguments[0], at), align=4) for at in arguments[1:]
        )
        return _picked(builder, real, imaginary, list(range(WIDTH)))

    return LANES(array, types.intp, types.intp), generate


@intrinsic
def store_parts(_: Any, array: Any, real: Any, imaginary: Any, lanes: Any) -> Any:
    """The inverse of `load_parts`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for at, first in zip(arguments[1:3], (0, HALF), strict=True):
            part = _picked(builder, arguments[3], arguments[3], list(range(first, first + HALF)))
            builder.store(part, _part(context, builder, array, arguments[0], at), align=4)

    return types.void(array, types.intp, types.intp, lanes), generate


def _rearranged(kept: int, negated: int) -> Any:
    """An intrinsic that joins the half from lane `kept` to the negative of the half from lane `negated`."""

    @intrinsic
    def apply(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            order = [start + lane for start in (kept, WIDTH + negated) for lane in range(HALF)]
            return _picked(builder, arguments[0], builder.fneg(arguments[0]), order)

        return LANES(lanes), generate

    return apply


conjugate = _rearranged(0, HALF)
over_i = _rearranged(HALF, 0)


@intrinsic
def transpose(_: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, pitch: Any) -> Any:
    """Turn the 16 × 16 floats at `start`, with rows `stride` apart, into rows `pitch` apart from `to`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(array_type: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = (builder.add(first, builder.mul(step, step.type(row))) for row in range(HALF))
            return [_part(context, builder, array_type, array, at) for at in starts]

        block, middle = [builder.load(row, align=4) for row in rows(source, *arguments[:3])], HALF // 2
        riffles = [[at + lane // 2 + HALF * (lane % 2) for lane in range(HALF)] for at in (0, middle)]
        for _ in range(4):  # each perfect shuffle rotates the 8 bits of (row, column) by one
            block = [_picked(builder, block[i], block[i + middle], r) for i in range(middle) for r in riffles]
        for values, row in zip(block, rows(target, *arguments[3:]), strict=True):
            builder.store(values, row, align=4)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate
