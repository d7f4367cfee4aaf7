"""Kernels and differences on a periodic grid, where Fourier transforms apply them."""

import numpy as np
from scipy import fft

from deblur_app.engine.runtime.arrays import Array


def lags(shape: tuple[int, ...], grid: tuple[int, ...]) -> tuple[Array, ...]:
    """Return the index that cuts a window of `shape`, centred on the origin, out of a periodic `grid`."""
    return np.ix_(*((np.arange(n) - n // 2) % g for n, g in zip(shape, grid, strict=True)))


def wrapped(kernel: Array, shape: tuple[int, ...]) -> Array:
    """Place the centred `kernel` on a periodic grid of `shape`, with its centre at index 0, for an FFT."""
    placed = np.zeros(shape, kernel.dtype)
    np.add.at(placed, lags(kernel.shape, shape), kernel)
    return placed


def laplacian(down: Array, across: Array) -> Array:
    """The transfer function of ∇ᵀ∇ at these frequencies, in cycles per pixel."""
    return 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2


def convolved(image: Array, kernel: Array, *, valid: bool = False) -> Array:
    """Return the full 2-D convolution or, if `valid`, only the part where `kernel` lies inside `image`.

    It replaces `scipy.signal.fftconvolve`, whose import takes longer than a small restoration.
    """
    pairs = list(zip(image.shape, kernel.shape, strict=True))
    grid = [fft.next_fast_len(n + k - 1, real=True) for n, k in pairs]
    full = fft.irfftn(fft.rfftn(image, grid) * fft.rfftn(kernel, grid), grid)
    return full[tuple(slice(k - 1, n) if valid else slice(n + k - 1) for n, k in pairs)]
