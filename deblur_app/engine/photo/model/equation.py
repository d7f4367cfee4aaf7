"""The equation Ax = y for the channels of an image, on a grid with any number of axes."""

import math
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from deblur_app.engine.operators.base import BlurOperator, DampedGradient, forked
from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array, inner
from deblur_app.engine.runtime.threads import Outcome

_SPREAD_PIXELS = 2_000_000
"""Up to this size planes go to threads whole. Larger ones go in turn, and each transform is shared."""


class Equation:
    """`operator` acts on each channel of x, which has the shape C × `grid.shape` and lies within `bounds`.

    Each channel has one of the data `terms`. `steps` caps the resolvent's conjugate gradients.
    """

    def __init__(
        self, grid: Grid, operator: BlurOperator, terms: Sequence[LeastSquares], bounds: Bounds, steps: int
    ) -> None:
        self.grid, self.operator, self.terms, self.bounds = grid, operator, terms, bounds
        self._misfits = [term.misfit(operator, steps) for term in cancellation.checked(terms)]
        self.start: Array | float = 0.0
        """ξ₀."""
        self._pool = threads.pool()  # held, so that the threads outlive each call

    def fork(self) -> "Equation":
        """The same, with warm starts of its own."""
        twin = copy(self)
        twin._misfits = list(map(forked, self._misfits))
        return twin

    def zeros(self) -> Array:
        """An x that is 0 everywhere."""
        return np.zeros((len(self.terms), *self.grid.shape), np.float32)

    def misfit(self, x: Array, alpha: float) -> DampedGradient:
        """The damped gradient of all channels together."""
        parts = self._each(lambda c: self._misfits[c](x[c], alpha))
        direction = np.stack([part.direction for part in parts]) if parts[1:] else parts[0].direction[None]
        residuals = [part.residual for part in parts]
        energy = sum(part.energy for part in parts)
        return DampedGradient(direction, energy, lambda: math.hypot(*(residual() for residual in residuals)))

    def descend(self, xi: Array, x: Array, alpha: float, length: float) -> None:
        """Take `length` times the direction of `misfit` from ξ, in place."""

        def move(c: int) -> None:
            xi[c] -= self._misfits[c](x[c], alpha).direction * length

        self._each(move)

    def _each(self, work: Callable[[int], Outcome]) -> list[Outcome]:
        """One plane at a time stays in the cache."""
        parts = threads.each(work, range(len(self.terms)), spread=self.terms[0].data.size <= _SPREAD_PIXELS)
        cancellation.checkpoint()
        return parts

    def predicted(self, x: Array) -> Array:
        """The data that `x` would give without noise."""
        return np.stack(
            [term.predicted(self.operator, plane) for plane, term in zip(x, self.terms, strict=True)]
        )

    def measure(self, x: Array, alpha: float) -> tuple[float, float]:
        """√(α ⟨v, r⟩), by the unweighted resolvent, and ‖r‖. The misfit's warm start is left alone."""
        damped = plain = 0.0
        for plane, term in zip(self.predicted(x), self.terms, strict=True):
            r = term.residual(plane)
            damped, plain = damped + alpha * self.operator.energy(alpha, r), plain + inner(r, r)
        return math.sqrt(damped), math.sqrt(plain)
