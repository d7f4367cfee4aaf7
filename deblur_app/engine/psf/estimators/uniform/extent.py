"""A quick look at how wide the blur of a large picture is, which tells at what scale to search for it."""

import math

from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.uniform import shake
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.runtime.arrays import Array

_SIDE, _STEPS = 340, 5
"""The networks take so many steps on a window with the area of a square of this side."""
_RESOLVED = 7
"""A kernel that spans fewer pixels may be no more than the softness of the scene."""
_ZOOM, _FINEST = 3, 0.4
"""Each look is this many times closer than the last. A blur that needs a finer scale is not wide."""


def rough_kernel(pixels: Array, *, lossy: bool) -> Array | None:
    """The blur of the sRGB `pixels`, roughly, or None unless it is wide enough to show in a reduced copy."""
    scale = _SIDE / math.sqrt(pixels.shape[0] * pixels.shape[1])
    while scale < _FINEST:
        part = regions.cut(pixels, regions.starting_region(pixels, math.ceil(_SIDE / scale)))
        level = Level(Scene(reduced(part, scale), lossy=lossy, coded=True), 1.0, _RESOLVED)
        kernel = shake.by_networks(shapes.identity(), level, min(level.scene.shape) // 4, _STEPS)
        if shapes.core_span(kernel) >= _RESOLVED:
            return shapes.enlarged(kernel, 1 / scale)
        scale *= _ZOOM
    return None
