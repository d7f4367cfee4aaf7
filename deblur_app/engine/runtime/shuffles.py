"""Moving float32 values between lanes, and in runs shorter than a vector. Nothing checks bounds."""

from itertools import pairwise
from typing import Any

from numba import types
from numba.core.cgutils import pack_array, unpack_tuple
from numba.extending import intrinsic

from deblur_app.engine.runtime.simd import REGISTER, address, picked, unary

_EXCHANGES = (2, 1), (1, 1), *((run, run) for run in (4, 8) if run < REGISTER)
"""A transposition's stages: how far apart the rows are, and the run of lanes. Each costs one instruction."""


@intrinsic
def shifted(_: Any, first: Any, lanes: Any) -> Any:
    """`lanes` moved up by one, with the last lane of `first` in front."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        registers = unpack_tuple(builder, arguments[0])[-1:] + unpack_tuple(builder, arguments[1])
        order = list(range(REGISTER - 1, 2 * REGISTER - 1))
        return pack_array(builder, [picked(builder, *pair, order) for pair in pairwise(registers)])

    return lanes(first, lanes), generate


def rotator(by: int) -> Any:
    """An intrinsic that gives each lane the value `by` lanes further on in its register, and wraps around."""
    order = [(lane + by) % REGISTER for lane in range(REGISTER)]
    return unary(lambda builder, registers: [picked(builder, each, each, order) for each in registers])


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
    """Turn a square of `REGISTER` rows, `stride` apart from `start`, into rows `pitch` apart from `to`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(array_type: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = (builder.add(first, builder.mul(step, step.type(row))) for row in range(REGISTER))
            return [address(context, builder, array_type, array, at) for at in starts]

        block = [builder.load(row, align=4) for row in rows(source, *arguments[:3])]
        for distance, run in _EXCHANGES:
            for i in (i for i in range(REGISTER) if not i & distance):
                pair = block[i], block[i + distance]
                block[i], block[i + distance] = (picked(builder, *pair, _riffle(run, h)) for h in (0, 1))
        for values, row in zip(block, rows(target, *arguments[3:]), strict=True):
            builder.store(values, row, align=4)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


def _riffle(run: int, half: int) -> list[int]:
    """Runs from two vectors in turn, out of one `half` of each group of at least four lanes."""
    group = max(2 * run, 4)
    return [
        start + half * group // 2 + at + source + lane
        for start in range(0, REGISTER, group)
        for at in range(0, group // 2, run)
        for source in (0, REGISTER)
        for lane in range(run)
    ]
