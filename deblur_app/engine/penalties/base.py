"""What the iteration asks of a penalty."""

import math
from typing import Protocol

from deblur_app.engine.arrays import Array

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)


class Penalty(Protocol):
    """A strongly convex penalty Θ, known through ∇Θ*. It may keep a warm start between calls."""

    def minimiser(self, xi: Array) -> Array:
        """∇Θ*(ξ) = argmin Θ(x) − ⟨ξ, x⟩, as a new array."""
        ...
