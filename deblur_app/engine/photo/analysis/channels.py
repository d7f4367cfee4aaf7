"""Telling a photograph's colours from separate measurements, and from a mosaic of colour filters."""

from typing import Any

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import sampling
from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.runtime.arrays import Array

SITES: list[Any] = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
"""The indices that pick each of the four planes out of a 2 × 2 mosaic."""
_SIDE, _COUNT = 256, 8
"""The side in pixels, and the number, of the patches that are examined."""
_NOISE_EDGES = 0.005
"""Twice the power that white noise of variance 1 leaves in the slopes of the smoothed picture."""
_ABOVE_LINE = 50.0
"""A mosaic's peak has this many times the power of the frequencies that lead up to it."""
_HALVING = np.array([-1, 0, 9, 16, 9, 0, -1])  # cubic interpolation, which does not widen a kernel


def _samples(pixels: Array) -> Array:
    """Return a stack of patches of `pixels`, scaled to at most 1, with NaN where they are not finite."""
    patches = np.stack([pixels[region] for region in sampling.patches(pixels, _SIDE, _COUNT)]).astype(float)
    finite = np.isfinite(patches)
    return np.where(finite, patches, np.nan) / (np.abs(patches).max(where=finite, initial=0) or 1)


def are_colours(pixels: Array, *, from_camera: bool) -> bool:
    """Tell whether `pixels` (H × W × C) are a photograph's three colours, and not separate measurements.

    Colours show the same edges, with similar contrast and noise. If the file is `from_camera`, it is enough
    that two channels share their edges, or that none has any, as in a crop of the sky.
    """
    if pixels.shape[2] != 3 or min(pixels.shape[:2]) < 16:
        return pixels.shape[2] == 3
    planes = np.moveaxis(_samples(pixels), 3, 0)
    noise = np.array([pixel_noise(plane) for plane in planes])
    smooth = ndimage.gaussian_filter(planes, (0, 0, 2, 2))
    edges = np.nan_to_num(np.hstack([np.diff(smooth, axis=axis).reshape(3, -1) for axis in (2, 3)]))
    products = edges @ edges.T
    contrast = np.sqrt(np.diag(products)) + 1e-30
    correlation = (np.abs(products) / np.outer(contrast, contrast) - np.eye(3)).max(axis=1)
    if from_camera:  # under a coloured light, one channel may hold little but noise
        is_featureless = (contrast**2 < _NOISE_EDGES * noise**2 * np.count_nonzero(edges[0])).all()
        return bool(correlation.max() > constants.LEAST_KINSHIP or is_featureless)
    balanced = all(
        v.max() <= most * v.min() for v, most in zip((contrast, noise), constants.MOST_IMBALANCE, strict=True)
    )
    return bool(balanced and correlation.min() > constants.LEAST_KINSHIP) or not products.any()


def is_mosaic(pixels: Array) -> bool:
    """Tell whether grey `pixels` carry the 2 × 2 pattern that a colour filter array leaves."""
    if pixels.ndim != 2 or min(pixels.shape) < 32:
        return False
    patches = _samples(pixels)
    return _alternates(patches, (1, 2)) or (_alternates(patches, (1,)) and _alternates(patches, (2,)))


def _alternates(patches: Array, axes: tuple[int, ...]) -> bool:
    """Tell whether the spectrum of `patches` (P × H × W) has a peak at a period of two pixels along `axes`.

    Second differences keep that frequency, and remove the scene, whose steps at the outline of a crop or a
    mask would reach it too. A straight edge raises a whole line of the spectrum, and so makes no peak.
    """
    detail = patches
    for axis in axes:
        detail = np.diff(detail, 2, axis) / 4
    height, width = (n // 2 for n in detail.shape[1:])
    detail = detail[:, : 2 * height, : 2 * width]
    power = np.square(np.abs(fft.fft2(np.nan_to_num(detail)))).mean(axis=0)
    row, column = height * (1 in axes), width * (2 in axes)
    lines = {1: power[height // 2 : height, column], 2: power[row, width // 2 : width]}
    usual = np.median(power[height // 2 : height, width // 2 : width])
    faintest = 1e-5 * np.square(np.nansum(patches, axis=(1, 2))).mean()
    beside = max(np.median(lines[axis]) for axis in axes)
    return bool(power[row, column] > max(constants.MOSAIC_PEAK * usual, _ABOVE_LINE * beside, faintest))


def site_kernel(kernel: Array) -> Array:
    """Resample the 2-D `kernel` for one plane of a mosaic, whose pixels are twice as far apart."""
    for axis, size in enumerate(kernel.shape):
        centre = size // 2 + len(_HALVING) // 2
        reach = (centre + 1) // 2
        padded = np.pad(kernel.astype(float), [(5 * (a == axis),) * 2 for a in (0, 1)])
        smooth = sum(weight * np.roll(padded, shift, axis) for shift, weight in enumerate(_HALVING, -3))
        kernel = np.take(smooth, 2 + centre + 2 * np.arange(-reach, reach + 1), axis)
    return kernel / kernel.sum()
