"""The TV kernel's arrays, split into bands of rows that threads can work on side by side.

A step spreads information by one row. Each band therefore keeps a halo of its neighbours' rows, one
deeper than a sweep has steps, and the result is exactly that of an unsplit image.
"""

import itertools
import math
from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.penalties.tv_kernels import FIELDS, STEPS, sweep
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.simd import REGISTER, aligned_copy, aligned_zeros, whole_vectors

_HALO = STEPS + 1
_LEAST_VALUES = 60_000
"""A smaller band is not worth a thread."""
_MOST_VALUES = 6_000_000
"""A larger band would take too long between two checks for cancellation."""
_LEAST_ROWS = 64
_HUGE = 1e30
"""It stands in for an infinite bound."""
_CARRY = 0.8
"""Share of the dual field's last change that the warm start expects again."""

_float32: Callable[[float], Any] = np.float32


class Band:
    """Rows `own` of a C × H × W image, and their halo."""

    def __init__(self, shape: tuple[int, ...], own: slice, bounds: Bounds, chroma: float) -> None:
        count, total, width = shape
        self.own, self._held = own, slice(max(own.start - _HALO, 0), min(own.stop + _HALO, total))
        columns, height = -(-width // REGISTER), self._held.stop - self._held.start
        self._p, self._q, self._before = (aligned_zeros(height, columns, 2 * count * REGISTER) for _ in "pqb")
        """The dual field p, its extrapolation q, and p as the call before last left it."""
        self._ring = aligned_zeros(STEPS + 2, whole_vectors(columns, REGISTER) + 2, FIELDS * count * REGISTER)
        self._line = aligned_zeros((columns + 1) * REGISTER)
        low, high = np.maximum(bounds[0], -_HUGE), np.minimum(bounds[1], _HUGE)
        self._limits = (
            _in_strips(np.broadcast_to(low, shape)[:, self._held]) if low.size > count else _even(low, count),
            _even(high, count),
            _in_strips((np.arange(width) < width - 1)[None, None])[0],
        )
        self._constants = _float32(chroma if count > 1 else 1), (0,) * count

    def advance(self, xi: Array, x: Array, momenta: Array, beta: float, first: bool, last: bool) -> float:
        """Take one sweep of steps. Unless `x` is empty, write our rows of it and return their duality gap.

        The `first` sweep for a ξ predicts the dual field. The `last` need not keep its extrapolation.
        """
        source = self._p, self._before if first else self._q
        if first:
            self._p, self._before = self._before, self._p
        rows, target = (
            (self._held.start, self.own.start, self.own.stop),
            (self._p, self._q[: 0 if last else None]),
        )
        arrays = self._ring, self._line, self._limits, momenta
        return sweep(
            xi, x, rows, source, _float32(first * _CARRY), target, *arrays, _float32(beta), *self._constants
        )

    def dual(self, shape: tuple[int, ...]) -> Array:
        """Return our own rows of the dual field p, as 2 × C × rows × W, for an image of `shape`."""
        rows = self._p[self.own.start - self._held.start : self.own.stop - self._held.start]
        strips = rows.reshape(len(rows), -1, 2, shape[0], REGISTER).transpose(2, 3, 0, 4, 1)
        return strips.reshape(2, shape[0], len(rows), -1)[..., : shape[2]]

    def fork(self) -> "Band":
        """Return a copy with its own dual field. The two share scratch space, so must not advance at once."""
        twin = copy(self)
        twin._p, twin._q, twin._before = map(aligned_copy, (self._p, self._q, self._before))
        return twin

    def rescale(self, factor: float) -> None:
        """Scale the dual field for a new weight, and forget its last change."""
        self._p *= factor
        self._before[...] = self._p

    def copy_halo(self, owner: "Band", start: int) -> None:
        """Copy p and q from `owner`, for the `_HALO` image rows that begin at `start`."""
        for ours, theirs in ((self._p, owner._p), (self._q, owner._q)):
            ours[start - self._held.start :][:_HALO] = theirs[start - owner._held.start :][:_HALO]


def _in_strips(planes: Array) -> Array:
    """Rearrange `planes` (C × H × W) into the layout of strips that `tv_kernels` describes."""
    count, height, width = planes.shape
    padded = np.pad(planes, ((0, 0), (0, 0), (0, -width % REGISTER))).reshape(count, height, REGISTER, -1)
    return np.ascontiguousarray(padded.transpose(1, 3, 0, 2), np.float32).reshape(
        height, -1, count * REGISTER
    )


def _even(levels: Array, count: int) -> Array:
    return _in_strips(np.broadcast_to(levels, (count, 1, REGISTER)))


def split(shape: tuple[int, ...], bounds: Bounds, chroma: float) -> list[Band]:
    """Split an image of `shape` (C × H × W) into bands.

    There is one for each thread that it can keep busy, and more if a sweep would delay cancellation.
    """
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
        upper.copy_halo(lower, cut)
        lower.copy_halo(upper, cut - _HALO)
