"""Figures that tell what kind of scene a measured frame shows."""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis import sampling
from deblur_app.engine.photo.analysis.sky import blurred, fwhm
from deblur_app.engine.runtime.arrays import Array

_EMPTIEST = 0.05, 0.65  # this share of the area, and how much of its mean power pure noise has there
_SPARSE = (
    0.9,
    8.0,
)  # a sparse scene's brightest part is this many times farther from the median than that share


def is_sparse(pixels: Array) -> bool:
    """Whether `pixels` show a few bright things on an even ground, as star fields and beads do."""
    values = np.concatenate([pixels[at][::2, ::2].ravel() for at in sampling.patches(pixels, 256, 8)])
    values = values[np.isfinite(values)].astype(float)
    if values.size < 256:
        return False
    darkest, middle, most, brightest = np.quantile(values, (0.002, 0.5, _SPARSE[0], 0.999))
    return bool(0 < _SPARSE[1] * max(most - middle, (middle - darkest) / 2) < brightest - middle)


def darkest(samples: list[Array]) -> float:
    """The lowest level that an area of them has."""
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
    """The mean less the median of their detail, over its mean size, from 0 to 0.5."""
    width = max(fwhm(kernel), 2.0)
    detail = np.stack([blurred(plane, width / 3) - blurred(plane, 2 * width) for plane in planes])[
        :, ::2, ::2
    ]
    return float(np.clip((detail.mean() - np.median(detail)) / (np.abs(detail).mean() or 1), 0, 0.5))


def band_noise(planes: Array, kernel: Array) -> float:
    """An upper bound on the noise at the scale of the PSF, from the emptiest parts."""
    sides = [max(round(fwhm(kernel) * share), least) | 1 for share, least in ((0.7, 1), (1.4, 3))]
    fine, coarse = (ndimage.uniform_filter(planes, (0, side, side)) for side in sides)
    power = ndimage.uniform_filter(np.square(fine - coarse), (0, 3 * sides[1], 3 * sides[1]))[:, ::2, ::2]
    share, of_noise = _EMPTIEST
    return math.sqrt(max(np.quantile(power, share), 0) / of_noise / (sides[0] ** -2 - sides[1] ** -2 or 1))
