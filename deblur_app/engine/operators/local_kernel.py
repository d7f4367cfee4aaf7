"""One of the kernels of a blur that varies."""

from dataclasses import dataclass

from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LocalKernel:
    """One `kernel` of a varying blur, with the `box` of the grid in which it applies."""

    kernel: Array
    box: tuple[slice, ...]
    share: Array
    """The kernel's weight at each sample of the box, from 0 to 1. It is 0 outside the box."""
    foreign: Array | None = None
    """A mask of the whole grid's samples whose blur is too different to serve as this kernel's data."""
