"""Cutting a large stack into overlapping blocks, and joining their results."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.equation import grid_for

Box = tuple[slice, ...]
LARGEST_GRID = 7_000_000
"""The most voxels of one block with its margins, unless the PSF is too large for that."""
_OVERLAPS = 0.5, 0.4, 0.4
"""How far a block reaches into its neighbour along z, y and x, in reaches of the PSF."""
_LEAST_OVERLAP = 6
_MOST_CUTS = 64


@dataclass(frozen=True)
class Block:
    """The voxels that are `solved` together. Half of each overlap is discarded, and the rest is `used`.

    Along each axis, it fades in over the block before it in the first `fades` voxels that are used.
    """

    solved: Box
    used: Box
    fades: tuple[int, ...]

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Block":
        """Return the block that is all of a stack of `shape`."""
        box = tuple(slice(0, size) for size in shape)
        return cls(box, box, (0,) * len(shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.solved)

    def paste(self, values: Array, output: Array) -> None:
        """Write `values`, which cover `solved`, into the whole `output`. Blocks must come in their order."""
        wanted = (
            slice(u.start - s.start, u.stop - s.start) for s, u in zip(self.solved, self.used, strict=True)
        )
        new, target = values[tuple(wanted)].copy(), output[self.used]
        for axis, fade in enumerate(self.fades):
            ours, theirs = (np.moveaxis(part, axis, -1)[..., :fade] for part in (new, target))
            ramp = (np.arange(fade, dtype=new.dtype) + 0.5) / max(fade, 1)
            ours[...] = np.where(np.isfinite(theirs), theirs + ramp * (ours - theirs), ours)
        target[...] = new


def blocks(shape: tuple[int, ...], psf_shape: tuple[int, ...]) -> list[Block]:
    """Cut a stack of `shape` into the blocks that take the least work, with grids within `LARGEST_GRID`.

    If there are none so small, the smallest that the PSF allows are returned.
    """
    if math.prod(grid_for(shape, psf_shape).shape) <= LARGEST_GRID:
        return [Block.whole(shape)]
    overlaps = [
        max(int(share * (k // 2)), _LEAST_OVERLAP) for share, k in zip(_OVERLAPS, psf_shape, strict=True)
    ]
    options = []
    for axis, (size, overlap) in enumerate(zip(shape, overlaps, strict=True)):
        sides = {}
        for count in range(min(max(size // (4 * overlap), 1), _MOST_CUTS), 0, -1):
            longest = max(solved.stop - solved.start for solved, _, _ in _spans(size, count, overlap))
            sides[grid_for((longest,) * 3, psf_shape).shape[axis]] = count
        options.append(list(sides.items()))

    def cost(choice: tuple[tuple[int, int], ...]) -> tuple[float, int]:
        voxels = math.prod(side for side, _ in choice)
        return max(voxels, LARGEST_GRID), voxels * math.prod(count for _, count in choice)

    best = min(itertools.product(*options), key=cost)
    spans = (
        _spans(size, count, overlap) for size, (_, count), overlap in zip(shape, best, overlaps, strict=True)
    )
    return [
        Block(tuple(a[0] for a in axes), tuple(a[1] for a in axes), tuple(a[2] for a in axes))
        for axes in itertools.product(*spans)
    ]


def _spans(size: int, count: int, overlap: int) -> list[tuple[slice, slice, int]]:
    """The solved span, the used span and the fade of each of `count` blocks along one axis."""
    cuts, half = np.linspace(0, size, count + 1).astype(int).tolist(), overlap // 2
    return [
        (
            slice(max(start - overlap, 0), min(stop + overlap, size)),
            slice(max(start - half, 0), min(stop + half, size)),
            2 * half * (start > 0),
        )
        for start, stop in itertools.pairwise(cuts)
    ]
