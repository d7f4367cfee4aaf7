"""Holding on to Algorithm 1 where a run left it, so that another run can go on from there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.solver.iteration import Iterate

_FIGURES = "n", "alpha", "rho", "step", "residual"


class Suspension(Iterator[Iterate]):
    """A solution's endless sequence of iterates, which outlasts the rule that stopped reading it."""

    def __init__(self, solution: Solution, sequence: Iterator[Iterate]) -> None:
        self._equation, self._penalty, self._sequence = solution.equation, solution.penalty, sequence
        self._whole = False
        """False after an interruption within a step, which ends the sequence."""
        self._figures: list[dict[str, Any]] = []
        self._landmarks: list[Iterate] = []
        """The best-fitting iterate and the latest: the only ones that a solver may keep."""

    def __next__(self) -> Iterate:
        self._whole = False
        iterate = next(self._sequence)
        best = self._landmarks[0] if self._landmarks else iterate
        self._landmarks = [iterate if iterate.residual < best.residual else best, iterate]
        self._figures.append({name: getattr(iterate, name) for name in _FIGURES})
        self._whole = True
        return iterate

    def follows(self, steps: Sequence[Step]) -> bool:
        """Whether the next iterate is the one after `steps`."""
        return self._whole and len(self._figures) == len(steps)

    def resumed(self, solution: Solution) -> Iterator[Iterate]:
        """Give `solution` the warm starts that are held, and return every iterate from the first on.

        A new stopping rule needs to see the past ones, but only the landmarks have their own arrays.
        """
        solution.equation, solution.penalty = self._equation, self._penalty
        best, latest = self._landmarks
        return chain([replace(best if one["n"] == best.n else latest, **one) for one in self._figures], self)
