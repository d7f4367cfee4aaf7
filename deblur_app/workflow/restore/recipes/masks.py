"""Reading the part of a picture that is to be restored, from a file or an array."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture

_SAME_SHAPE = 0.02
"""The share by which a mask's aspect ratio may differ from its picture's."""


def mask_from(value: Any, picture: Picture | None) -> Bitmap:
    """Make a mask from an image file's path or an H × W array, and check it against `picture` if given.

    A pixel is restored if it is over half as bright as the brightest, and not transparent.
    """
    if isinstance(value, str | os.PathLike):
        painted = read_picture(Path(value))
        values = np.atleast_3d(painted.pixels).max(axis=2)
        if painted.alpha is not None and painted.alpha.min() < 1:  # painted, in any colour, on a clear layer
            opaque = values[painted.alpha > 0.5]
            values = painted.alpha * (values if opaque.size and np.ptp(opaque) > 0.9 else 1)
    else:
        values = np.asarray(value)
    if values.ndim != 2 or not values.size or values.dtype.kind not in "buif":
        raise DeblurError("The mask must be an image file, or an array of rows × columns.")
    values = np.nan_to_num(values.astype(np.float32))
    if not values.max() > 0:
        raise DeblurError(
            "The mask is black all over, so nothing would be restored. Paint the blurred part white."
        )
    mask = Bitmap.of(values > values.max() / 2)
    if picture is not None:
        check_mask(mask, picture)
    return mask


def check_mask(mask: Bitmap, picture: Picture) -> None:
    """Raise `DeblurError` unless `mask` has the aspect ratio of `picture`."""
    height, width = picture.pixels.shape[:2]
    if abs(mask.height * width / (mask.width * height) - 1) > _SAME_SHAPE:
        raise DeblurError(
            f"The mask is {mask.width} × {mask.height} and the image {width} × {height}. "
            "Paint on the whole image."
        )
