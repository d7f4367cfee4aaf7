"""The paper's Θ₁ on three axes, solved to a tolerance in the precision of its argument."""

import math

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner

_CHECKED = 5
"""The duality gap is measured once in this many steps."""


class TotalVariation3D:
    """Θ(x) = ‖x‖²/2β + TV(x) on `bounds`, for Z × H × W arrays whose axes have this `spacing`.

    TV is isotropic, with forward differences and none across a face. ∇Θ*(ξ) is the TV denoising of βξ with
    weight β, by the fast gradient projection of Beck and Teboulle (2009). That goes on from the last call's
    dual field until the duality gap per voxel, over β, is below `gap`, or for `steps` steps.
    """

    def __init__(
        self,
        beta: float = 1.0,
        bounds: Bounds = UNBOUNDED,
        spacing: tuple[float, ...] = (1.0, 1.0, 1.0),
        *,
        gap: float = 4e-4,
        steps: int = 4000,
    ) -> None:
        self._beta, self._bounds, self._spacing, self._gap, self._steps = beta, bounds, spacing, gap, steps
        self._dual: Array | None = None

    def minimiser(self, xi: Array) -> Array:
        dual = ahead = np.zeros((3, *xi.shape), xi.dtype) if self._dual is None else self._dual
        length = 1 / (4 * self._beta * sum(side**-2 for side in self._spacing))
        for step in cancellation.checked(range(1, self._steps + 1)):
            moved = ahead + length * self._gradient(self._primal(xi, ahead))
            moved /= np.maximum(_lengths(moved), 1)
            dual, ahead = moved, moved + (step - 1) / (step + 2) * (moved - dual)
            if step % _CHECKED == 0:
                slopes = self._gradient(self._primal(xi, dual))
                gap = float(_lengths(slopes).sum(dtype=float)) - inner(slopes, dual)
                if not gap > self._gap * math.prod(xi.shape):
                    break
        self._dual = dual
        return self._primal(xi, dual)

    def _primal(self, xi: Array, dual: Array) -> Array:
        x = xi.copy()
        for axis, (field, side) in enumerate(zip(dual, self._spacing, strict=True)):
            x += np.diff(field, axis=axis, prepend=np.zeros((), x.dtype)) / side
        return np.clip(self._beta * x, *self._bounds).astype(xi.dtype, copy=False)

    def _gradient(self, x: Array) -> Array:
        return np.stack(
            [
                np.diff(x, axis=axis, append=x.take([-1], axis)) / side
                for axis, side in enumerate(self._spacing)
            ]
        )


def _lengths(field: Array) -> Array:
    return np.sqrt(np.einsum("i...,i...->...", field, field))
