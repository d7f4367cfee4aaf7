"""The PSF as the image of one point of light: a star, a bead or a streak."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.arrays import Array
from deblur_app.engine.blind import shapes
from deblur_app.errors import DeblurError


def point_spread(pixels: Array, row: int, column: int, size: int | None) -> Array:
    """The light round (`row`, `column`), less its background."""
    half = (size or 63) // 2
    top, left = max(row - half, 0), max(column - half, 0)
    patch = np.nan_to_num(np.atleast_3d(pixels[top : row + half + 1, left : column + half + 1]).mean(axis=2))
    patch = patch - np.median(patch)
    labels, _ = ndimage.label(patch > 0.05 * patch.max())
    if not labels[row - top, column - left]:
        raise DeblurError("There is no point of light there. Click on a star, a bead or a light streak.")
    return shapes.centred(patch * (labels == labels[row - top, column - left]))
