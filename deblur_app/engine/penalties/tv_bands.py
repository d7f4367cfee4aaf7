"""The TV kernels' padded arrays, split into bands of rows that threads can work on side by side.

A step spreads information by one row. Each band therefore keeps a halo of its neighbours' rows, one
deeper than a sweep has steps, and the result is exactly that of an unsplit image.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from deblur_app.engine.penalties import tv_kernels
from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.simd import aligned_zeros, whole_vectors

STEPS = 8
"""The most steps in one sweep."""
_HALO = STEPS + 1
_LEAST_VALUES = 60_000
"""A smaller band is not worth a thread."""
_MOST_VALUES = 6_000_000
_LEAST_ROWS = 64
_HUGE = 1e30

_float32: Callable[[float], Any] = np.float32


class Band:
    """Rows `own` of a C × H × W image, and their halo."""

    def __init__(self, shape: tuple[int, ...], own: slice, bounds: Bounds, chroma: float) -> None:
        count, total, width = shape
        self.own, self._held = own, slice(max(own.start - _HALO, 0), min(own.stop + _HALO, total))
        self._counted = own.start - self._held.start, own.stop - self._held.start
        height, self._width, covered = self._held.stop - self._held.start, width, whole_vectors(width)
        stride = covered + 16  # keeps a zero before each row, and rows on cache-line boundaries
        self._f, self._x = (aligned_zeros(height + 1, count, stride) for _ in range(2))
        self._duals = aligned_zeros(3, height + 2, count, 2, stride)
        """p, its extrapolation q, and p as the call before last left it."""
        self._rows = aligned_zeros(STEPS + 1, count, stride)
        self._has_right, self._inside = aligned_zeros(covered), aligned_zeros(covered)
        self._has_right[: width - 1] = self._inside[:width] = 1
        low = np.broadcast_to(np.maximum(bounds[0], -_HUGE), shape)[:, self._held].transpose(1, 0, 2)
        self._low = aligned_zeros(height if np.size(bounds[0]) > count else 1, count, stride)
        self._low[:, :, :width] = low[: len(self._low)]
        high = np.broadcast_to(np.minimum(bounds[1], _HUGE), (count, 1, 1))
        self._constants = (0,) * count, tuple(map(_float32, (chroma if count > 1 else 1, *high.flat)))
        self._weight = _float32(1)

    def start(self, planes: Array, beta: float, carry: float) -> None:
        """Load βξ, and predict the dual field by repeating `carry` of its last change."""
        self._weight = _float32(beta)
        ours = planes[:, self._held].transpose(1, 0, 2)
        np.multiply(ours, beta, out=self._f[:-1, :, : self._width], casting="same_kind")
        p, q, before = self._duals
        tv_kernels.predict(p, q, before, _float32(carry))

    def advance(self, momenta: Array) -> None:
        """Take one sweep of steps."""
        arrays = self._f, self._low, self._duals[0], self._duals[1], self._rows, self._has_right
        tv_kernels.sweep(*arrays, momenta, self._weight, *self._constants)

    def gap(self) -> float:
        """Bring the image up to date, and return this band's part of the duality gap."""
        arrays = self._f, self._low, self._duals[0], self._x, self._rows, self._has_right, self._inside
        return tv_kernels.primal_and_gap(*arrays, self._counted, self._weight, *self._constants)

    def write(self, planes: Array) -> None:
        """Copy this band's rows of the image, as of the last `gap`."""
        planes[:, self.own] = self._x[slice(*self._counted), :, : self._width].transpose(1, 0, 2)

    def rescale(self, factor: float) -> None:
        """Scale the dual field for a new weight, and forget its last change."""
        self._duals[0] *= factor
        self._duals[2] = self._duals[0]

    def duals(self, start: int) -> Array:
        """p and q on a halo's depth of image rows from `start`."""
        return self._duals[:2, 1 + start - self._held.start :][:, :_HALO]


def split(shape: tuple[int, ...], bounds: Bounds, chroma: float) -> list[Band]:
    """A band for each thread that the image can keep busy, and more where a sweep would delay a stop."""
    values = int(np.prod(shape))
    busy = max(1, min(threads.share(), values // _LEAST_VALUES))
    count = max(1, min(busy * math.ceil(values / busy / _MOST_VALUES), shape[1] // _LEAST_ROWS))
    cuts = np.linspace(0, shape[1], count + 1).astype(int).tolist()
    return [
        Band(shape, slice(*cut), bounds, chroma) for cut in cancellation.checked(itertools.pairwise(cuts))
    ]


def exchange(bands: list[Band]) -> None:
    """Refresh every halo from the band that owns its rows."""
    for upper, lower in itertools.pairwise(bands):
        cut = lower.own.start
        upper.duals(cut)[...] = lower.duals(cut)
        lower.duals(cut - _HALO)[...] = upper.duals(cut - _HALO)
