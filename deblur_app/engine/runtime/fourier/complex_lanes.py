"""A vector of `lanes` read as 16 complex numbers: their real parts, then their imaginary parts."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from deblur_app.engine.runtime.shuffles import HALF
from deblur_app.engine.runtime.simd import LANES, WIDTH, address, picked


@intrinsic
def load_parts(_: Any, array: Any, real: Any, imaginary: Any) -> Any:
    """The numbers whose parts start at two flat indices of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imaginary = (
            builder.load(address(context, builder, array, arguments[0], at, HALF), align=4)
            for at in arguments[1:]
        )
        return picked(builder, real, imaginary, list(range(WIDTH)))

    return LANES(array, types.intp, types.intp), generate


@intrinsic
def store_parts(_: Any, array: Any, real: Any, imaginary: Any, lanes: Any) -> Any:
    """The inverse of `load_parts`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for at, first in zip(arguments[1:3], (0, HALF), strict=True):
            part = picked(builder, arguments[3], arguments[3], list(range(first, first + HALF)))
            builder.store(part, address(context, builder, array, arguments[0], at, HALF), align=4)

    return types.void(array, types.intp, types.intp, lanes), generate


def _rearranged(kept: int, negated: int) -> Any:
    """An intrinsic that joins the half from lane `kept` to the negative of the half from lane `negated`."""

    @intrinsic
    def apply(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            order = [start + lane for start in (kept, WIDTH + negated) for lane in range(HALF)]
            return picked(builder, arguments[0], builder.fneg(arguments[0]), order)

        return LANES(lanes), generate

    return apply


conjugate = _rearranged(0, HALF)
over_i = _rearranged(HALF, 0)
