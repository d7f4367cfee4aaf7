"""Autoconvolution, the nonlinear model of the paper's section 3.4."""

import numpy as np
from scipy import linalg

from deblur_app.engine.operators.base import ForwardMap, Operator
from deblur_app.engine.operators.dense import DenseOnce
from deblur_app.engine.operators.quadrature import Trapezoid
from deblur_app.engine.runtime.arrays import Array


class Autoconvolution(ForwardMap):
    """F(x)(t) = ∫₀ᵗ x(t − s) x(s) ds on [0, 1], on vectors scaled by `rule`.

    F′(x)v = 2 ∫₀ᵗ x(t − s) v(s) ds. It vanishes at x = 0, so a solve must start elsewhere, and since
    F(−x) = F(x) the start also chooses the sign.
    """

    def __init__(self, rule: Trapezoid) -> None:
        self._spacing, self._scale = rule.spacing, rule.scale

    def forward(self, x: Array) -> Array:
        values = x / self._scale
        sums = np.convolve(values, values)[: x.size] - values[0] * values  # both ends count half
        return self._scale * self._spacing * sums

    def derivative(self, x: Array) -> Operator:
        values = x / self._scale
        matrix = 2 * linalg.toeplitz(values, np.zeros_like(values))
        matrix[:, 0] -= values
        matrix[np.diag_indices_from(matrix)] -= values[0]
        return DenseOnce((self._spacing * self._scale)[:, None] * matrix / self._scale)
