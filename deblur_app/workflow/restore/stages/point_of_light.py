"""Taking the PSF from a star, a bead or a streak of light that the user points at."""

import numpy as np

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.estimators.uniform import point
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.models import (
    FreeForm,
)
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture

_GLARE = 12
"""A lamp that is burnt out in any channel, within this many pixels of a click, shows only glare."""


def psf_from_point(
    picture: Picture, row: int, column: int, size: int | None = None, *, linearize: bool = False
) -> FreeForm:
    """The star, bead or light streak at or near (`row`, `column`) as a PSF of up to `size` a side."""
    height, width = picture.pixels.shape[:2]
    if not (0 <= row < height and 0 <= column < width):
        raise DeblurError(f"The point ({column}, {row}) lies outside the image. Click on a light inside it.")
    if size is not None and not 3 <= size <= psf.MAX_SIZE:
        raise DeblurError(f"The PSF's size must be from 3 to {psf.MAX_SIZE} pixels, not {size}.")
    reach = max(point.REACH, size or 0)
    top, left = max(row - reach, 0), max(column - reach, 0)
    pixels = np.atleast_3d(picture.pixels[top : row + reach + 1, left : column + reach + 1])
    # Without a known white, a pile of equal maxima is clipping.
    level = picture.white if picture.white is not None else defects.clip_level(pixels)
    clipped = pixels.min(axis=2) >= level * (constants.LOSSY_CLIP if picture.lossy else 1)
    near = np.s_[
        max(row - top - _GLARE, 0) : row - top + _GLARE + 1,
        max(column - left - _GLARE, 0) : column - left + _GLARE + 1,
    ]
    if defects.solid(np.max(pixels[near] >= level * constants.LOSSY_CLIP, axis=2)).any():
        raise DeblurError("That light is burnt out, so its shape is lost. Click on a fainter one.")
    image = regions.brightness(srgb_to_linear(pixels) if linearize else pixels)
    return FreeForm.of(point.point_spread(image, clipped, row - top, column - left, size))
