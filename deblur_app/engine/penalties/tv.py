"""Θ₁: total variation, which keeps edges sharp and flat areas clean."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from deblur_app.engine import pacing
from deblur_app.engine.arrays import Array, norm
from deblur_app.engine.lanes import aligned_zeros, whole_vectors
from deblur_app.engine.penalties import tv_kernels
from deblur_app.engine.penalties.base import UNBOUNDED, Bounds

float32: Callable[[float], Any] = np.float32

_STEPS_PER_SWEEP = 8
_CARRY = 0.8
"""Share of the dual field's last change that the warm start expects again."""
_HEAD_START = 8
"""A warm start begins with the momentum of this step."""
_GAP_PER_CHANGE = 0.02
"""When the input moves little, the gap allowed per pixel is at most this share of its movement."""
_FLOAT32_GAP = 2e-6
_UNCHECKED = 0.6
"""The gap costs two steps to measure, so it waits for this share of the steps that the last call took."""


class TotalVariation:
    """Θ(x) = ‖x‖²/2β + TV(x) on `bounds`, for H × W or C × H × W arrays.

    TV is isotropic, with forward differences and none across the edge. Channels share one norm, in which
    colour differences count `chroma` times as much as brightness. ∇Θ*(ξ) is the TV denoising of βξ with
    weight β. It is solved until the duality gap per pixel, over β, is below `gap`, or for `steps` steps.
    """

    def __init__(
        self,
        beta: float = 1.0,
        bounds: Bounds = UNBOUNDED,
        *,
        chroma: float = 1.0,
        gap: float = 4e-4,
        steps: int = 4000,
    ) -> None:
        self.beta, self._gap, self._steps = beta, gap, steps
        self._bounds, self._chroma = bounds, chroma
        self._fields: _Fields | None = None
        self._needed = 0

    def minimiser(self, xi: Array) -> Array:
        planes = xi.reshape(-1, *xi.shape[-2:])
        if self._fields is None:
            self._fields = _Fields(planes.shape, self._bounds, self._chroma)
        fields = self._fields
        warm, movement = fields.start(planes, self.beta, measure=self._steps > _STEPS_PER_SWEEP)
        allowed = min(self._gap, max(_GAP_PER_CHANGE * movement, _FLOAT32_GAP * max(self.beta, 1)))
        done, unchecked = 0, _UNCHECKED * self._needed
        while True:
            pacing.checkpoint()
            k = np.arange(done, min(done + _STEPS_PER_SWEEP, self._steps)) + warm * _HEAD_START
            fields.advance((k / (k + 3)).astype(np.float32), self.beta)
            done += k.size
            if done >= unchecked and (not fields.gap(self.beta) > allowed or done >= self._steps):
                break
        self._needed = done
        return fields.image().reshape(xi.shape).astype(xi.dtype, copy=False)

    def reweigh(self, beta: float) -> None:
        """Change β, keeping the edges found so far as the warm start."""
        if self._fields is not None:
            self._fields.rescale(beta / self.beta)
        self.beta = beta


class _Fields:
    """The kernels' padded arrays for one image shape."""

    def __init__(self, shape: tuple[int, ...], bounds: Bounds, chroma: float) -> None:
        count, height, width = shape
        covered = whole_vectors(width)
        stride = covered + 16  # keeps a zero before each row, and rows on cache-line boundaries
        self._frame = np.s_[:height, :, :width]
        self._pixels = height * width
        self._f, self._x = (aligned_zeros(height + 1, count, stride) for _ in range(2))
        self._p, self._q, self._before = (aligned_zeros(height + 2, count, 2, stride) for _ in range(3))
        self._rows = aligned_zeros(_STEPS_PER_SWEEP + 1, count, stride)
        self._has_right, self._inside = aligned_zeros(covered), aligned_zeros(covered)
        self._has_right[: width - 1] = self._inside[:width] = 1
        low = np.broadcast_to(np.maximum(bounds[0], -1e30), shape).transpose(1, 0, 2)
        self._low = aligned_zeros(height if np.size(bounds[0]) > count else 1, count, stride)
        self._low[:, :, :width] = low[: len(self._low)]
        terms = (
            chroma if count > 1 else 1,
            *np.broadcast_to(np.minimum(bounds[1], 1e30), (count, 1, 1)).flat,
        )
        self._constants = (0,) * count, tuple(map(float32, terms))
        self._warm = False

    def start(self, planes: Array, beta: float, measure: bool) -> tuple[bool, float]:
        """Load βξ and predict the dual field. Returns whether that is warm, and the input's rms movement."""
        f, new = self._f[self._frame], planes.transpose(1, 0, 2)
        warm, self._warm = self._warm, self._warm or bool(planes.any())
        movement = norm(beta * new - f) / math.sqrt(f.size) if measure and warm else math.inf
        np.multiply(new, beta, out=f, casting="same_kind")
        np.subtract(self._p, self._before, out=self._q)
        self._q *= _CARRY
        self._q += self._p
        self._p, self._before = self._before, self._p
        self._p[...] = self._q
        return warm, movement

    def advance(self, momenta: Array, beta: float) -> None:
        """Take one sweep of steps."""
        arrays = self._f, self._low, self._p, self._q, self._rows, self._has_right
        tv_kernels.sweep(*arrays, momenta, float32(beta), *self._constants)

    def gap(self, beta: float) -> float:
        """Bring the image up to date and return the gap per pixel, over β."""
        arrays = self._f, self._low, self._p, self._x, self._rows, self._has_right, self._inside
        return tv_kernels.primal_and_gap(*arrays, float32(beta), *self._constants) / (beta * self._pixels)

    def rescale(self, factor: float) -> None:
        self._p *= factor
        self._before[...] = self._p

    def image(self) -> Array:
        return self._x[self._frame].transpose(1, 0, 2).copy()
