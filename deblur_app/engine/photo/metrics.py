"""How close an image is to its sharp original."""

import math

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner

_BAND = 256
"""The number of rows that are compared at a time, which bounds the memory."""
_SSIM_WINDOW = 11


def psnr(image: Array, sharp: Array, peak: float = 1.0) -> float:
    """Return 10 log₁₀(`peak`² / mean squared error) in dB, over the values that are finite in both images.

    It is infinite if they are equal.
    """
    squares, count = 0.0, 0
    for top in range(0, len(image), _BAND):
        error = (image[top : top + _BAND] - sharp[top : top + _BAND]) / peak
        finite = np.isfinite(error)
        error[~finite] = 0
        squares, count = squares + inner(error, error), count + int(np.count_nonzero(finite))
    return 10 * math.log10(count / squares) if squares else math.inf


def ssim(image: Array, sharp: Array, peak: float = 1.0) -> float | None:
    """Return the mean structural similarity of two images (Wang et al., 2004), whose white is `peak`.

    The window is a Gaussian with σ = 1.5 pixels. Images below 11 × 11 pixels give None.
    """
    from skimage.metrics import structural_similarity

    if min(image.shape[:2]) < _SSIM_WINDOW:
        return None
    total, rows = 0.0, len(image) - _SSIM_WINDOW + 1
    for top in range(0, rows, _BAND):
        cancellation.checkpoint()
        a, b = (np.atleast_3d(z[top : top + _BAND + _SSIM_WINDOW - 1]) / peak for z in (image, sharp))
        finite = np.isfinite(a) & np.isfinite(b)
        score = structural_similarity(
            np.where(finite, a, 0),
            np.where(finite, b, 0),
            data_range=1,
            channel_axis=2,
            gaussian_weights=True,
            use_sample_covariance=False,
        )
        total += float(score) * min(_BAND, rows - top)
    return total / rows
