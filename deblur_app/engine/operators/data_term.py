"""How far a prediction is from the data."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.operators.base import BlurOperator, Misfit
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """½ Σ w (Ax − y)² for a channel's finite `data` y. Where they are `clipped`, only a shortfall counts."""

    data: Array
    weight: Array
    """w, from 0 for a missing pixel to 1 for the most precise. A mask will do."""
    clipped: Array

    def predicted(self, operator: BlurOperator, x: Array) -> Array:
        """The data that `x` would give without noise."""
        return operator.forward(x)

    def residual(self, predicted: Array) -> Array:
        """√w (`predicted` − y), the vector of which the term is half the squared norm."""
        return (predicted - self.data) * self._root(predicted)

    def misfit(self, operator: BlurOperator, steps: int) -> Misfit:
        """The misfit of √w A to √w y. `steps` caps the conjugate gradients of each resolvent."""
        if self.weight.min() == 1 and not self.clipped.any():
            return operator.misfit(self.data)
        return operator.weighted_misfit(self.data, self.weight, self.clipped, steps)

    def _root(self, predicted: Array) -> Array:
        counted = self.weight * ~(self.clipped & (predicted > self.data))
        return counted if counted.dtype == bool else np.sqrt(counted)
