"""Taking the PSF from a light that the user points at."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo import constants, defects
from deblur_app.engine.psf.models import FreeForm
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.estimate import psf_from_point

_REACH = 12
_FLAT_TOP = np.ones((3, 3), bool)


def psf_of_light(picture: Picture, row: int, column: int, size: int | None, *, linearize: bool) -> FreeForm:
    """A lamp that is burnt out in any one channel shows its own glare, and not the blur."""
    around = picture.pixels[
        max(row - _REACH, 0) : row + _REACH + 1, max(column - _REACH, 0) : column + _REACH + 1
    ]
    white = defects.clip_level(picture.pixels) if picture.white is None else picture.white
    clipped = (np.atleast_3d(around) >= white * constants.LOSSY_CLIP).any(axis=2)
    if ndimage.binary_erosion(clipped, _FLAT_TOP).any():
        raise DeblurError("That light is burnt out, so its shape is lost. Click on a fainter one.")
    return psf_from_point(picture, row, column, size, linearize=linearize)
