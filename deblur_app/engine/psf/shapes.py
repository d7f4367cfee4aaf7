"""Tidying kernels: specks, centring, support and scale. All sides are odd."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.operators.grid import resampled
from deblur_app.engine.runtime.arrays import Array, norm

SAME = 0.975
"""The `likeness` of kernels that are the same blur."""
THIN = 1.5
"""The most `thickness` of a shake through a lens that is in focus."""


def identity(side: int = 1) -> Array:
    """No blur."""
    return resized(np.ones((1, 1)), (side, side))


def cleaned(kernel: Array, floor: float, speck: float, gap: int = 0) -> Array:
    """Without weights under `floor` × the peak, or islands that hold under `speck` of the whole.

    Parts that meet when each is widened by `gap` pixels make one island.
    """
    solid = kernel > floor * kernel.max()
    labels = solid * ndimage.label(ndimage.maximum_filter(solid, 2 * gap + 1), np.ones((3, 3)))[0]
    masses = np.bincount(labels.ravel(), kernel.ravel())
    masses[0] = 0
    kept = kernel * (masses >= min(speck * masses.sum(), masses.max()))[labels]
    return kept / kept.sum()


def offset(kernel: Array) -> Array:
    """The centre of mass, from the middle pixel."""
    return np.array(ndimage.center_of_mass(kernel)) - np.array(kernel.shape) // 2


def resized(kernel: Array, shape: tuple[int, ...]) -> Array:
    """Cropped or padded about its middle."""
    padded = np.pad(kernel, [(max(0, n - k) // 2,) * 2 for n, k in zip(shape, kernel.shape, strict=True)])
    return padded[tuple(slice((k - n) // 2, (k + n) // 2) for n, k in zip(shape, padded.shape, strict=True))]


def trimmed(kernel: Array, margin: int = 0, most: int | None = None) -> Array:
    """Moved by whole pixels to the middle of its weights' bounding box plus `margin`, up to `most` a side."""
    for axis in (0, 1):
        profile = kernel.sum(axis=1 - axis)
        used = np.flatnonzero(profile)
        start, side = used[0] - margin, (used[-1] - used[0] + 1 + 2 * margin) | 1
        if most is not None and side > most:
            held = np.convolve(profile, np.ones(most))
            best = np.flatnonzero(held >= held.max() * (1 - 1e-9))
            start, side = best[len(best) // 2] - most + 1, most
        padded = np.pad(kernel, [(side * (a == axis),) * 2 for a in (0, 1)])
        kernel = padded.take(np.arange(side) + start + side, axis)
    return kernel / kernel.sum()


def span(kernel: Array) -> int:
    """The longer side of its weights' bounding box, made odd."""
    return max(trimmed(kernel).shape)


def core_span(kernel: Array) -> int:
    """The `span` without faint weights and specks."""
    return span(cleaned(kernel, 0.05, 0.05))


def is_trail(kernel: Array) -> bool:
    """Whether it is shaped as a motion is and a defocus is not: long, or thin round an empty middle."""
    long, short, _ = moments(kernel)
    return long > 1.5 * short or 2 * math.pi * long * short * np.square(kernel).sum() > 1


def with_margin(kernel: Array, most: int) -> Array:
    """Without its faintest parts, and with room to grow on every side."""
    return trimmed(cleaned(kernel, 0.02, 0.01), round(2.2 + 0.05 * max(kernel.shape)), most)


def centred(kernel: Array, most: int | None = None) -> Array:
    """On the least support whose middle is nearest to the centre of mass, if `most` a side leave room."""
    kernel = trimmed(kernel, most=most)
    shift = np.round(offset(kernel)).astype(int)
    padded = np.pad(kernel, [(max(0, -2 * s), max(0, 2 * s)) for s in shift])
    return padded if most is None or max(padded.shape) <= most else kernel


def zoomed(kernel: Array, factor: float) -> Array:
    """The same blur on pixels that are `factor` times finer."""
    return resampled(kernel, [factor] * kernel.ndim)


def enlarged(kernel: Array, factor: float) -> Array:
    """Like `zoomed` for a `factor` of 1 or more, but by cubic splines, so that a reduction undoes it."""
    if factor == 1:
        return kernel
    shape = np.array([2 * int(factor * (n // 2 + 1)) + 1 for n in kernel.shape])
    corner = np.array(kernel.shape) // 2 - shape // 2 / factor
    fine = ndimage.affine_transform(kernel, [1 / factor] * 2, corner, tuple(shape), mode="grid-constant")
    fine *= fine > 1e-3 * fine.max()
    return fine / fine.sum()


def moments(kernel: Array) -> tuple[float, float, float]:
    """The standard deviations along the long and the short axis, and the long one's angle in degrees."""
    rows, columns = np.indices(kernel.shape).reshape(2, -1)
    variances, axes = np.linalg.eigh(np.cov(columns, -rows, aweights=kernel.ravel(), bias=True))
    short, long = np.sqrt(np.maximum(variances, 0))
    return float(long), float(short), float(np.degrees(np.arctan2(axes[1, 1], axes[0, 1])) % 180)


def thickness(kernel: Array) -> float:
    """The norm of `kernel` over that of its gradient: about 1 for a thin trail, and σ for a Gaussian."""
    return norm(kernel) / math.hypot(*(norm(np.diff(np.pad(kernel, 1), axis=axis)) for axis in (0, 1)))


def likeness(a: Array, b: Array) -> float:
    """The best normalised correlation over all shifts, from 0 to 1, ignoring single-pixel roughness."""
    a, b = (ndimage.gaussian_filter(np.pad(kernel, 3), 1.0) for kernel in (a, b))
    grid = [m + n for m, n in zip(a.shape, b.shape, strict=True)]
    correlation = fft.irfft2(fft.rfft2(a, grid) * fft.rfft2(b, grid).conj(), grid)
    return float(correlation.max() / (norm(a) * norm(b)))


def distinct(kernels: Iterable[Array]) -> list[int]:
    """The places of those that are not the same blur as an earlier one."""
    kept: dict[int, Array] = {}
    for index, kernel in enumerate(kernels):
        if all(likeness(kernel, other) < SAME for other in kept.values()):
            kept[index] = kernel
    return list(kept)
