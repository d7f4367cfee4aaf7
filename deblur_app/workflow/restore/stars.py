"""Measuring a picture's blur on its stars or beads."""

import numpy as np

from deblur_app.engine.photo import constants, defects, sampling, sky
from deblur_app.engine.photo.coding import srgb_to_linear
from deblur_app.engine.psf import stars
from deblur_app.engine.psf.models import FreeForm, KnownBlur, PerChannel, Stars
from deblur_app.engine.psf.models.base import Findings
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.estimate import Estimate
from deblur_app.workflow.restore.recipe import Recipe

_SIDE = 2048
"""Of the part of a large frame that is searched. It holds stars enough."""
_FEW = 3
_UNDERSAMPLED = 1.3
"""Narrower stars, in pixels of FWHM, differ too much with their place in a pixel to have one PSF."""


def star_estimate(picture: Picture, recipe: Recipe) -> Estimate:
    """One PSF for each channel, or one for all if the recipe keeps the channels together."""
    request = recipe.psf
    assert isinstance(request, Stars)
    pixels = picture.pixels[crop_region(picture, request.region or recipe.crop)]
    pixels = np.atleast_3d(pixels[sampling.typical_detail(pixels, [min(n, _SIDE) for n in pixels.shape[:2]])])
    if picture.mosaic:
        raise DeblurError("Stars cannot be measured on a Bayer mosaic. Demosaic it first, or give a PSF.")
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
            found = stars.measure(pixels[..., c], clipped[..., c], request.size)
        except DeblurError as error:
            raise DeblurError(f"{where}{error}") from None
        if sky.fwhm(found.kernel) < _UNDERSAMPLED:
            blurs.append(FreeForm.of([[1]]).model_copy(update={"findings": Findings(psf_error=0)}))
            notes.append(f"{where}The stars are hardly wider than a pixel, so there is no blur to undo.")
            continue
        blurs.append(FreeForm.of(found.kernel))
        notes.append(
            f"{where}The PSF is the average of {found.stars} star{'s' * (found.stars != 1)}, and its FWHM is "
            f"{sky.fwhm(found.kernel):.1f} pixels." + " So few may mislead; check it." * (found.stars < _FEW)
        )
    return Estimate(PerChannel.of(blurs) if count > 1 else blurs[0], tuple(notes), 1.0)
