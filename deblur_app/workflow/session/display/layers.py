"""An image with newer pixels laid over parts of it, read without ever being put together whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array


def whole(shape: tuple[int, ...]) -> Region:
    """The region that covers an image."""
    return slice(0, shape[0]), slice(0, shape[1])


@dataclass(frozen=True, eq=False)
class Patch:
    """Pixels for a region, made on demand."""

    region: Region
    pixels: Callable[[], Array]


@dataclass(frozen=True, eq=False)
class Layer:
    """`base` under `patches`, of which later ones lie on top."""

    base: Array
    patches: tuple[Patch, ...] = ()

    def same_as(self, other: "Layer") -> bool:
        return self.base is other.base and self.patches == other.patches

    def read(self, region: Region, stride: int = 1) -> Array:
        """Every `stride`th pixel of `region`. It may be a view, and is not to be written to."""
        pixels = self.base[region][::stride, ::stride]
        if self.patches:
            pixels = pixels.copy()
        for patch in self.patches:
            rows, columns = (_overlap(a, b, stride) for a, b in zip(region, patch.region, strict=True))
            if rows and columns:
                pixels[rows[0], columns[0]] = patch.pixels()[rows[1], columns[1]]
        return pixels

    def at(self, rows: Array, columns: Array) -> Array:
        """The pixels at these indices."""
        values = self.base[rows, columns]
        for patch in self.patches:
            down, across = patch.region
            inside = (rows >= down.start) & (rows < down.stop)
            inside &= (columns >= across.start) & (columns < across.stop)
            if inside.any():
                values[inside] = patch.pixels()[rows[inside] - down.start, columns[inside] - across.start]
        return values

    def profile(self, start: tuple[float, float], end: tuple[float, float]) -> tuple[Array, Array]:
        """Distances along a line between two (row, column) points, and the channels' mean there."""
        length = math.dist(start, end)
        places = np.linspace(start, end, min(round(length), 2000) + 1)
        rows, columns = np.clip(np.rint(places), 0, np.array(self.base.shape[:2]) - 1).astype(int).T
        values = self.at(rows, columns).reshape(len(places), -1)
        with np.errstate(invalid="ignore"):
            return np.linspace(0, length, len(places)), values.mean(axis=1, dtype=float)


def _overlap(span: slice, patch: slice, stride: int) -> tuple[slice, slice] | None:
    """Where the samples of `span` that fall on `patch` are: among the samples, and within the patch."""
    first = max(-((span.start - patch.start) // stride), 0)
    stop = -((span.start - min(span.stop, patch.stop)) // stride)
    if first >= stop:
        return None
    offset = span.start + first * stride - patch.start
    return slice(first, stop), slice(offset, offset + (stop - first) * stride, stride)
