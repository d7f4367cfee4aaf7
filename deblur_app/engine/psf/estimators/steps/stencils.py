"""Compiled loops over an image's periodic forward differences."""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel as compiled

_OWN_SHARE = 0.75
"""How much a difference counts in its own weight; the one at right angles to it makes up the rest."""


def weighted_laplacian(x: Array, weights: Array) -> Array:
    """∇ᵀ(weights · ∇x), with `weights` for the differences down and across (2 × H × W)."""
    return _laplacian(x, weights, np.empty_like(x, order="C"), np.empty(x.shape[1] + 1, x.dtype))


@compiled
def _laplacian(x: Array, weights: Array, out: Array, flux: Array) -> Array:
    height, width = x.shape
    for i in range(height):
        row, below, above, target = x[i], x[(i + 1) % height], x[i - 1], out[i]
        down, up, across = weights[0, i], weights[0, i - 1], weights[1, i]
        for j in range(width - 1):
            flux[j + 1] = across[j] * (row[j + 1] - row[j])
        flux[0] = flux[width] = across[width - 1] * (row[0] - row[width - 1])
        for j in range(width):
            target[j] = down[j] * (row[j] - below[j]) + up[j] * (row[j] - above[j]) + flux[j] - flux[j + 1]
    return out


def squared_differences(x: Array) -> Array:
    """Return the squared forward differences of `x` (H × W), down and across (2 × H × W)."""
    return _squares(x, np.empty((2, *x.shape), x.dtype))


@compiled
def _squares(x: Array, out: Array) -> Array:
    height, width = x.shape
    for i in range(height):
        row, below, down, across = x[i], x[(i + 1) % height], out[0, i], out[1, i]
        for j in range(width):
            down[j] = (below[j] - row[j]) ** 2
        for j in range(width - 1):
            across[j] = (row[j + 1] - row[j]) ** 2
        across[width - 1] = (row[0] - row[width - 1]) ** 2
    return out


def steep(x: Array, least: float) -> Array:
    """Return weights (2 × H × W) that are 1 where |∇x|² exceeds `least`, and 0 elsewhere."""
    squares = squared_differences(x)
    squares[:] = squares[0] + squares[1] > least
    return squares


def log_weights(x: Array, softness: float) -> Array:
    """Return the weights (2 × H × W) of the quadratic that majorises ¼ Σ log((∇x)² + softness²) at `x`."""
    squares = squared_differences(x)
    return 0.5 / (_OWN_SHARE * squares + (1 - _OWN_SHARE) * squares[::-1] + softness**2)
