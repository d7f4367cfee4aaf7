"""Real matrices as operators on vectors."""

import math

import numpy as np
from scipy import linalg

from deblur_app.engine.operators.base import DampedGradient, Misfit, Operator
from deblur_app.engine.runtime.arrays import Array, inner, norm


class _Matrix(Operator):
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def forward(self, x: Array) -> Array:
        return self._matrix @ x

    def adjoint(self, y: Array) -> Array:
        return y @ self._matrix


class Dense(_Matrix):
    """An m × n matrix, factorised once as A = U S Vᵀ, after which any α costs two products."""

    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix)
        self._u, self._s, self._vt = linalg.svd(matrix, full_matrices=False, check_finite=False)

    def resolvent(self, alpha: float, r: Array) -> Array:
        """U (α + S²)⁻¹ Uᵀ r, plus 1/α times the part of r that U does not span."""
        along = r @ self._u
        return self._u @ (along / (alpha + self._s**2)) + self._outside(r, along) / alpha

    def misfit(self, data: Array) -> Misfit:
        """Compute A* v from the factors, so that 1/α does not amplify the rounding error of A*."""

        def gradient(x: Array, alpha: float) -> DampedGradient:
            r = self.forward(x) - data
            along = r @ self._u
            v = along / (alpha + self._s**2)
            energy = inner(v, along) + norm(self._outside(r, along)) ** 2 / alpha
            return DampedGradient((self._s * v) @ self._vt, energy, lambda: norm(r))

        return gradient

    def _outside(self, r: Array, along: Array) -> Array:
        return r - self._u @ along if along.size < r.size else np.zeros_like(r)


class DenseOnce(_Matrix):
    """A matrix whose resolvent is needed for one α only, as a derivative's is. Cholesky then beats an SVD."""

    def resolvent(self, alpha: float, r: Array) -> Array:
        gram = self._matrix @ self._matrix.T
        trace = float(np.trace(gram))
        if not math.isfinite(trace):
            return np.full_like(r, math.nan)  # for the divergence guard to see
        if alpha < 1e-13 * trace:  # α would drown in the rounding error of AAᵀ
            return Dense(self._matrix).resolvent(alpha, r)
        gram[np.diag_indices_from(gram)] += alpha
        return linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), r, check_finite=False)
