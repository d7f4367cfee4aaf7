"""An image with newer pixels laid over parts of it, read without ever being put together whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.blending import Blend


@dataclass(frozen=True, eq=False)
class Patch:
    """New pixels for one region of an image. Calling `pixels` makes them, which may take time."""

    region: Region
    pixels: Callable[[], Array]


@dataclass(frozen=True, eq=False)
class Layer:
    """The image `base`, covered in places by `patches`. Later patches lie on top of earlier ones."""

    base: Array
    patches: tuple[Patch, ...] = ()

    def same_as(self, other: "Layer") -> bool:
        """Whether both hold the very same array and patches. No pixels are compared."""
        return type(self) is type(other) and self.base is other.base and self.patches == other.patches

    def read(self, region: Region, stride: int = 1) -> Array:
        """Return every `stride`th pixel of `region`. The array may be a view, so do not write to it."""
        pixels = self.base[region][::stride, ::stride]
        if self.patches:
            pixels = pixels.copy()
        for patch in self.patches:
            rows, columns = (_overlap(a, b, stride) for a, b in zip(region, patch.region, strict=True))
            if rows and columns:
                pixels[rows[0], columns[0]] = patch.pixels()[rows[1], columns[1]]
        return pixels

    def at(self, rows: Array, columns: Array) -> Array:
        """Return the pixels at these arrays of indices."""
        values = self.base[rows, columns]
        for patch in self.patches:
            down, across = patch.region
            inside = (rows >= down.start) & (rows < down.stop)
            inside &= (columns >= across.start) & (columns < across.stop)
            if inside.any():
                values[inside] = patch.pixels()[rows[inside] - down.start, columns[inside] - across.start]
        return values

    def profile(self, start: tuple[float, float], end: tuple[float, float]) -> tuple[Array, Array]:
        """Return distances in pixels along the line between two (row, column) points, and the values there.

        Each value is the mean of the channels.
        """
        length = math.dist(start, end)
        places = np.linspace(start, end, min(round(length), 2000) + 1)
        rows, columns = np.clip(np.rint(places), 0, np.array(self.base.shape[:2]) - 1).astype(int).T
        values = self.at(rows, columns).reshape(len(places), -1)
        with np.errstate(invalid="ignore"):
            return np.linspace(0, length, len(places)), values.mean(axis=1, dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class BlendedLayer(Layer):
    """A result that `read` mixes with its `original`. Only the pixels that are read are computed."""

    original: Array
    blend: Blend

    def same_as(self, other: Layer) -> bool:
        return super().same_as(other) and isinstance(other, BlendedLayer) and self.blend == other.blend

    def read(self, region: Region, stride: int = 1) -> Array:
        rows, columns = (slice(span.start, span.stop, stride) for span in region)
        return self.blend.at(self.original, super().read(region, stride), (rows, columns))


def blended(layer: Layer, original: Array, blend: Blend) -> Layer:
    """Return `layer` mixed with its `original` by `blend`, or as it is if that does nothing."""
    return (
        layer if blend == Blend() else BlendedLayer(layer.base, layer.patches, original=original, blend=blend)
    )


def _overlap(span: slice, patch: slice, stride: int) -> tuple[slice, slice] | None:
    """Where the samples of `span` that fall on `patch` are: among the samples, and within the patch."""
    first = max(-((span.start - patch.start) // stride), 0)
    stop = -((span.start - min(span.stop, patch.stop)) // stride)
    if first >= stop:
        return None
    offset = span.start + first * stride - patch.start
    return slice(first, stop), slice(offset, offset + (stop - first) * stride, stride)
