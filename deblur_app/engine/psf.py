"""Point spread functions: convolution kernels that sum to 1, centred at index ⌊n/2⌋ on each axis."""

import math

import numpy as np
from numpy.typing import ArrayLike

from deblur_app.engine.arrays import Array
from deblur_app.errors import DeblurError

MAX_SIZE = 1025
"""The longest side of a PSF, in pixels."""


def check_size(rows: float, columns: float) -> None:
    """Refuse an absurd PSF before any memory is spent on it."""
    if max(rows, columns) > MAX_SIZE:
        raise DeblurError(
            f"The PSF would be {columns:.6g} × {rows:.6g} pixels; the limit is {MAX_SIZE} on a side. "
            "Use a smaller blur, or scale the image down."
        )


def normalised(weights: ArrayLike) -> Array:
    """A free-form PSF as float64 that sums to 1. Negative entries, as measurements have, are kept."""
    try:
        kernel = np.asarray(weights)
    except ValueError:
        raise DeblurError("The PSF's rows differ in length; give a rectangular table of numbers.") from None
    if kernel.dtype.kind not in "buif":
        raise DeblurError("The PSF must hold real numbers only.")
    kernel = np.atleast_2d(kernel)
    if kernel.ndim != 2:
        raise DeblurError(f"The PSF has {kernel.ndim} dimensions; give a two-dimensional table of numbers.")
    check_size(*kernel.shape)
    kernel = kernel.astype(np.float64)
    if not np.isfinite(kernel).all():
        raise DeblurError("The PSF holds NaN or infinite values; replace them with numbers.")
    if not kernel.any():
        raise DeblurError("The PSF is empty: no weight is above zero. Draw or load one that has some.")
    if np.abs(kernel).max() <= MAX_SIZE and abs(kernel.sum() - 1) < 1e-12:
        return kernel  # bit for bit, so that a saved PSF replays exactly
    kernel /= np.abs(kernel).max()
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise DeblurError("The PSF's weights sum to zero or less; a blur needs a positive sum.")
    return kernel / kernel.sum()


def check_fits(kernel: Array, shape: tuple[int, ...]) -> None:
    """Refuse a PSF that is larger than an image of `shape` (rows, columns, …)."""
    if kernel.shape[0] > shape[0] or kernel.shape[1] > shape[1]:
        raise DeblurError(
            f"The PSF ({kernel.shape[1]} × {kernel.shape[0]} pixels) is larger than the image "
            f"({shape[1]} × {shape[0]}). Use a smaller PSF."
        )


def gaussian(sigma: float, size: int | None = None) -> Array:
    """Point samples of exp(−r²/2σ²), σ > 0, on a square of `size` pixels (by default ±3σ)."""
    _require_positive("Gaussian's sigma", sigma)
    if size is None:
        check_size(6 * sigma, 6 * sigma)
        size = 2 * math.ceil(3 * sigma) + 1
    _require_positive("Gaussian's size", size)
    check_size(size, size)
    profile = np.exp(-0.5 * ((np.arange(size) - size // 2) / max(sigma, 1e-3)) ** 2)
    return normalised(np.outer(profile, profile))


def motion(length: float, angle: float) -> Array:
    """A straight streak of `length` ≥ 1 pixels at `angle` degrees anticlockwise: MATLAB's `fspecial`."""
    if not (math.isfinite(length) and length >= 1):
        raise DeblurError(f"The motion's length must be at least 1 pixel, not {length:g}.")
    if not math.isfinite(angle):
        raise DeblurError(f"The motion's angle must be a finite number of degrees, not {angle:g}.")
    half = (length - 1) / 2
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    rows, columns = (math.ceil(half * abs(part) - 1e-9) for part in (sin, cos))
    check_size(2.0 * rows + 1, 2.0 * columns + 1)
    y, x = np.arange(rows, -rows - 1, -1)[:, None], np.arange(-columns, columns + 1)
    along, across = x * cos + y * sin, y * cos - x * sin
    past_end = np.where(x**2 + y**2 >= half**2, half - np.abs(along), 0)
    return normalised(np.maximum(0, 1 - np.hypot(across, past_end)))


def disk(radius: float) -> Array:
    """Defocus: each pixel weighs its exact overlap with a circle of `radius` > 0 pixels."""
    _require_positive("disk's radius", radius)
    check_size(2 * radius, 2 * radius)
    radius = max(radius, 0.5)
    half = math.ceil(radius - 0.5)
    edges = np.arange(-half - 0.5, half + 1)
    areas = _area_to_corner(edges[:, None], edges[None, :], radius)
    overlap = np.diff(np.diff(areas, axis=0), axis=1)
    return normalised(np.where(overlap > 1e-9, overlap, 0))


def _area_to_corner(y: Array, x: Array, radius: float) -> Array:
    """The signed area of the circle inside the rectangle from its centre to (x, y)."""

    def under_arc(t: Array) -> Array:
        return (t * np.sqrt(np.maximum(radius**2 - t**2, 0)) + radius**2 * np.arcsin(t / radius)) / 2

    width, height = np.minimum(np.abs(x), radius), np.minimum(np.abs(y), radius)
    flat = np.minimum(width, np.sqrt(np.maximum(radius**2 - height**2, 0)))
    return np.sign(x) * np.sign(y) * (flat * height + under_arc(width) - under_arc(flat))


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise DeblurError(f"The {name} must be a positive number, not {value:g}.")
