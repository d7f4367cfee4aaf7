"""Telling a few bright things on a dark field, as in fluorescence, from bars and lettering.

Such a field is as even as a bar and has next to no photon noise, so whatever shines on it seems crisp.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from deblur_app.engine.runtime.arrays import Array

_DARK = 0.15
"""On a dark field, half of the values lie within this share of their range above the darkest."""
_EMPTY = 0.1
"""A bar is part of the field if this share of the scene is as dark as the bar."""
_RUN = 4
"""This many equal bright values in a row or a column mean lettering, as photon noise makes them differ."""
_PROBES = 256


def true_bars(pixels: Array, depths: Sequence[int], flat: float) -> list[int]:
    """Return the `depths` of the top, bottom, left and right bars, with 0 for those that are only dark field.

    `pixels` are H × W × C, and values that differ by no more than `flat` are alike.
    """
    top, bottom, left, right = depths
    scene = _sample(pixels[top : len(pixels) - bottom, left : pixels.shape[1] - right])
    if not any(depths) or not _is_dark(scene):
        return list(depths)
    field = np.quantile(scene, _EMPTY)
    outermost = map(_sample, (pixels[:1], pixels[-1:], pixels[:, :1], pixels[:, -1:]))
    return [
        0 if line.size and abs(np.median(line) - field) <= flat else depth
        for depth, line in zip(depths, outermost, strict=True)
    ]


def true_overlays(pixels: Array, found: Array | bool) -> Array | bool:
    """Return the mask `found`, but on a dark field only the parts that have strokes of one value."""
    if not np.any(found) or not _is_dark(_sample(pixels)):
        return found
    labels, _ = ndimage.label(found)
    drawn = [False]
    for box in ndimage.find_objects(labels):
        grey = np.nan_to_num(pixels[box].max(axis=2))
        bright = grey > (grey.min() + grey.max()) / 2
        even = [
            ndimage.minimum_filter1d(grey, _RUN, a) == ndimage.maximum_filter1d(grey, _RUN, a) for a in (0, 1)
        ]
        drawn.append(np.count_nonzero(bright & (even[0] | even[1])) > bright.sum() / 10)
    return np.array(drawn)[labels]


def _sample(pixels: Array) -> Array:
    grey = pixels[:: 1 + len(pixels) // _PROBES, :: 1 + pixels.shape[1] // _PROBES].max(axis=2)
    return grey[np.isfinite(grey)].astype(float)


def _is_dark(values: Array) -> bool:
    return bool(values.size and np.median(values) - values.min() <= _DARK * np.ptp(values))
