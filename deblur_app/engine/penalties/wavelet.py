"""The L1 norm of wavelet coefficients, in the undecimated Haar transform (Coifman and Donoho, 1995).

Unlike an orthogonal transform, this one suits any size, leaves no blocks, and gives the same result in every
tile. Its proximal map is not plain thresholding. Beck and Teboulle's fast gradient projection finds it.
"""

from copy import copy
from typing import Self

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.penalties.differences import colour_weighted, summed_norms
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner

LEVEL_WEIGHTS = 1.0, 0.25, 0.0625
"""The weight of each level's coefficients, from the finest on."""
_CHECKED = 8
"""The duality gap is measured once in this many steps."""
_HEAD_START = 3
"""The momentum begins as that of this step, because the warm start is close."""


class Wavelet:
    """Θ(x) = ‖x‖²/2β + Σ wⱼ |d| on `bounds`, for H × W or C × H × W arrays.

    The sum runs over the `details` d, and wⱼ is the weight of their level. Channels share one norm, in which
    colour differences count `chroma` times as much as brightness. The minimiser is sought until the duality
    gap per pixel, over β, is below `gap`, or for `steps` steps.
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
        self.beta, self._chroma, self._gap, self._steps = beta, chroma, gap, steps
        self._bounds = [np.asarray(bound, np.float32) for bound in bounds]
        self._dual: list[Array] = []
        """One array like the details for each level, with norms of at most βwⱼ."""

    def minimiser(self, xi: Array) -> Array:
        noisy = (self.beta * xi).astype(np.float32).reshape(-1, *xi.shape[-2:])
        self._dual = self._dual or [np.zeros_like(level) for level in details(noisy)]
        ahead, length = [level.copy() for level in self._dual], self._chroma**-2 if len(noisy) > 1 else 1
        for step in cancellation.checked(range(self._steps)):
            momentum = (step + _HEAD_START) / (step + _HEAD_START + 3)
            for j, level in enumerate(self._details(length * self._primal(noisy, ahead))):
                level += ahead[j]
                _project(level, self.beta * LEVEL_WEIGHTS[j])
                np.subtract(level, self._dual[j], out=ahead[j])
                ahead[j] *= momentum
                ahead[j] += level
                self._dual[j] = level
            if step % _CHECKED == _CHECKED - 1 and step < self._steps - 1:
                x = self._primal(noisy, self._dual)
                if not self.rise(x, x) > self._gap * x[0].size:
                    break
        return self._primal(noisy, self._dual).reshape(xi.shape).astype(xi.dtype, copy=False)

    def rise(self, x: Array, other: Array) -> float:
        value = sum(LEVEL_WEIGHTS[j] * summed_norms(level, 1) for j, level in enumerate(self._details(other)))
        pairing = sum(map(inner, self._dual, self._details(x)))
        return value + (inner(other - x, other + x) / 2 - pairing) / self.beta

    def reweigh(self, beta: float) -> None:
        self._dual = [level * np.float32(beta / self.beta) for level in self._dual]
        self.beta = beta

    def allow(self, steps: int) -> None:
        self._steps = max(self._steps, steps)

    def fork(self) -> Self:
        twin = copy(self)
        twin._dual = list(self._dual)  # the arrays are replaced, and never changed
        return twin

    def _details(self, x: Array) -> list[Array]:
        return details(colour_weighted(x, self._chroma))

    def _primal(self, noisy: Array, dual: list[Array]) -> Array:
        pull = colour_weighted(_adjoint(dual), self._chroma) if dual else 0
        return np.clip(noisy - pull, *self._bounds)


def details(planes: Array) -> list[Array]:
    """Return the three detail bands of each level of `planes` (C × H × W), as 3 × C × h × w arrays.

    Level j takes the mean and the half difference of values 2ʲ pixels apart, along each axis. No coefficient
    crosses the edge, so each level is smaller than the last, and the transform's norm is at most 1.
    """
    levels = []
    for j in range(len(LEVEL_WEIGHTS)):
        if (s := 2**j) >= min(planes.shape[1:]):
            break
        planes = planes / 4
        low, high = planes[:, s:] + planes[:, :-s], planes[:, s:] - planes[:, :-s]
        planes = low[..., s:] + low[..., :-s]
        level = np.empty((3, *planes.shape), planes.dtype)
        np.subtract(low[..., s:], low[..., :-s], out=level[0])
        np.add(high[..., s:], high[..., :-s], out=level[1])
        np.subtract(high[..., s:], high[..., :-s], out=level[2])
        levels.append(level)
    return levels


def _adjoint(levels: list[Array]) -> Array:
    """The adjoint of `details`."""
    planes = np.zeros_like(levels[-1][0])
    for j, (across, down, diagonal) in reversed(list(enumerate(levels))):
        low, high = _merged(planes, across, 2**j, 2), _merged(down, diagonal, 2**j, 2)
        planes = _merged(low, high, 2**j, 1)
        planes /= 4
    return planes


def _merged(sums: Array, differences: Array, shift: int, axis: int) -> Array:
    """The adjoint of taking the sums and the differences of values `shift` apart along `axis`."""
    shape, before = list(sums.shape), (slice(None),) * axis
    shape[axis] += shift
    merged = np.zeros(shape, sums.dtype)
    np.add(sums, differences, out=merged[*before, shift:])
    merged[*before, :-shift] += sums - differences
    return merged


def _project(level: Array, radius: float) -> None:
    """Shorten to `radius` each coefficient of `level` whose norm over the channels is greater."""
    if level.shape[1] == 1:
        np.clip(level, -radius, radius, out=level)
    else:
        level *= (radius / np.maximum(np.sqrt(np.einsum("bcij,bcij->bij", level, level)), radius))[:, None]
