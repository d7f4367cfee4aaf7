"""Cutting a large image into overlapping tiles, and blending them back without a seam."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.analysis.sampling import Region as Region
from deblur_app.engine.photo.analysis.sampling import typical_detail
from deblur_app.engine.runtime.arrays import Array

LARGEST_UNTILED = 2_000_000
"""An image of up to this many pixels is solved whole."""
_GRID = 900
"""The side of a tile's FFT to aim for.

At this size the overlap is a small share, and cleaning needs little memory.
"""
_PILOT = 512
"""The least side of the region that `pilot` chooses, in pixels."""
_BLEND = 16
"""Neighbouring tiles cross-fade over this many pixels."""


@dataclass(frozen=True, eq=False)
class Tile:
    """A region to solve, and the inner part of it that goes into the result."""

    solved: Region
    used: Region

    @property
    def wanted(self) -> Region:
        """The region `used`, in coordinates that start at the corner of `solved`."""
        return _relative(self.solved, self.used)

    def paste(self, pixels: Array, output: Array) -> Array:
        """Write `pixels`, which cover `solved`, into `output`, and return the `used` part of that.

        Tiles go in reading order, and each fades in over those above it and to its left.
        """
        new, target = pixels[self.wanted].copy(), output[self.used]
        ramp = (np.arange(_BLEND, dtype=new.dtype) + 0.5) / _BLEND
        for axis, span in enumerate(self.used):
            if span.start > 0:
                ours, theirs = (np.moveaxis(part, axis, -1)[..., :_BLEND] for part in (new, target))
                ours[...] = theirs + ramp * (ours - theirs)
        target[...] = new
        return target


def whole(shape: tuple[int, ...]) -> Region:
    """Return the region that covers an image of this shape."""
    return slice(0, shape[0]), slice(0, shape[1])


def within(pixels: Array, outer: Region, inner: Region) -> Array:
    """Cut the region `inner` out of `pixels`, which cover `outer`. Both are in the image's coordinates."""
    return pixels[_relative(outer, inner)]


def _relative(outer: Region, inner: Region) -> Region:
    rows, columns = (slice(i.start - o.start, i.stop - o.start) for o, i in zip(outer, inner, strict=True))
    return rows, columns


def overlap(first: Region, second: Region) -> Region:
    """Return the intersection of two regions, which is an empty region if they do not meet."""
    rows, columns = (
        slice(start := min(max(a.start, b.start), a.stop), max(min(a.stop, b.stop), start))
        for a, b in zip(first, second, strict=True)
    )
    return rows, columns


def widened(span: slice, reach: int, size: int) -> slice:
    """`span` with `reach` more at both ends, within 0 … `size`."""
    return slice(max(span.start - reach, 0), min(span.stop + reach, size))


def margin(kernel_size: int) -> int:
    """Return how many pixels inward a tile's edge disturbs its result, for a PSF of `kernel_size` pixels."""
    return 24 + kernel_size


def tiles(shape: tuple[int, ...], kernel_shape: tuple[int, ...]) -> list[Tile]:
    """Cut an image of `shape` into overlapping tiles for a PSF of `kernel_shape`, in reading order."""
    rows, columns = (_spans(n, k) for n, k in zip(shape[:2], kernel_shape, strict=True))
    return [Tile((r[0], c[0]), (r[1], c[1])) for r, c in itertools.product(rows, columns)]


def pilot(pixels: Array, kernel_shape: tuple[int, ...]) -> Region:
    """A well-detailed region, on which Algorithm 1 chooses the steps that every tile repeats."""
    sides = [min(n, max(_PILOT, 3 * k)) for n, k in zip(pixels.shape[:2], kernel_shape, strict=True)]
    return typical_detail(pixels, sides)


def _spans(size: int, kernel_size: int) -> list[tuple[slice, slice]]:
    """The solved and the used span of each tile along one axis."""
    from scipy.fft import next_fast_len  # the window imports this module before it is shown

    reach = margin(kernel_size)
    extra = 2 * reach + kernel_size  # what a tile's FFT holds beyond its own share
    fewest = math.ceil(size / max(_GRID - extra, 4 * reach))
    count = min((fewest, fewest + 1), key=lambda n: n * next_fast_len(size // n + extra, real=True))
    cuts = np.linspace(0, size, (count if fewest > 1 else 1) + 1).astype(int).tolist()
    return [
        (widened(slice(*cut), reach, size), widened(slice(*cut), _BLEND // 2, size))
        for cut in itertools.pairwise(cuts)
    ]
