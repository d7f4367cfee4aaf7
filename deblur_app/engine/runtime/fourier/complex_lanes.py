"""Two registers read as complex numbers: their real parts, then their imaginary parts."""

from typing import Any

from numba import types
from numba.core.cgutils import pack_array, unpack_tuple
from numba.extending import intrinsic

from deblur_app.engine.runtime.simd import Lanes, address, unary


@intrinsic
def load_parts(_: Any, array: Any, real: Any, imaginary: Any) -> Any:
    """The numbers whose parts start at these two flat indices."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = (address(context, builder, array, arguments[0], at) for at in arguments[1:])
        return pack_array(builder, [builder.load(place, align=4) for place in places])

    return Lanes(2)(array, types.intp, types.intp), generate


@intrinsic
def store_parts(_: Any, array: Any, real: Any, imaginary: Any, lanes: Any) -> Any:
    """The inverse of `load_parts`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for at, part in zip(arguments[1:3], unpack_tuple(builder, arguments[3]), strict=True):
            builder.store(part, address(context, builder, array, arguments[0], at), align=4)

    return types.void(array, types.intp, types.intp, lanes), generate


conjugate = unary(lambda builder, parts: [parts[0], builder.fneg(parts[1])])
over_i = unary(lambda builder, parts: [parts[1], builder.fneg(parts[0])])
