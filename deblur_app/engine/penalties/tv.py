"""Θ₁: total variation, which keeps edges sharp and flat areas clean."""

import math
from copy import copy
from functools import lru_cache
from operator import methodcaller

import numpy as np

from deblur_app.engine.penalties import tv_bands
from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.penalties.differences import colour_weighted, gradient, summed_norms
from deblur_app.engine.penalties.tv_bands import Band
from deblur_app.engine.penalties.tv_kernels import STEPS
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array, inner, norm

_HEAD_START = 8
"""A warm start begins with the momentum of this step."""
_GAP_PER_CHANGE = 0.02
"""When the input moves little, the gap allowed per pixel is at most this share of its movement."""
_FLOAT32_GAP = 2e-6
"""The least gap per pixel that float32 arithmetic can reach."""
_UNCHECKED = 0.6
"""The gap costs two steps to measure, so it waits for this share of the steps that the last call took."""


@lru_cache(1024)
def _momenta(first: int, count: int) -> Array:
    k = np.arange(first, first + count)
    return (k / (k + 3)).astype(np.float32)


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
        self._adaptive = steps > STEPS
        self._bounds, self._chroma = bounds, chroma
        self._bands: list[Band] = []
        self._last: Array | float = 0.0
        self._warm, self._needed = False, 0

    def minimiser(self, xi: Array) -> Array:
        planes = np.require(xi.reshape(-1, *xi.shape[-2:]), np.float32, ["C", "W"])
        bands = self._bands = self._bands or tv_bands.split(planes.shape, self._bounds, self._chroma)
        warm, self._warm = self._warm, self._warm or bool(planes.any())
        if not self._warm and np.size(self._bounds[0]) <= len(planes):  # an even image has no variation
            return np.clip(planes, *self._bounds).reshape(xi.shape).astype(xi.dtype)
        allowed = self._allowed_gap(planes, warm) * self.beta * planes[0].size
        x, _held = np.empty_like(planes), threads.pool()
        done, check = 0, _UNCHECKED * self._needed if self._adaptive else self._steps
        while True:
            momenta = _momenta(done + warm * _HEAD_START, min(STEPS, self._steps - done))
            first, done = not done, done + momenta.size
            due, last = done >= min(check, self._steps), done >= self._steps
            sweep = methodcaller("advance", planes, x if due else x[:0], momenta, self.beta, first, last)
            gap = sum(threads.each(sweep, bands))
            tv_bands.exchange(bands)
            if due:
                if last or not gap > allowed:
                    break
                check = done * min(gap / allowed, 16) ** 0.25
        self._needed = done
        return x.reshape(xi.shape).astype(xi.dtype, copy=False)

    def rise(self, x: Array, other: Array) -> float:
        variation = summed_norms(gradient(colour_weighted(other, self._chroma)))
        slopes = gradient(colour_weighted(x, self._chroma))
        pairing = sum(inner(band.dual(x.shape), slopes[:, :, band.own]) for band in self._bands)
        return variation + (inner(other - x, other + x) / 2 - pairing) / self.beta

    def fork(self) -> "TotalVariation":
        """Return a copy with its own warm start."""
        twin = copy(self)
        twin._bands = [band.fork() for band in self._bands]
        return twin

    def reweigh(self, beta: float) -> None:
        """Change β, keeping the edges found so far as the warm start."""
        for band in self._bands:
            band.rescale(beta / self.beta)
        self.beta = beta

    def allow(self, steps: int) -> None:
        """Raise the cap on the inner steps to at least `steps`.

        A penalty that was made with too few steps to check the gap still takes all of them.
        """
        self._steps = max(self._steps, steps)

    def _allowed_gap(self, planes: Array, warm: bool) -> float:
        if not self._adaptive:
            return self._gap
        last, self._last = self._last, self.beta * planes
        movement = norm(self._last - last) / math.sqrt(planes.size) if warm else math.inf
        return min(self._gap, max(_GAP_PER_CHANGE * movement, _FLOAT32_GAP * max(self.beta, 1)))
