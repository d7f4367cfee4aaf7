"""What the iteration asks of a penalty."""

import math
from typing import Protocol, runtime_checkable

from deblur_app.engine.runtime.arrays import Array

Bounds = tuple[float | Array, float | Array]
"""The least value, which may differ from pixel to pixel, and the greatest, which may differ by channel."""
UNBOUNDED: Bounds = (-math.inf, math.inf)


class Penalty(Protocol):
    """A strongly convex penalty Θ, known through ∇Θ*. It may keep a warm start between calls."""

    def minimiser(self, xi: Array) -> Array:
        """∇Θ*(ξ) = argmin Θ(x) − ⟨ξ, x⟩, as a new array."""
        ...


@runtime_checkable
class Measurable(Protocol):
    """A penalty that can also compare its values, which the Bregman distance needs."""

    def rise(self, x: Array, other: Array) -> float | None:
        """Return Θ(`other`) − Θ(x), for the latest minimiser x and an array like it within the bounds.

        A penalty that solves a dual problem takes Θ(x) from its dual variable, so that an inexact x cannot
        make the Bregman distance negative. The result is None if Θ changes from step to step.
        """
        ...
