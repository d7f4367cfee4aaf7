"""Θ₀: the squared norm, with which Algorithm 1 is iterated Tikhonov regularisation."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.runtime.arrays import Array, inner


@dataclass(frozen=True)
class Quadratic:
    """Θ(x) = ½‖x‖² on `bounds`, so ∇Θ*(ξ) is ξ held within them."""

    bounds: Bounds = UNBOUNDED

    def minimiser(self, xi: Array) -> Array:
        return np.clip(xi, *self.bounds)

    def rise(self, x: Array, other: Array) -> float:
        return inner(other - x, other + x) / 2
