"""Simulating Gaussian noise, and estimating its level roughly without knowing the PSF."""

import numpy as np

from deblur_app.engine.photo.analysis import sampling
from deblur_app.engine.runtime.arrays import Array, norm

_MAD_OF_NORMAL = 0.6745
"""The median absolute value of a standard normal variable."""


def gaussian_noise(clean: Array, size: float, seed: int) -> Array:
    """Draw white Gaussian noise with the shape and dtype of `clean`, and a norm of exactly `size`."""
    draw = np.random.default_rng(seed).standard_normal(clean.shape, dtype=clean.dtype)
    draw *= size / norm(draw)
    return draw


def sampled_noise(pixels: Array) -> float:
    """Estimate the noise's standard deviation in an image (H × W or H × W × C) from a few patches."""
    patches = [
        np.atleast_3d(pixels[region]).transpose(2, 0, 1) for region in sampling.patches(pixels, 256, 8)
    ]
    with np.errstate(invalid="ignore", over="ignore"):
        return pixel_noise(np.stack(patches))


def pixel_noise(planes: Array) -> float:
    """Estimate the standard deviation of white noise in `planes` (… × H × W), in their own units.

    It is read from the typical size of the second difference along both axes. Edges and bad pixels hardly
    move it, and NaN is ignored. Fine texture makes it too high.
    """
    detail, gain = planes, 1.0
    for axis in (-2, -1):
        if planes.shape[axis] > 2:
            detail, gain = np.diff(detail, 2, axis), gain * np.sqrt(6)
    detail = np.abs(detail[np.isfinite(detail)])
    if gain == 1 or not detail.size:
        return 0.0
    # The mean of the middle values, unlike the median, is not confined to the steps of 8-bit data.
    low, high = int(0.3 * detail.size), int(0.7 * detail.size)
    middle = np.partition(detail, (low, high))[low : high + 1]
    return float(middle.mean(dtype=np.float64) / (1.016 * _MAD_OF_NORMAL * gain))
