"""How every kernel is compiled: serial, without the GIL, and cached on disk where that is possible.

Parallel numba kernels abort the process when two threads enter them under the `workqueue` layer, so
kernels stay serial and threads run them side by side. The kernels that every restoration needs take their
arrays from the caller, because a kernel that allocates makes numba load a large part of its compiler.

The disk cache, the notice before compiling and one compiler option rely on numba's internals. Each is left
out if those internals have changed, so that a kernel is then compiled plainly and gives the same results.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def summing(function: Function) -> Function:
    """Like `kernel`, but the compiled function may add in any order, which lets its sums be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def kernel(function: Function, **options: Any) -> Function:
    """Return `function` as a kernel that its first call compiles or loads. `options` go to `numba.njit`."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(Exception):
        from deblur_app.engine.runtime.kernel_cache import KernelCache

        dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Return `function` as a helper that is compiled into the kernels that call it. It must not allocate."""
    options = {}
    with suppress(AttributeError):
        if numba.core.registry.cpu_target.options._nrt:
            options["_nrt"] = False  # saves counting references to the helper's arrays
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", **options)(function))


def before_compiling(call: Callable[[], None]) -> None:
    """From now on, run `call` whenever numba starts to compile something that is not in the cache."""
    with suppress(Exception):
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, _: Any) -> None:
                call()

            def on_end(self, _: Any) -> None:
                pass

        event.register("numba:compile", Listener())
