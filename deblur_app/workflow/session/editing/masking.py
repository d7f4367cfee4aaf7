"""Painting a mask. Points are (row, column) in the picture, with the centres of pixels at halves."""

from collections.abc import Sequence

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.workflow.session.editing.drawing import Point

_LONGEST_SIDE = 1200
"""The most pixels along a side of a new mask. It is stretched over a larger picture."""


def brushed(
    mask: Bitmap | None, shape: tuple[int, ...], points: Sequence[Point], width: float, *, erase: bool
) -> Bitmap | None:
    """Return `mask` after a round brush, `width` pixels wide, has passed through `points`.

    `shape` is the picture's. None stands for no mask: erasing then starts from the whole picture, and a mask
    that is rubbed out entirely becomes None.
    """
    from PIL import Image, ImageDraw

    values = _canvas(mask, shape, erase)
    scale = np.divide(values.shape, shape[:2])
    side = max(round(width * float(scale.mean())), 2)
    places = np.multiply(points, scale)[:, ::-1]
    canvas = Image.fromarray(values.view(np.uint8))
    pen, ink = ImageDraw.Draw(canvas), int(not erase)
    pen.line(np.floor(places).ravel().tolist(), ink, side)
    for left, top in np.rint(places - side / 2).tolist():
        pen.ellipse((left, top, left + side - 1, top + side - 1), ink)
    return _kept(np.asarray(canvas))


def boxed(mask: Bitmap | None, shape: tuple[int, ...], box: Region, *, erase: bool) -> Bitmap | None:
    """Return `mask` with `box` added or erased. `shape` and None mean what they do for `brushed`."""
    values = _canvas(mask, shape, erase)
    values[on_mask(box, shape, values.shape)] = not erase
    return _kept(values)


def joined(mask: Bitmap | None, shape: tuple[int, ...], part: Array, *, erase: bool) -> Bitmap | None:
    """Return `mask` with `part`, a boolean array of `mask_size(shape)`, added or erased."""
    values = np.zeros_like(part) if mask is None else mask.stretched(part.shape) > 0
    return _kept(values & ~part if erase else values | part)


def mask_size(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the height and width of a new mask for a picture of `shape`."""
    scale = min(_LONGEST_SIDE / max(shape[:2]), 1)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def on_mask(box: Region, shape: tuple[int, ...], size: tuple[int, ...]) -> Region:
    """Return the values of a mask of `size` that cover `box` of a picture of `shape`."""
    rows, columns = (
        slice(span.start * own // side, -(-span.stop * own // side))
        for span, own, side in zip(box, size, shape, strict=False)
    )
    return rows, columns


def _canvas(mask: Bitmap | None, shape: tuple[int, ...], erase: bool) -> Array:
    size = mask_size(shape)
    if mask is None:
        return np.full(size, erase)
    return (mask.array() if mask.width >= size[1] else mask.stretched(size)) > 0


def _kept(values: Array) -> Bitmap | None:
    """A mask that is rubbed out is no mask."""
    return Bitmap.of(values) if values.any() else None
