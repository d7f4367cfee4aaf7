"""Whether a blur acted on light, before the camera's tone curve, or on the file's own values.

A blur in light spreads bright things further than dark ones, which no convolution of the file's values
does. A restoration in those values therefore leaves a residual of a known pattern, and a score test
measures it. Clipped lights hide that pattern, but the network knows their streaks.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import learned, refinement
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.padded import View
from deblur_app.engine.psf.estimators.views.scene import NEARLY_WHITE, Scene, normalised, shrunk
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import convolved

_LOSSY, _LOSSLESS = (0.15, 2.0), (0.4, 7.0)
"""Thresholds on the share of the pattern and on the network's log odds.

Above either, the blur is taken to be in light. They are lower for lossy files, which cameras write; a
lossless file has often been blurred in its own values.
"""
_LEAST_SIDE, _WINDOW = 48, 448
"""The least side of a window that can be tested, and the usual side, in pixels."""
_LEAST_USABLE = 0.05
"""The test needs this share of the window to be clear of clipped and missing pixels."""


def blurred_in_light(pixels: Array, kernel: Array, *, lossy: bool) -> bool:
    """Tell whether `kernel` blurred the sRGB-coded `pixels` (H × W or H × W × C) in linear light.

    If the picture cannot show it, the answer is `lossy`, since such files usually come from cameras.
    """
    if kernel.min() < 0:
        return lossy
    kernel = shapes.trimmed(kernel)
    span = max(kernel.shape)
    part = regions.cut(pixels, regions.starting_region(pixels, max(_WINDOW, 5 * span)))
    if min(part.shape[:2]) < max(_LEAST_SIDE, 2 * span) or span == 1:
        return lossy
    scene, scale = Scene(part, lossy=lossy, coded=True), min(1, learned.SUPPORT / span)
    if scene.is_featureless():
        return lossy
    return shows_light(Level(scene, scale, int(span * scale)), shapes.zoomed(kernel, scale))


def shows_light(level: Level, kernel: Array, *, unexplained: bool = False) -> bool:
    """Tell whether `kernel`, which is at the scale of `level`, blurred that window in linear light.

    Set `unexplained` if the kernel fits the file's own values badly. Clipped lamps then settle the question.
    """
    if unexplained and level.scene.is_lit():  # its lamps were brighter than white
        return True
    colours = np.atleast_3d(regions.cut(level.scene.pixels, level.box))
    share = _share_of_light(colours[..., colours.shape[2] // 2], kernel, level.scale)
    least, sure = _LOSSY if level.scene.lossy else _LOSSLESS
    patterned = level.scene.lossy if share is None else share > least
    return patterned or learned.step(level.gradients, kernel)[1].linear > sure


def _share_of_light(plane: Array, kernel: Array, scale: float) -> float | None:
    """Regress the residual on the pattern that a blur in light would leave, and return the coefficient.

    It is about 0.15 for a blur in the file's values and 0.4 for one in light, or None if too little is
    usable.
    """
    known = np.isfinite(plane)
    values = np.where(known, plane, 0.5).clip(0, 1)
    missing, clipped = (shrunk(mask, scale) > 0.1 for mask in (~known, values > NEARLY_WHITE))
    usable = ~ndimage.maximum_filter(missing | clipped, kernel.shape, mode="constant", cval=True)
    if usable.mean() < _LEAST_USABLE:
        return None
    view = normalised(View(shrunk(values, scale), missing, clipped, pixel_noise(values) * scale), scale)
    sharp, again = refinement.deblurred(view, kernel)
    sharp = np.pad((sharp * view.unit).clip(0, 1), [(n // 2,) * 2 for n in kernel.shape], "edge")
    own, light = (convolved(x, kernel, valid=True).clip(0, 1) for x in (sharp, srgb_to_linear(sharp)))
    corrected = (view.image - (linear_to_srgb(light) - own) / view.unit).astype(np.float32)
    residual = (view.image - again)[usable]
    pattern = residual - (corrected - refinement.deblurred(replace(view, image=corrected), kernel)[1])[usable]
    robust = pattern / (np.abs(pattern) + np.abs(residual) + np.abs(residual).mean() + 1e-9)
    return float(robust @ residual / (robust @ pattern + 1e-9))
