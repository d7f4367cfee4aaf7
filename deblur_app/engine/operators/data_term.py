"""How far a prediction is from the data."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.operators.base import BlurOperator, Misfit
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The data term ½ Σ w (Ax − y)² of one channel, whose finite `data` y have the grid's shape.

    Where the mask `clipped` is set, only a prediction below the data counts.
    """

    data: Array
    weight: Array
    """The weight w of each pixel, from 0 for a missing one to 1 for the most precise. It may be a mask."""
    clipped: Array

    def predicted(self, operator: BlurOperator, x: Array) -> Array:
        """The data that `x` would give without noise."""
        return operator.forward(x)

    def residual(self, predicted: Array) -> Array:
        """√w (`predicted` − y), the vector of which the term is half the squared norm."""
        return (predicted - self.data) * self._root(predicted)

    def misfit(self, operator: BlurOperator, steps: int) -> Misfit:
        """Return the misfit of √w Ax = √w y. `steps` caps the conjugate-gradient steps of each resolvent."""
        if self.weight.min() == 1 and not self.clipped.any():
            return operator.misfit(self.data)
        return operator.weighted_misfit(self.data, self.weight, self.clipped, steps)

    def _root(self, predicted: Array) -> Array:
        """Return √w, but 0 where a clipped pixel is `predicted` to lie above its recorded value."""
        counted = self.weight * ~(self.clipped & (predicted > self.data))
        return counted if counted.dtype == bool else np.sqrt(counted)
