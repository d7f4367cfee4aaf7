"""The Bregman distance from an iterate to the sharp original, in which Jin and Lu's theorems are stated."""

import numpy as np

from deblur_app.engine.penalties.base import Measurable
from deblur_app.engine.photo.baselines import Baseline
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.runtime.arrays import Array, inner
from deblur_app.engine.solver.iteration import Iterate


class BregmanDistance:
    """D = Θ(x†) − Θ(xₙ) − ⟨ξₙ, x† − xₙ⟩ in working units, where x† is `sharp` held within the bounds.

    `sharp` covers the pixels of `solution`. In the margins of open edges, and wherever else the data or
    `sharp` are missing, x† is taken to equal xₙ.
    """

    def __init__(self, solution: Solution, sharp: Array) -> None:
        equation = solution.equation
        self._penalty = None if isinstance(solution, Baseline) else solution.penalty
        planes = equation.grid.padded(solution.model.coding.planes(sharp))
        self._known = np.isfinite(planes) & np.stack([term.weight > 0 for term in equation.terms])
        self._truth = np.clip(planes, *equation.bounds).astype(np.float32)

    def at(self, iterate: Iterate) -> float | None:
        """Return the distance of the latest `iterate`, or None if the run has no fixed, convex Θ."""
        if not isinstance(self._penalty, Measurable):
            return None
        truth = np.where(self._known, self._truth, iterate.x)
        rise = self._penalty.rise(iterate.x, truth)
        return None if rise is None else rise - inner(iterate.xi, truth - iterate.x)
