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
_PILE = 4
"""The maximum is a clip level when at least this many values equal it."""


@dataclass(frozen=True)
class Defects:
    """The thresholds that find defects. The defaults find only NaN and infinities."""

    clip: float | Array = math.inf
    """Values from here up are clipped; one level, or one per plane."""
    spike: float = math.inf
    """A bad pixel lies outside its eight neighbours' range by this much…"""
    steepness: float = 0.0
    """…plus this multiple of that range."""

    def find(self, planes: Array) -> tuple[Array, Array, Array]:
        """Planes (C × H × W) with the bad pixels patched over, the mask of those, and the clipped mask."""
        bad = ~np.isfinite(planes)
        if self.spike < math.inf:
            for c in cancellation.checked(range(len(planes))):
                _mark_spikes(planes[c : c + 1], self.spike, self.steepness, bad[c : c + 1])
        return _patched(planes, bad), bad, (planes >= self.clip) & ~bad


def solid(mask: Array) -> Array:
    """The pixels of `mask` (… × H × W) whose eight neighbours are in it too: areas, not specks of noise."""
    inner = np.zeros_like(mask)
    rows = mask[..., :-2, :] & mask[..., 1:-1, :] & mask[..., 2:, :]
    inner[..., 1:-1, 1:-1] = rows[..., :-2] & rows[..., 1:-1] & rows[..., 2:]
    return inner


def lamp_floor(planes: Array, clipped: Array, black: Array, reach: int) -> Array | None:
    """A floor for the solution near clipped lamps on a dim ground, if there are any.

    A lamp's true brightness is lost, and a solver that guesses too low makes up for it with a dark ring.
    The floor, which is the darkest value within the PSF's `reach` (−∞ far from lamps), rules that out.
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
    return floor


def _square(line_filter: Callable[..., Array], plane: Array, side: int) -> Array:
    """A separable filter over a square, in strips between which a stop can take effect."""
    for axis in (0, 1):
        source, plane = plane, np.empty_like(plane)
        for start in cancellation.checked(range(0, plane.shape[1 - axis], _STRIP)):
            strip = (slice(None),) * (1 - axis) + (slice(start, start + _STRIP),)
            line_filter(source[strip], side, axis, plane[strip])
    return plane


def spike_thresholds(kernel: Array, noise: float) -> tuple[float, float]:
    """`spike` and `steepness` that spare a point of light blurred by `kernel`, at any brightness."""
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
    """The value at which `pixels` pile up against a maximum, or infinity where they do not."""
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
