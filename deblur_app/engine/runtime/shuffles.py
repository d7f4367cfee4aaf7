"""Moving float32 values between lanes, and in runs shorter than a vector. Nothing checks bounds."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from deblur_app.engine.runtime.simd import LANES, WIDTH, address, picked

HALF = WIDTH // 2


@intrinsic
def shifted(_: Any, first: Any, lanes: Any) -> Any:
    """`lanes` moved up by one, with the last lane of `first` in front."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return picked(builder, arguments[0], arguments[1], list(range(WIDTH - 1, 2 * WIDTH - 1)))

    return LANES(first, lanes), generate


def mover(count: int, *, add: bool) -> Any:
    """An intrinsic that copies, or adds, `count` values from a flat index of one array to one of another."""

    @intrinsic
    def move(_: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            values = builder.load(
                address(context, builder, source, arguments[0], arguments[1], count), align=4
            )
            place = address(context, builder, target, arguments[2], arguments[3], count)
            builder.store(
                builder.fadd(values, builder.load(place, align=4)) if add else values, place, align=4
            )

        return types.void(source, types.intp, target, types.intp), generate

    return move


@intrinsic
def transpose(_: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, pitch: Any) -> Any:
    """Turn the 16 × 16 floats at `start`, with rows `stride` apart, into rows `pitch` apart from `to`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(array_type: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = (builder.add(first, builder.mul(step, step.type(row))) for row in range(HALF))
            return [address(context, builder, array_type, array, at, HALF) for at in starts]

        block, middle = [builder.load(row, align=4) for row in rows(source, *arguments[:3])], HALF // 2
        riffles = [[at + lane // 2 + HALF * (lane % 2) for lane in range(HALF)] for at in (0, middle)]
        for _ in range(4):  # each perfect shuffle rotates the 8 bits of (row, column) by one
            block = [picked(builder, block[i], block[i + middle], r) for i in range(middle) for r in riffles]
        for values, row in zip(block, rows(target, *arguments[3:]), strict=True):
            builder.store(values, row, align=4)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate
