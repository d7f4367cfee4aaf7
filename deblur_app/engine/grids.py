"""The periodic grid on which a frame is blurred by Fourier transforms."""

import numpy as np
from scipy import fft

from deblur_app.engine.arrays import Array


def margins(
    shape: tuple[int, ...], kernel_shape: tuple[int, ...], *, periodic: bool
) -> list[tuple[int, int]]:
    """The pixels to add before and after a frame on each axis: none, if its own edges wrap round.

    Otherwise the grid is the least fast FFT size that holds all of the scene whose light reaches the frame.
    """
    if periodic:
        return [(0, 0), (0, 0)]
    return [
        ((k - 1) // 2, fft.next_fast_len(n + k - 1, real=True) - n - (k - 1) // 2)
        for n, k in zip(shape, kernel_shape, strict=True)
    ]


def wrapped(kernel: Array, shape: tuple[int, ...]) -> Array:
    """`kernel` on a grid of `shape`, with its centre at the origin."""
    placed = np.zeros(shape, kernel.dtype)
    rows, columns = ((np.arange(n) - n // 2) % size for n, size in zip(kernel.shape, shape, strict=True))
    np.add.at(placed, (rows[:, None], columns), kernel)
    return placed
