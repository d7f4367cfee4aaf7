"""Figures that tell what kind of scene a measured frame shows."""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis import sampling
from deblur_app.engine.photo.analysis.sky import blurred, fwhm
from deblur_app.engine.runtime.arrays import Array

_EMPTIEST = 0.05, 0.65
"""The share of the area that counts as emptiest, and the local power of pure noise there over its mean."""
_SPARSE = (
    0.9,
    8.0,
)
"""A quantile, and how many times farther from the median than it a sparse scene's brightest values lie."""


def is_sparse(pixels: Array) -> bool:
    """Tell whether `pixels` show a few bright things on an even background, as stars and beads do."""
    values = np.concatenate([pixels[at][::2, ::2].ravel() for at in sampling.patches(pixels, 256, 8)])
    values = values[np.isfinite(values)].astype(float)
    if values.size < 256:
        return False
    darkest, middle, most, brightest = np.quantile(values, (0.002, 0.5, _SPARSE[0], 0.999))
    return bool(0 < _SPARSE[1] * max(most - middle, (middle - darkest) / 2) < brightest - middle)


def darkest(samples: list[Array]) -> float:
    """Return the level of the darkest areas in the image patches `samples`, or NaN if none is finite.

    It is the first percentile of the means of 8 × 8 blocks.
    """
    means = []
    for sample in map(np.atleast_3d, samples):
        rows, columns = (min(n, 8) for n in sample.shape[:2])
        cut = sample[: len(sample) // rows * rows, : sample.shape[1] // columns * columns]
        with np.errstate(invalid="ignore"):
            means.append(
                cut.reshape(len(cut) // rows, rows, -1, columns, cut.shape[2]).mean((1, 3), float).ravel()
            )
    levels = np.concatenate(means)
    levels = levels[np.isfinite(levels)]
    return float(np.quantile(levels, 0.01)) if levels.size else math.nan


def skew(planes: Array, kernel: Array) -> float:
    """Measure how much the detail in `planes` (P × H × W) tends to be brighter than its background.

    The result is (mean − median) / mean magnitude of the detail at the scale of the PSF `kernel`, held within
    0 and 0.5.
    """
    width = max(fwhm(kernel), 2.0)
    detail = np.stack([blurred(plane, width / 3) - blurred(plane, 2 * width) for plane in planes])[
        :, ::2, ::2
    ]
    return float(np.clip((detail.mean() - np.median(detail)) / (np.abs(detail).mean() or 1), 0, 0.5))


def band_noise(planes: Array, kernel: Array) -> float:
    """Return an upper bound on the noise's standard deviation in `planes` (P × H × W).

    It is measured in their emptiest parts, on detail of about the size of the PSF `kernel`.
    """
    sides = [max(round(fwhm(kernel) * share), least) | 1 for share, least in ((0.7, 1), (1.4, 3))]
    fine, coarse = (ndimage.uniform_filter(planes, (0, side, side)) for side in sides)
    power = ndimage.uniform_filter(np.square(fine - coarse), (0, 3 * sides[1], 3 * sides[1]))[:, ::2, ::2]
    share, of_noise = _EMPTIEST
    return math.sqrt(max(np.quantile(power, share), 0) / of_noise / (sides[0] ** -2 - sides[1] ** -2 or 1))
