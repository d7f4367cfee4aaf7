"""Tidying kernels: specks, centring, support and scale. All sides are odd."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.arrays import Array


def identity(side: int = 1) -> Array:
    """No blur."""
    return resized(np.ones((1, 1)), (side, side))


def cleaned(kernel: Array, floor: float, speck: float) -> Array:
    """Without weights under `floor` × the peak, or islands that hold under `speck` of the whole."""
    labels, _ = ndimage.label(kernel > floor * kernel.max(), np.ones((3, 3)))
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


def centred(kernel: Array) -> Array:
    """On the least support whose middle pixel is the nearest to the centre of mass."""
    kernel = trimmed(kernel)
    shift = np.round(offset(kernel)).astype(int)
    return np.pad(kernel, [(max(0, -2 * s), max(0, 2 * s)) for s in shift])


def zoomed(kernel: Array, factor: float) -> Array:
    """The same blur on pixels that are `factor` times finer."""
    axes = [n // 2 + np.arange(-(h := int((n // 2 + 1) * factor)), h + 1) / factor for n in kernel.shape]
    fine = ndimage.map_coordinates(kernel, np.meshgrid(*axes, indexing="ij"), order=1, mode="grid-constant")
    return fine / fine.sum()
