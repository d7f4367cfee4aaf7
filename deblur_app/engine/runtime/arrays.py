"""The array type and the inner product that the engine shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def inner(a: Array, b: Array) -> float:
    """The real inner product Re⟨a, b⟩ of two arrays of one shape, real or complex.

    Rows are summed in the arrays' precision and their sums in float64. That keeps float32 accurate
    on large images and stays out of BLAS, whose thread count would change the last bits.
    """
    if np.iscomplexobj(a):
        a, b = (np.ascontiguousarray(z).view(z.real.dtype) for z in (a, b))
    return float(np.einsum("...i,...i->...", a, b).sum(dtype=np.float64))


def norm(a: Array) -> float:
    """The Euclidean norm."""
    return float(np.sqrt(inner(a, a)))
