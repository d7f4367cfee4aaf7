"""How far a prediction is from the data."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.operators.base import DampedGradient, Misfit, Operator
from deblur_app.engine.operators.masked import MaskedBlur
from deblur_app.engine.operators.matrix_free import MatrixFree
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.operators.varying import VaryingBlur
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """½ Σ w (Ax − y)², for finite `data` y. Where they are `clipped`, only a shortfall counts."""

    data: Array
    weight: Array
    """w, from 0 for a missing pixel to 1 for the most precise. A mask will do."""
    clipped: Array

    def residual(self, predicted: Array) -> Array:
        """The vector of which the term is half the squared norm."""
        return (predicted - self.data) * self._root(predicted)

    def misfit(self, operator: Operator, steps: int) -> Misfit:
        """That of √w A to √w y. `steps` caps the conjugate gradients of a periodic blur."""
        if self.weight.min() == 1 and not self.clipped.any():
            return operator.misfit(self.data)
        if isinstance(operator, PeriodicBlur):
            return MaskedBlur(operator, self.weight, self.clipped, steps).misfit(self.data)
        if isinstance(operator, VaryingBlur):
            return operator.weighted_misfit(self.data, self.weight, self.clipped, steps)

        def gradient(x: Array, alpha: float) -> DampedGradient:
            root = self._root(operator.forward(x))
            weighted = MatrixFree(lambda z: root * operator.forward(z), lambda v: operator.adjoint(root * v))
            return weighted.misfit(root * self.data)(x, alpha)

        return gradient

    def _root(self, predicted: Array) -> Array:
        counted = self.weight * ~(self.clipped & (predicted > self.data))
        return counted if counted.dtype == bool else np.sqrt(counted)
