"""Compiling the kernels before anybody waits for them."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf.models import Gaussian, Unknown
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_SIDE, _BLOCK = 64, 8
_BLUR, _NOISE = 1.5, 0.01


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that a restoration with default settings may call.

    It restores tiny pictures, so it may run on any thread, and `cancellation.interruptible` stops it
    between two kernels.
    """
    grey, colour, known = _picture(1), _picture(3), Gaussian(sigma=_BLUR)
    for picture, settings in (
        (colour, {"psf": known}),
        (grey, {"psf": Unknown(model="shake", size=9)}),
        (grey, {"psf": known}),
        (grey, {"psf": known, "penalty": "hessian"}),
    ):
        Restoration(picture, Recipe(**settings)).run()


def _picture(channels: int) -> Picture:
    """Blurred, noisy blocks, whose channels agree as a photograph's do."""
    random, blocks = np.random.default_rng(0), _SIDE // _BLOCK
    levels = random.uniform(0.2, 0.7, (blocks, blocks, 1)) + random.uniform(
        0, 0.1, (blocks, blocks, channels)
    )
    blurred = ndimage.gaussian_filter(levels.repeat(_BLOCK, 0).repeat(_BLOCK, 1), (_BLUR, _BLUR, 0))
    pixels = (blurred + random.normal(0, _NOISE, blurred.shape)).astype(np.float32).squeeze()
    return Picture(pixels, depth="8", white=1.0, gamma_coded=True)
