"""The source-to-solution map of Poisson's equation, from the paper's section 3.2."""

import numpy as np
from scipy import fft

from deblur_app.engine.operators.base import Operator
from deblur_app.engine.runtime.arrays import Array


class Poisson(Operator):
    """A = (−Δ)⁻¹ on the unit square with zero boundary values, by the five-point stencil.

    Arrays hold the (N − 1)² interior points of a grid of N = `intervals` ≥ 2 a side. The sine transform
    diagonalises A, with the eigenvalues h²/(4 − 2 cos pπh − 2 cos qπh), h = 1/N. Every point has the
    quadrature weight h², so A is the same on grid values and on their multiples by h.
    """

    def __init__(self, intervals: int) -> None:
        second = (2 * intervals * np.sin(np.arange(1, intervals) * np.pi / (2 * intervals))) ** 2
        self._eigenvalues = 1 / np.add.outer(second, second)

    def forward(self, x: Array) -> Array:
        return _sine(self._eigenvalues * _sine(x))

    def adjoint(self, y: Array) -> Array:
        return self.forward(y)

    def resolvent(self, alpha: float, r: Array) -> Array:
        return _sine(_sine(r) / (alpha + self._eigenvalues**2))


def _sine(values: Array) -> Array:
    """The orthonormal sine transform, which is its own inverse."""
    return fft.dstn(values, type=1, norm="ortho")
