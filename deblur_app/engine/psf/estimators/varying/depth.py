"""A defocus whose radius varies across the picture, as the focus network reads it."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.models import DefocusMap
from deblur_app.engine.runtime.bitmap import Bitmap

_QUANTILE, _SMOOTHING = 0.55, 2.0
"""Each cell takes this quantile of its likely radii, and the map is smoothed over this many cells."""
_WIDE_DEFOCUS = 3.0
"""A radius, in the pixels that the network saw, that cannot lie beside a steep edge."""


def defocus_map(focus: Focus, shape: tuple[int, ...]) -> DefocusMap:
    """The map for the picture of `shape` in which `focus` was read."""
    size = shape[0], shape[1]
    radii, unit = ndimage.gaussian_filter(focus.radii(_QUANTILE), _SMOOTHING), round(0.1 / focus.scale, 4)
    radii[focus.near_edge & (radii * focus.scale > _WIDE_DEFOCUS)] = 0
    radii = np.rint(focus.enlarged(radii, radii.shape) / unit)
    return DefocusMap(size=size, box=(0, 0, *size), radii=Bitmap.of(radii), unit=unit)
