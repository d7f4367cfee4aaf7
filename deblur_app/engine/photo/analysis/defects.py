"""Pixels that tell nothing, or too little, about the scene: NaN, hot and dead pixels, clipped highlights."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel as compiled

_STRIP = 1024
"""The number of rows or columns that are filtered between two checks for cancellation."""
_PILE = 4
"""The maximum is a clip level when at least this many values equal it."""


@dataclass(frozen=True)
class Defects:
    """The thresholds that find defects. The defaults find only NaN and infinities."""

    clip: float | Array = math.inf
    """Values from here up are clipped. It is one level, or one for each plane (C × 1 × 1)."""
    spike: float = math.inf
    """How far a hot or dead pixel lies outside the range of its eight neighbours, at least."""
    steepness: float = 0.0
    """This multiple of the width of that range is added to `spike`."""

    def find(self, planes: Array) -> tuple[Array, Array, Array]:
        """Find the defects in `planes` (C × H × W), which are in the same units as the thresholds.

        Returns three arrays of that shape: the planes with each bad pixel replaced by a good neighbour, the
        mask of bad pixels (not finite, hot or dead), and the mask of clipped pixels.
        """
        bad = ~np.isfinite(planes)
        if self.spike < math.inf:
            for c in cancellation.checked(range(len(planes))):
                _mark_spikes(planes[c : c + 1], self.spike, self.steepness, bad[c : c + 1])
        return _patched(planes, bad), bad, (planes >= self.clip) & ~bad


def solid(mask: Array) -> Array:
    """Erode `mask` (… × H × W) by one pixel, which keeps its areas and drops its specks."""
    inner = np.zeros_like(mask)
    rows = mask[..., :-2, :] & mask[..., 1:-1, :] & mask[..., 2:, :]
    inner[..., 1:-1, 1:-1] = rows[..., :-2] & rows[..., 1:-1] & rows[..., 2:]
    return inner


def lamp_floor(planes: Array, clipped: Array, black: Array, reach: int) -> Array | None:
    """Return a lower bound on the solution near clipped lamps, or None if no area is clipped.

    A lamp's true brightness is lost, and a solver that guesses too low makes up for it with a dark ring. The
    bound rules that out: near a lamp on a dim background it is the darkest value within `reach` pixels. Deep
    inside a clipped area, where the data cannot show a ripple, it is the clip level. Elsewhere it is −∞. It
    has the shape of `planes` and of the mask `clipped` (C × H × W). `black` is the value of no light, for
    each plane or for all.
    """
    cores = solid(clipped)
    if not cores.any():
        return None
    cancellation.checkpoint()
    floor, side = np.full_like(planes, -np.inf), 2 * reach + 1
    for c in cancellation.checked(np.flatnonzero(cores.any(axis=(1, 2)))):
        plane, core, zero = planes[c], cores[c], black[c % len(black)]
        ground = _square(ndimage.minimum_filter1d, _square(ndimage.uniform_filter1d, plane, 5), side)
        # Where most is clipped, the scene is dark detail on white, and must be free to get darker.
        sparse = _square(ndimage.uniform_filter1d, core.astype(np.float32), side) < 0.5
        dim = sparse & (ground < zero + constants.DIM_GROUND * (plane[core].min() - zero))
        np.copyto(floor[c], ground, where=dim & _square(ndimage.maximum_filter1d, core, side))
        np.copyto(floor[c], plane[core].min(), where=_square(ndimage.minimum_filter1d, core, reach | 1))
    return floor


def _square(line_filter: Callable[..., Array], plane: Array, side: int) -> Array:
    """Apply `line_filter` along both axes, in strips so that the work can be cancelled."""
    for axis in (0, 1):
        source, plane = plane, np.empty_like(plane)
        for start in cancellation.checked(range(0, plane.shape[1 - axis], _STRIP)):
            strip = (slice(None),) * (1 - axis) + (slice(start, start + _STRIP),)
            line_filter(source[strip], side, axis, plane[strip])
    return plane


def spike_thresholds(kernel: Array, noise: float) -> tuple[float, float]:
    """Return the `spike` and `steepness` of `Defects` for noise of standard deviation `noise`.

    They are high enough that a point of light blurred by `kernel` is never taken for a hot pixel. If the
    kernel is too sharp to tell the two apart, `spike` is infinite.
    """
    ring = np.ones((3, 3), bool)
    ring[1, 1] = False
    padded = np.pad(kernel, 1)
    top, bottom = (
        ndimage.maximum_filter(padded, footprint=ring),
        ndimage.minimum_filter(padded, footprint=ring),
    )
    sharpest = np.max((padded - top) / np.maximum(top - bottom, 1e-3 * kernel.max()))
    return (
        (constants.SPIKE_SIGMAS * noise, 0.5 + 2 * float(max(sharpest, 0)))
        if sharpest < 20
        else (math.inf, 0.0)
    )


def clip_level(pixels: Array, *, lossy: bool = False) -> float:
    """Return the value at which `pixels` are clipped, or infinity if they do not pile up at their maximum.

    For a `lossy` file it is a little below the maximum, because compression ripples a clipped area.
    """
    bands = [pixels[top : top + 256] for top in range(0, len(pixels), 256)]
    highest = max(float(band.max(initial=-math.inf, where=np.isfinite(band))) for band in bands)
    count = sum(np.count_nonzero(band == highest) for band in bands)
    level = highest - abs(highest) * (1 - constants.LOSSY_CLIP) * lossy
    return level if _PILE <= count < pixels.size and math.isfinite(highest) else math.inf


def _patched(planes: Array, bad: Array) -> Array:
    """Each bad pixel takes the nearest good one's value, as a first guess."""
    if not bad.any():
        return planes
    patched = planes.copy()
    for plane, holes in cancellation.checked(zip(patched, bad, strict=True)):
        rows, columns = np.divmod(np.flatnonzero(holes), holes.shape[1])
        beside = np.abs(columns - 1) % holes.shape[1]
        if not holes[rows, beside].any():  # lone pixels need no search
            plane[rows, columns] = plane[rows, beside]
        elif holes.all():
            plane[...] = 0
        else:
            rows, columns = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
            plane[holes] = plane[rows[holes], columns[holes]]
    return patched


@compiled
def _mark_spikes(planes: Array, spike: float, steepness: float, bad: Array) -> None:
    count, height, width = planes.shape
    for c in range(count):
        for row in range(height):
            for column in range(width):
                value = planes[c, row, column]
                if abs(value - planes[c, row, column - 1 if column else width > 1]) <= spike:
                    continue
                low, high = np.inf, -np.inf
                for i in range(max(row - 1, 0), min(row + 2, height)):
                    for j in range(max(column - 1, 0), min(column + 2, width)):
                        if (i != row or j != column) and np.isfinite(planes[c, i, j]):
                            low, high = min(low, planes[c, i, j]), max(high, planes[c, i, j])
                if low <= high and max(value - high, low - value) > spike + steepness * (high - low):
                    bad[c, row, column] = True
