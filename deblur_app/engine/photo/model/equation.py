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
"""Up to this size, each channel gets a thread. Larger ones run in turn, and the threads share each FFT."""


class Equation:
    """The equation Ax = y of one image or tile, in working units.

    x has the shape C × `grid.shape` and lies within `bounds`. The `operator` A blurs each channel, and each
    channel has one of the data `terms`. `steps` caps the conjugate-gradient steps of each resolvent.
    """

    def __init__(
        self, grid: Grid, operator: BlurOperator, terms: Sequence[LeastSquares], bounds: Bounds, steps: int
    ) -> None:
        self.grid, self.operator, self.terms, self.bounds = grid, operator, terms, bounds
        self._misfits = [term.misfit(operator, steps) for term in cancellation.checked(terms)]
        self.start: Array | float = 0.0
        """ξ₀, the subgradient from which Algorithm 1 starts."""
        self._pool = threads.pool()  # held, so that the threads outlive each call

    def fork(self) -> "Equation":
        """Return a copy with its own warm starts, so that using it does not affect this one."""
        twin = copy(self)
        twin._misfits = list(map(forked, self._misfits))
        return twin

    def zeros(self) -> Array:
        """An x that is 0 everywhere."""
        return np.zeros((len(self.terms), *self.grid.shape), np.float32)

    def misfit(self, x: Array, alpha: float) -> DampedGradient:
        """Return the damped gradient at `x` for the damping `alpha`, over all channels together."""
        parts = self._each(lambda c: self._misfits[c](x[c], alpha))
        direction = np.stack([part.direction for part in parts]) if parts[1:] else parts[0].direction[None]
        residuals = [part.residual for part in parts]
        energy = sum(part.energy for part in parts)
        return DampedGradient(direction, energy, lambda: math.hypot(*(residual() for residual in residuals)))

    def descend(self, xi: Array, x: Array, alpha: float, length: float) -> None:
        """Take Algorithm 1's step ξ ← ξ − `length` · A*(αI + AA*)⁻¹(Ax − y), in place."""

        def move(c: int) -> None:
            xi[c] -= self._misfits[c](x[c], alpha).direction * length

        self._each(move)

    def _each(self, work: Callable[[int], Outcome]) -> list[Outcome]:
        """Call `work` with each channel's index. A single plane is more likely to stay in the cache."""
        parts = threads.each(work, range(len(self.terms)), spread=self.terms[0].data.size <= _SPREAD_PIXELS)
        cancellation.checkpoint()
        return parts

    def predicted(self, x: Array) -> Array:
        """The data that `x` would give without noise."""
        return np.stack(
            [term.predicted(self.operator, plane) for plane, term in zip(x, self.terms, strict=True)]
        )

    def measure(self, x: Array, alpha: float) -> tuple[float, float]:
        """Return √(α ⟨v, r⟩) and ‖r‖ for the weighted residual r of `x`, where v = (αI + AA*)⁻¹ r.

        The resolvent ignores the data's weights, and the warm starts are not touched.
        """
        damped = plain = 0.0
        for plane, term in zip(self.predicted(x), self.terms, strict=True):
            r = term.residual(plane)
            damped, plain = damped + alpha * self.operator.energy(alpha, r), plain + inner(r, r)
        return math.sqrt(damped), math.sqrt(plain)
