"""Bounds for a penalty that cannot apply them itself."""

import math

import numpy as np

from deblur_app.engine.penalties.base import Bounds, Penalty
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner, norm

_TOLERANCE = 1e-5
_MOST_STEPS = 500


class Bounded:
    """Θ on `bounds`, which may both differ from value to value, for a `penalty` Θ(x) = ‖x‖²/2β + R(x).

    The minimiser is ∇Θ*(ξ − q) for the bounds' Lagrange multiplier q. That is found by FISTA (Beck and
    Teboulle, 2009) with restarts, from the previous call's q, until x violates the conditions on it by less
    than 10⁻⁵ of its norm.
    """

    def __init__(self, penalty: Penalty, beta: float, bounds: Bounds) -> None:
        self._penalty, self._beta, self._bounds = penalty, beta, bounds
        self._multiplier: Array | float = 0.0

    def minimiser(self, xi: Array) -> Array:
        ahead, pace = self._multiplier, 1.0
        for _ in cancellation.checked(range(_MOST_STEPS)):
            free = self._penalty.minimiser(xi - ahead)
            x = np.clip(free + self._beta * ahead, *self._bounds)
            step = (free - x) / self._beta
            change, self._multiplier = ahead + step - self._multiplier, ahead + step
            if not norm(free - x) > _TOLERANCE * norm(x):
                break
            pace = pace if inner(step, change) > 0 else 1.0
            before, pace = pace, (1 + math.sqrt(1 + 4 * pace**2)) / 2
            ahead = self._multiplier + (before - 1) / pace * change
        return x
