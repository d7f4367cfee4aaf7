"""Blending restorations with their original, by the amount, the painted shares and the regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.bands import bands
from deblur_app.workflow.restore.recipes.local_blur import MOST_REGIONS, LocalBlur


@dataclass(frozen=True, eq=False)
class RegionResult:
    """The restored `pixels` of the `box` that surrounds a region."""

    box: Region
    pixels: Array


@dataclass(frozen=True)
class Blend:
    """How a result is finished without solving anything again.

    Each of the `regions` is laid over the result in turn. Of the change from the original, the share `amount`
    is then kept, times the share that `painted` gives each pixel, where 255 stands for all.
    """

    amount: float = 1.0
    painted: Bitmap | None = None
    regions: Sequence[tuple[LocalBlur, RegionResult]] = ()

    def whole(self, original: Array, restored: Array) -> Array:
        """Return the blend of the whole picture, which is `restored` itself if there is nothing to blend."""
        if self.amount == 1 and self.painted is None and not self.regions:
            return restored
        blended = np.empty_like(restored)
        for band in bands(original):
            blended[band] = self.at(original, restored[band], (band, slice(None)))
        return blended

    def at(self, original: Array, restored: Array, part: Region) -> Array:
        """Return the blend of a `part` of `original`, whose result is `restored`. Its slices may step."""
        pixels, shape = restored.copy() if self.regions else restored, original.shape
        rows, columns = (np.arange(size)[span] for size, span in zip(shape, part, strict=False))
        for region, result in self.regions:
            down, across = (
                slice(*np.searchsorted(places, (span.start, span.stop)))
                for places, span in zip((rows, columns), result.box, strict=True)
            )
            own = result.pixels[
                np.ix_(rows[down] - result.box[0].start, columns[across] - result.box[1].start)
            ]
            share = _sampled(feathered(region, shape[1]), shape, rows[down], columns[across])
            pixels[down, across] = _mixed(pixels[down, across], own, share)
        share = np.full((1, 1), self.amount, np.float32)
        if self.painted:
            share = share * _sampled(_values(self.painted), shape, rows, columns)
        return _mixed(original[part], pixels, share)


def surrounding_box(mask: Bitmap, shape: tuple[int, ...]) -> Region:
    """Return the smallest box of a picture of `shape` that holds all of `mask`, stretched over it."""
    spans = []
    for axis, size in enumerate(shape[:2]):
        line = mask.array().max(axis=1 - axis)
        used = np.flatnonzero(line[(2 * np.arange(size) + 1) * len(line) // (2 * size)])
        spans.append(slice(int(used[0]), int(used[-1]) + 1) if used.size else slice(0, 0))
    return spans[0], spans[1]


def feathered(region: LocalBlur, width: int) -> Array:
    """Return the share of `region`, from 0 to 255, at each value of its mask. The picture is `width` wide."""
    return _feathered(region.mask, region.feather * region.mask.width / width)


@lru_cache(maxsize=MOST_REGIONS + 2)
def _feathered(mask: Bitmap, reach: float) -> Array:
    from scipy import ndimage  # the window does not wait for SciPy

    inside = (mask.array() > 0).astype(np.float32)
    smooth = inside
    for _ in range(2):
        smooth = ndimage.uniform_filter(smooth, 2 * round(reach / 2) + 1, mode="nearest")
    share = np.clip(2 * smooth - 1, 0, 1) * inside
    return np.rint(255 * share * share * (3 - 2 * share)).astype(np.uint8)


@lru_cache(maxsize=2)
def _values(bitmap: Bitmap) -> Array:
    return bitmap.array()


def _sampled(values: Array, shape: tuple[int, ...], rows: Array, columns: Array) -> Array:
    """8-bit `values`, stretched over `shape`, as shares at these rows and columns, interpolated linearly."""
    for axis, places in enumerate((rows, columns)):
        count = values.shape[axis]
        exact = np.clip((places + 0.5) * count / shape[axis] - 0.5, 0, count - 1)
        low = exact.astype(int)
        weight = np.expand_dims((exact - low).astype(np.float32), 1 - axis)
        first, second = (
            values.take(at, axis).astype(np.float32) for at in (low, np.minimum(low + 1, count - 1))
        )
        values = first + weight * (second - first)
    return values / 255


def _mixed(below: Array, above: Array, share: Array) -> Array:
    """`share` of `above` and the rest of `below`. It is exact at 0 and 1, and fills what `below` lacks."""
    share = share if below.ndim == 2 else share[..., None]
    with np.errstate(invalid="ignore"):
        mixed = share * above
        mixed += (1 - share) * below
    if not np.isfinite(mixed).all():
        mixed = np.where(share > 0, np.where(np.isfinite(below), mixed, above), below)
    return mixed.astype(above.dtype, copy=False)
