"""Default restorations of simulated captures, with the blur unknown and with it given."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from benchmarks import cases, kernels, scenes
from benchmarks.common import Row
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Blur, FreeForm, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

SEED = 2025  # kept for reporting: tune on others
_CASES, _SIDE, _BORDER = 8, 448, 24
_WORSE = 0.5


def measure(folder: Path | None) -> Iterator[Row]:
    photographs = scenes.photographs(folder)
    for number, kind in enumerate((*cases.KINDS, "still")):
        scores = []
        for index in range(_CASES):
            rng, still = np.random.default_rng([SEED, number, index]), kind == "still"
            kernel = kernels.any_blur(0 if still else rng.uniform(9, 35), rng)
            case = cases.case(cases.KINDS[index % 4] if still else kind, photographs, _SIDE, kernel, rng)
            blurs: list[Blur] = [Unknown(), FreeForm.of(kernel)]
            results = (Restoration(case.picture, Recipe(psf=blur)).run().pixels for blur in blurs)
            scores.append([aligned_psnr(pixels, case.sharp) for pixels in (case.picture.pixels, *results)])
        (before, blind, given), worse = np.mean(scores, 0), sum(b < a - _WORSE for a, b, _ in scores)
        source = f"input {before:.2f}, PSF given {given:.2f}; {worse} of {_CASES} made worse"
        yield f"PSNR with the blur unknown: {kind}", float(blind), source


def aligned_psnr(pixels: Array, sharp: Array) -> float:
    """After the best shift, which a blind estimate cannot know."""
    pixels, sharp = np.atleast_3d(pixels).clip(0, 1), np.atleast_3d(sharp)
    inner, window = np.s_[_BORDER:-_BORDER, _BORDER:-_BORDER], np.outer(*map(np.hanning, sharp.shape[:2]))
    details = (window * ndimage.gaussian_laplace(image.mean(axis=2), 1.5) for image in (sharp, pixels))
    shift = phase_cross_correlation(*details, upsample_factor=10, normalization=None)[0]
    moved = np.dstack([ndimage.shift(plane, shift, mode="nearest") for plane in np.moveaxis(pixels, 2, 0)])
    return psnr(moved[inner], sharp[inner])
