"""One of the kernels of a blur that varies."""

from dataclasses import dataclass

from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LocalKernel:
    kernel: Array
    box: tuple[slice, ...]
    share: Array
    """Over the box; it is 0 elsewhere."""
    foreign: Array | None = None
    """The pixels of the whole grid whose blur is quite another, so that they are no data for this kernel."""
