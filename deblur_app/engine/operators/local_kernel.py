"""One of the kernels of a blur that varies."""

from dataclasses import dataclass

from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LocalKernel:
    """A `kernel` that holds in one `box` of a grid."""

    kernel: Array
    box: tuple[slice, ...]
    share: Array
    """The kernel's weight at each sample of the box, from 0 to 1. It is 0 outside the box."""
    foreign: Array | None = None
    """The samples of the whole grid whose blur is so different that they are no data for this kernel."""
