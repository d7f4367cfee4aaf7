"""How every kernel is compiled: serial, without the GIL, and cached on disk where that is possible.

Parallel numba kernels abort the process when two threads enter them under the `workqueue` layer, so
kernels stay serial and threads run them side by side. Those that every restoration needs take their arrays
from the caller, since one that allocates loads a large part of Numba.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from deblur_app.engine.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def summing(function: Function) -> Function:
    """A `kernel` that may add in any order, which lets its sums be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def before_compiling(call: Callable[[], None]) -> None:
    """From now on, `call` whenever a kernel, or a part of one, is not in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            call()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
