"""The L1 penalty, for scenes that are mostly background: star fields, beads, spikes."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.runtime.arrays import Array, inner


@dataclass(frozen=True)
class Sparse:
    """Θ(x) = ‖x‖²/2β + ‖x‖₁ on `bounds`, so ∇Θ*(ξ) = β · soft(ξ, 1), held within them."""

    beta: float = 1.0
    bounds: Bounds = UNBOUNDED

    def minimiser(self, xi: Array) -> Array:
        return np.clip(self.beta * (xi - np.clip(xi, -1, 1)), *self.bounds)

    def rise(self, x: Array, other: Array) -> float:
        return inner(other - x, other + x) / (2 * self.beta) + float((abs(other) - abs(x)).sum(dtype=float))
