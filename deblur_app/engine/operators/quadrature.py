"""Functions on [0, 1] as vectors whose plain inner product is that of L².

A function with grid values x is held as z = √w x, where w are the trapezoidal rule's weights.
"""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.runtime.arrays import Array


class Trapezoid:
    """The trapezoidal rule on `intervals` ≥ 1 equal parts of [0, 1]."""

    def __init__(self, intervals: int) -> None:
        self.spacing = 1 / intervals
        self.nodes = np.linspace(0, 1, intervals + 1)
        self.shares = np.ones(intervals + 1)
        """The weights over the spacing: ½, 1, …, 1, ½."""
        self.shares[[0, -1]] = 0.5
        self.scale = np.sqrt(self.spacing * self.shares)
        """The factors √w that turn grid values x into the vector z."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """A `penalty` on grid values, made to act on z = `scale` · x, for `scale` > 0."""

    penalty: Penalty
    scale: Array | float

    def minimiser(self, xi: Array) -> Array:
        return self.scale * self.penalty.minimiser(xi / self.scale)
