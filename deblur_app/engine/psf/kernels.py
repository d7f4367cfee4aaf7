"""Point spread functions: convolution kernels that sum to 1, centred at index ⌊n/2⌋ on each axis."""

import numpy as np
from numpy.typing import ArrayLike

from deblur_app.engine.runtime.arrays import Array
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
    """Return `weights` as a 2-D float64 kernel that sums to 1, or raise `DeblurError` if they are no PSF.

    Negative entries, which measured PSFs have, are kept.
    """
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
