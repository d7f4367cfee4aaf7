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
