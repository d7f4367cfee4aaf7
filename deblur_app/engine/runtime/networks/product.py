"""The matrix product within every convolution: one block of it, which stays in the processor's registers."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from deblur_app.engine.runtime.simd import FAST, REGISTER, address, broadcast, vector

COLUMNS = 16
ROWS = 12 * REGISTER // COLUMNS
"""The block fills twelve registers."""


@intrinsic
def multiply(
    _: Any, left: Any, rows: Any, terms: Any, right: Any, start: Any, target: Any, to: Any, pitch: Any
) -> Any:
    """Write `ROWS` × `COLUMNS` values at flat index `to` of `target`, in rows `pitch` apart.

    `rows` is the first row's index in `left`, the step to the next, and their count; beyond it the last is
    repeated. A row's values lie at the offsets `terms`. From `start`, `right` has `COLUMNS` for each term.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def place(argument: int, index: Any, count: int = REGISTER) -> Any:
            return address(context, builder, signature.args[argument], arguments[argument], index, count)

        first, step, count = cgutils.unpack_tuple(builder, arguments[1])
        number, parts = first.type, range(COLUMNS // REGISTER)
        lines = [first]
        for row in range(1, ROWS):
            there = builder.icmp_signed("<", number(row), count)
            lines.append(builder.select(there, builder.add(lines[-1], step), lines[-1]))
        sums = [[cgutils.alloca_once_value(builder, vector()(None)) for _ in parts] for _ in lines]
        offsets = context.make_array(terms)(context, builder, arguments[2])
        with cgutils.for_range(builder, offsets.nitems) as loop:
            offset = builder.load(builder.gep(offsets.data, [loop.index]))
            across = place(3, builder.add(arguments[4], builder.mul(loop.index, number(COLUMNS))))
            weights = [builder.load(cgutils.gep(builder, across, part), align=4) for part in parts]
            for line, cells in zip(lines, sums, strict=True):
                single = builder.load(place(0, builder.add(line, offset), 1), align=4)
                value = broadcast(builder, builder.extract_element(single, number(0)))
                for cell, weight in zip(cells, weights, strict=True):
                    term = builder.fmul(value, weight, flags=FAST)
                    builder.store(builder.fadd(builder.load(cell), term, flags=FAST), cell)
        for row, cells in enumerate(sums):
            across = place(5, builder.add(arguments[6], builder.mul(arguments[7], number(row))))
            for part, cell in enumerate(cells):
                builder.store(builder.load(cell), cgutils.gep(builder, across, part), align=4)

    index = types.intp
    return types.void(left, types.UniTuple(index, 3), terms, right, index, target, index, index), generate
