"""Kernels and differences on a periodic grid, where Fourier transforms apply them."""

import numpy as np
from scipy import fft

from deblur_app.engine.runtime.arrays import Array


def lags(shape: tuple[int, ...], grid: tuple[int, ...]) -> tuple[Array, ...]:
    """The index of a window of `shape` round the origin of a periodic `grid`."""
    return np.ix_(*((np.arange(n) - n // 2) % g for n, g in zip(shape, grid, strict=True)))


def wrapped(kernel: Array, shape: tuple[int, ...]) -> Array:
    """`kernel` on a grid of `shape`, with its centre at the origin."""
    placed = np.zeros(shape, kernel.dtype)
    np.add.at(placed, lags(kernel.shape, shape), kernel)
    return placed


def laplacian(down: Array, across: Array) -> Array:
    """The transfer function of ∇ᵀ∇ at these frequencies, in cycles per pixel."""
    return 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2


def convolved(image: Array, kernel: Array, *, valid: bool = False) -> Array:
    """`scipy.signal.fftconvolve` in two dimensions, whose import takes longer than a small restoration."""
    pairs = list(zip(image.shape, kernel.shape, strict=True))
    grid = [fft.next_fast_len(n + k - 1, real=True) for n, k in pairs]
    full = fft.irfftn(fft.rfftn(image, grid) * fft.rfftn(kernel, grid), grid)
    return full[tuple(slice(k - 1, n) if valid else slice(n + k - 1) for n, k in pairs)]
