"""How the light of a stack is spread: its local means, the share that it fills, and where it saturates."""

import math

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume import constants

_PILE = 4
"""The maximum is a clip level if at least this many voxels equal it, and a quarter of those near it."""


def local_means(volume: Array) -> Array:
    """Return the means of the finite voxels in cubes that tile `volume`, or NaN where a cube has few."""
    cuts = [np.linspace(0, n, max(n // constants.SMOOTHING, 1) + 1).astype(int) for n in volume.shape]
    sizes, means = np.outer(np.diff(cuts[1]), np.diff(cuts[2])), []

    def summed(plane: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(plane, cuts[1][:-1], 0), cuts[2][:-1], 1)

    for slab in cancellation.checked(np.split(volume, cuts[0][1:-1])):
        finite = np.isfinite(slab)
        counts = summed(finite.sum(axis=0))
        total = summed(slab.sum(axis=0, dtype=float, where=finite))
        means.append(np.where(counts > sizes * len(slab) / 4, total / np.maximum(counts, 1), np.nan))
    return np.array(means)


def filled_share(volume: Array) -> float:
    """Return the share of `volume` that holds its light: the participation ratio above the darkest level."""
    means = local_means(volume)
    means = means[np.isfinite(means)]
    heights = (means - means.min()) / (np.ptp(means) or 1) if means.size else means
    return float(heights.mean() ** 2 / np.square(heights).mean()) if heights.any() else 1.0


def clip_level(volume: Array) -> float:
    """Return the value at which the camera saturated, or infinity if it did not."""
    top = max(float(plane.max(where=np.isfinite(plane), initial=-math.inf)) for plane in volume)
    at_top = near = 0
    for plane in cancellation.checked(volume):
        bright = plane[plane >= top - 0.02 * abs(top)]
        at_top, near = at_top + int(np.count_nonzero(bright == top)), near + bright.size
    is_pile = at_top >= _PILE and near > at_top > near / 4 and at_top < volume.size / 4
    return top if is_pile else math.inf
