"""Measuring a picture's blur on its stars or beads."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import defects, sampling, sky
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf import stars
from deblur_app.engine.psf.models import FreeForm, KnownBlur, PerChannel, Stars
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import Box, crop_region
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe

_SIDE = 2048
"""Only a region of this many pixels a side is searched in a large frame. It holds enough stars."""
_FEW = 3
"""The user is warned of a PSF from fewer stars than this."""
_UNDERSAMPLED = 1.3
"""The least FWHM in pixels. A narrower star's image depends too much on where in a pixel it lies."""


def blur_of_stars(
    picture: Picture, recipe: Recipe, request: Stars, *, least: int = 1
) -> tuple[KnownBlur, tuple[str, ...]]:
    """Measure the PSF on the stars of `picture`, and return it with notes for the user.

    There is one PSF for each channel, or one for all if `recipe` keeps the channels together. `request` may
    limit its size and the region that is searched. Fewer than `least` stars raise `DeblurError`.
    """
    if picture.mosaic:
        raise DeblurError("Stars cannot be measured on a Bayer mosaic. Demosaic it first, or give a PSF.")
    mask = None if request.region else recipe.mask
    pixels, outside = _searched(picture, request.region or recipe.crop, mask)
    level = min(defects.clip_level(pixels, lossy=picture.lossy), picture.white or np.inf)
    clipped: Array = pixels >= level * (constants.LOSSY_CLIP if picture.lossy else 1)
    pixels = srgb_to_linear(pixels) if recipe.linearize else pixels
    if recipe.channels == "together":
        pixels, clipped = pixels.mean(axis=2, keepdims=True), clipped.max(axis=2, keepdims=True)
    blurs: list[KnownBlur] = []
    notes = []
    for c in range(count := pixels.shape[2]):
        where = f"Channel {c + 1}: " * (count > 1)
        try:
            found = stars.measure(pixels[..., c], clipped[..., c] | outside, request.size)
        except DeblurError as error:
            hint = " Only the mask was searched, so it needs to cover some." * (mask is not None)
            raise DeblurError(f"{where}{error}{hint}") from None
        if found.stars < least:
            raise DeblurError(f"{where}Fewer than {least} stars were found.")
        if sky.fwhm(found.kernel) < _UNDERSAMPLED:
            blurs.append(FreeForm.nothing())
            notes.append(f"{where}The stars are hardly wider than a pixel, so there is no blur to undo.")
            continue
        blurs.append(FreeForm.of(found.kernel))
        notes.append(
            f"{where}The PSF is the average of {found.stars} star{'s' * (found.stars != 1)}, and its FWHM is "
            f"{sky.fwhm(found.kernel):.1f} pixels." + " So few may mislead; check it." * (found.stars < _FEW)
        )
    return PerChannel.of(blurs) if count > 1 else blurs[0], tuple(notes)


def _searched(picture: Picture, box: Box | None, mask: Bitmap | None) -> tuple[Array, Array | bool]:
    """The pixels to search (H × W × C), and which lie outside `mask`. Those still show the sky's noise."""
    region = crop_region(picture, box)
    pixels = np.atleast_3d(picture.pixels[region])
    if mask is None:
        return pixels[_typical(pixels)], False
    inside = mask.stretched(picture.pixels.shape)[region] > 0
    for bounds in ndimage.find_objects(inside.view(np.uint8)):
        pixels, inside = pixels[bounds], inside[bounds]
    part = _typical(np.where(inside[..., None], pixels, np.nan))
    return pixels[part], ~inside[part]


def _typical(pixels: Array) -> sampling.Region:
    return sampling.typical_detail(pixels, [min(n, _SIDE) for n in pixels.shape[:2]])
