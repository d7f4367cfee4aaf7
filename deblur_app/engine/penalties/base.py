"""What the iteration asks of a penalty."""

import math
from typing import Protocol

from deblur_app.engine.runtime.arrays import Array

Bounds = tuple[float | Array, float | Array]
"""The least value, which may differ from pixel to pixel, and the greatest, which may differ by channel."""
UNBOUNDED: Bounds = (-math.inf, math.inf)


class Penalty(Protocol):
    """A strongly convex penalty Θ, known through ∇Θ*. It may keep a warm start between calls."""

    def minimiser(self, xi: Array) -> Array:
        """∇Θ*(ξ) = argmin Θ(x) − ⟨ξ, x⟩, as a new array."""
        ...
