"""Reducing a picture to its working scale, and enlarging it again."""

import math
from collections.abc import Callable

import numpy as np
from PIL import Image

from deblur_app.engine.photo.analysis.sampling import Region
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array

_LEAST_SEEN = 0.9
"""A reduced pixel is missing unless this share of its weight falls on finite pixels."""


def reduced(pixels: Array, scale: float) -> Array:
    """Shrink `pixels` (H × W or H × W × C) by exactly `scale`, to float32 within the same range.

    The result covers the whole picture, whose last row and column are repeated as far as that needs. A widely
    blurred picture is smooth, so it matters little that its values are averaged and not its light.
    """

    def shrunk(plane: Array) -> Array:
        cancellation.checkpoint()
        plane, finite = plane.astype(np.float32), np.isfinite(plane)
        if finite.all():
            return _shrunk(plane, scale).clip(plane.min(), plane.max())
        seen = _shrunk(finite.astype(np.float32), scale)
        small = _shrunk(np.where(finite, plane, 0), scale) / np.where(seen > _LEAST_SEEN, seen, np.nan)
        return small.clip(plane.min(where=finite, initial=np.inf), plane.max(where=finite, initial=-np.inf))

    return pixels if scale == 1 else _by_planes(shrunk, pixels)


def enlarged(small: Array, scale: float, region: Region, corner: tuple[int, int] = (0, 0)) -> Array:
    """A `region` of the full-size picture, interpolated from its finite reduction `small`.

    If `small` is only a part of the reduction, `corner` is the reduced row and column at which it begins.
    """
    rows, columns = region
    top, bottom = (scale * end - corner[0] for end in (rows.start, rows.stop))
    left, right = (scale * end - corner[1] for end in (columns.start, columns.stop))
    size = columns.stop - columns.start, rows.stop - rows.start
    box = max(left, 0), max(top, 0), min(right, small.shape[1]), min(bottom, small.shape[0])

    def grown(plane: Array) -> Array:
        cancellation.checkpoint()
        image = Image.fromarray(plane.astype(np.float32))
        return np.asarray(image.resize(size, Image.Resampling.LANCZOS, box))

    return _by_planes(grown, small)


def _shrunk(plane: Array, scale: float) -> Array:
    height, width = (math.ceil(n * scale) for n in plane.shape)
    image = Image.fromarray(np.pad(plane, (0, math.ceil(1 / scale)), "edge"))
    box = 0, 0, width / scale, height / scale
    return np.asarray(image.resize((width, height), Image.Resampling.BICUBIC, box))


def _by_planes(change: Callable[[Array], Array], pixels: Array) -> Array:
    if pixels.ndim == 2:
        return change(pixels)
    return np.stack(threads.each(change, list(np.moveaxis(pixels, 2, 0))), axis=2)
