"""Painting a mask. Points are (row, column) in the picture, with the centres of pixels at halves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.workflow.session.drawing import Point, distances

_LONGEST_SIDE = 1200
"""Of a new mask, which is stretched over a larger picture."""


def brushed(
    mask: Bitmap | None, shape: tuple[int, ...], points: Sequence[Point], width: float, *, erase: bool
) -> Bitmap | None:
    """`mask` after one stroke of a round brush. Erasing where there is no mask starts from everything."""
    values = _canvas(mask, shape, erase)
    scale = np.divide(values.shape, shape[:2])
    radius, places = max(width / 2 * scale.mean(), 0.75), np.multiply(points, scale) - 0.5
    for start, end in pairwise([places[0], *places]):
        low = np.clip(np.floor(np.minimum(start, end) - radius), 0, values.shape).astype(int)
        high = np.clip(np.ceil(np.maximum(start, end) + radius + 1), 0, values.shape).astype(int)
        part = values[low[0] : high[0], low[1] : high[1]]
        part[distances(part.shape, tuple(start - low), tuple(end - low)) <= radius] = not erase
    return _kept(values)


def boxed(mask: Bitmap | None, shape: tuple[int, ...], box: Region, *, erase: bool) -> Bitmap | None:
    """`mask` with a box added or taken out."""
    values = _canvas(mask, shape, erase)
    rows, columns = (
        slice(span.start * own // size, -(-span.stop * own // size))
        for span, own, size in zip(box, values.shape, shape, strict=False)
    )
    values[rows, columns] = not erase
    return _kept(values)


def _canvas(mask: Bitmap | None, shape: tuple[int, ...], erase: bool) -> Array:
    scale = min(_LONGEST_SIDE / max(shape[:2]), 1)
    size = tuple(max(round(side * scale), 1) for side in shape[:2])
    if mask is None:
        return np.full(size, erase)
    return (mask.array() if mask.width >= size[1] else mask.stretched(size)) > 0


def _kept(values: Array) -> Bitmap | None:
    """A mask that is rubbed out is no mask."""
    return Bitmap.of(values) if values.any() else None
