"""The misfit of photon counts, whose variance grows with the light.

The unknown x is the light t on Anscombe's scale, so one penalty and one α suit faint and bright parts alike.
The residual is Kt − y over the predicted deviation. Its gradient is that of the shifted Poisson likelihood
(Snyder, Hammoud and White, 1993), which keeps the light, and its linearisation is A = √w K t′(x).
"""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.operators.base import BlurOperator, DampedGradient, Misfit
from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.anscombe import deviation, stabilised, unstabilised
from deblur_app.engine.runtime.arrays import Array, inner, norm

_ACCURACY = 1e-4
"""Conjugate gradients end when a step adds less than this share to ⟨v, r⟩."""
_FAR = 4.0
"""A prediction that lies more noise levels than this below the data is not trusted to give their variance."""


@dataclass(frozen=True, eq=False)
class PhotonTerm(LeastSquares):
    """The data term of one channel under photon noise.

    `data` are on Anscombe's scale for κ = `growth`, where their noise has the standard deviation `sigma`.
    """

    growth: float
    sigma: float

    def predicted(self, operator: BlurOperator, x: Array) -> Array:
        return stabilised(operator.forward(unstabilised(x, self.growth)), self.growth)

    def misfit(self, operator: BlurOperator, steps: int) -> Misfit:
        """Return the misfit, whose resolvent takes up to `steps` + 1 conjugate-gradient steps.

        They start from 0, so even an unfinished solve gives a descent direction. Where the scene is smooth A
        is K, so K's own resolvent is the preconditioner.
        """
        growth, light = self.growth, unstabilised(self.data, self.growth)
        least = deviation(light, growth) - np.float32(growth * _FAR * self.sigma / 2)
        steady = None if self.clipped.any() else self._root(light).astype(np.float32)

        def gradient(x: Array, alpha: float) -> DampedGradient:
            predicted, slope = operator.forward(unstabilised(x, growth)), 1 + growth / 2 * np.maximum(x, 0)
            counted = self._root(stabilised(predicted, growth)) if steady is None else steady
            spread = deviation(predicted, growth)
            root = counted / spread
            r = counted * (predicted - light) / np.maximum(spread, (spread + least) / 2)
            rest, search, direction, energy, previous = r, r, np.zeros_like(x), 0.0, 0.0
            for step in cancellation.checked(range(steps + 1)):
                guess = counted * operator.resolvent(alpha, counted * rest)
                size = inner(guess, rest)
                search = guess + size / previous * search if step else guess
                back = slope * operator.adjoint(root * search)
                curvature = alpha * inner(search, search) + inner(back, back)
                if size <= 0 or curvature <= 0:
                    break
                length, previous = size / curvature, size
                direction += length * back
                energy += length * size
                if step == steps or length * size < _ACCURACY * energy:
                    break
                rest = rest - length * (alpha * search + root * operator.forward(slope * back))
            return DampedGradient(direction, energy, lambda: norm(r))

        return gradient
