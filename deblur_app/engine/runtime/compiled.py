"""How every kernel is compiled: serial, without the GIL, and cached on disk where that is possible.

Parallel numba kernels abort the process when two threads enter them under the `workqueue` layer, so
kernels stay serial and threads run them side by side.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def summing(function: Function) -> Function:
    """A `kernel` that may add in any order, which lets its sums be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
