"""What the iteration asks of a penalty."""

import math
from typing import Protocol, Self, runtime_checkable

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
class Proximal(Penalty, Protocol):
    """A penalty ‖x‖²/2β + R(x) with an inner iteration, which the Tikhonov stage can take over."""

    beta: float

    def reweigh(self, beta: float) -> None:
        """Change β, keeping what has been found so far as the warm start."""

    def allow(self, steps: int) -> None:
        """Raise the cap on the inner steps to at least `steps`."""

    def fork(self) -> Self:
        """Return a copy with its own warm start."""


@runtime_checkable
class Measurable(Protocol):
    """A penalty that can also compare its values, which the Bregman distance needs."""

    def rise(self, x: Array, other: Array) -> float | None:
        """Return Θ(`other`) − Θ(x), for the latest minimiser x and an array like it within the bounds.

        A penalty that solves a dual problem takes Θ(x) from its dual variable, so that an inexact x cannot
        make the Bregman distance negative. The result is None if Θ changes from step to step.
        """
        ...
