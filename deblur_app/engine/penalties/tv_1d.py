"""Total variation of a signal, minimised exactly in linear time."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel


@dataclass(frozen=True, eq=False)
class TotalVariation1D:
    """Θ(x) = Σ wᵢxᵢ²/2β + Σ |xᵢ₊₁ − xᵢ| on `bounds`, for β > 0 and `weights` wᵢ > 0 (by default 1).

    In the inner product Σ wᵢξᵢxᵢ, ∇Θ*(ξ) is the TV denoising of βξ with weight β. Clipping that to the
    bounds is exact, because the problem separates over the level sets of x.
    """

    beta: float = 1.0
    bounds: Bounds = UNBOUNDED
    weights: Array | None = None

    def minimiser(self, xi: Array) -> Array:
        weights = np.ones(xi.size) if self.weights is None else self.weights
        x = _denoised(self.beta * xi.astype(np.float64), weights, float(self.beta))
        return np.clip(x, *self.bounds).astype(xi.dtype, copy=False)


@kernel
def _denoised(f: Array, w: Array, weight: float) -> Array:
    """argmin ½ Σ wᵢ(xᵢ − fᵢ)² + weight · Σ |xᵢ₊₁ − xᵢ|, by Johnson's dynamic programming.

    The least cost of x₀ … xᵢ, given xᵢ = x, has the derivative gᵢ(x) = wᵢ(x − fᵢ) + clip(gᵢ₋₁(x), ±weight).
    It is piecewise linear and increasing, and is kept as a double-ended queue of knots with the change of
    slope at each. Every sample adds two knots and a knot is removed once, so the work is linear.
    """
    n = f.size
    knots, bends = np.empty(2 * n), np.empty(2 * n)
    low, x = np.empty(n), np.empty(n)
    first, last = n, n - 1
    for i in range(n):
        carried = weight if i else 0.0
        level = weight if i < n - 1 else 0.0  # the last sample has no neighbour to pull on it
        rise, offset = w[i], -w[i] * f[i] - carried
        while first <= last and rise * knots[first] + offset < -level:
            rise += bends[first]
            offset -= bends[first] * knots[first]
            first += 1
        low[i] = (-level - offset) / rise
        slope, offset = w[i], -w[i] * f[i] + carried
        while first <= last and slope * knots[last] + offset > level:
            slope -= bends[last]
            offset += bends[last] * knots[last]
            last -= 1
        x[i] = (level - offset) / slope
        first, last = first - 1, last + 1
        knots[first], bends[first] = low[i], rise
        knots[last], bends[last] = x[i], -slope
    # Each sample follows its right-hand neighbour for as long as |gᵢ| ≤ weight.
    for i in range(n - 2, -1, -1):
        x[i] = max(low[i], min(x[i + 1], x[i]))
    return x
