"""Painting the result in or out. A cover says how strongly, from 0 to 1, at each value of a mask."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.workflow.session.editing.drawing import Point
from deblur_app.workflow.session.editing.masking import mask_size

_WIDEST_FEATHER = 0.04
"""Of a subject or a box at full softness, as a share of the picture's longer side."""


def painted_with(painted: Bitmap | None, cover: Array, *, out: bool) -> Bitmap | None:
    """Return the `painted` shares with the result painted in, or `out`, under `cover`. None is all in.

    Going over a place twice changes nothing, so a stroke may be applied piece by piece.
    """
    values = np.full(cover.shape, 255, np.uint8) if painted is None else painted.stretched(cover.shape)
    ink = np.rint(255 * cover).astype(np.uint8)
    values = np.minimum(values, 255 - ink) if out else np.maximum(values, ink)
    return None if values.min() == 255 else Bitmap.of(values)


def inverted(painted: Bitmap | None) -> Bitmap | None:
    """Return shares that keep the result where `painted` leaves it out."""
    values = np.zeros((1, 1), np.uint8) if painted is None else 255 - painted.array()
    return None if values.min() == 255 else Bitmap.of(values)


def stroke_cover(shape: tuple[int, ...], points: Sequence[Point], width: float, softness: float) -> Array:
    """Return the cover of a round brush, `width` pixels wide, through `points` of a picture of `shape`.

    The brush fades over the outer share `softness` of its radius.
    """
    cover = np.zeros(mask_size(shape), np.float32)
    scale = np.divide(cover.shape, shape[:2])
    places, radius = np.multiply(points, scale), max(width * float(scale.mean()) / 2, 1)
    for start, end in pairwise([places[0], *places]):
        low = np.clip(np.minimum(start, end) - radius, 0, cover.shape).astype(int)
        high = np.clip(np.maximum(start, end) + radius + 1, 0, cover.shape).astype(int)
        box, step = np.s_[low[0] : high[0], low[1] : high[1]], end - start
        down, across = (index + 0.5 - first for index, first in zip(np.ogrid[box], start, strict=True))
        along = np.clip((down * step[0] + across * step[1]) / max(step @ step, 1e-9), 0, 1)
        depth = radius - np.hypot(down - along * step[0], across - along * step[1])
        share = np.clip(depth / max(softness * radius, 0.5), 0, 1)
        cover[box] = np.maximum(cover[box], share * share * (3 - 2 * share))
    return cover


def soft_cover(part: Array, softness: float) -> Array:
    """Return the boolean `part` as a cover, which fades across its outline."""
    from scipy import ndimage  # the window does not wait for SciPy

    side = 2 * round(softness * _WIDEST_FEATHER * max(part.shape) / 4) + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(part.astype(np.float32), side), side).clip(0, 1)
