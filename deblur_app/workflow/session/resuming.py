"""Holding on to Algorithm 1 where a run left it, so that another run can go on from there."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.iteration import Iterate
from deblur_app.engine.solver.stopping import Solver
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration, Update
from deblur_app.workflow.session.display.regions import size_of
from deblur_app.workflow.session.model.problem import Problem

_FIGURES = "n", "alpha", "rho", "step", "residual"


class Suspension(Iterator[Iterate]):
    """A solution's endless sequence of iterates, which outlasts the rule that stopped reading it."""

    def __init__(self, solution: Solution, sequence: Iterator[Iterate]) -> None:
        self.equation, self.penalty, self._sequence = solution.equation, solution.penalty, sequence
        self.count = 0
        """Of the iterates so far. It is 0 after an interruption within a step, which ends the sequence."""
        self._figures: list[dict[str, Any]] = []
        self._landmarks: list[Iterate] = []
        """The best-fitting and the latest: the only ones that a solver may keep."""

    def __next__(self) -> Iterate:
        self.count = 0
        iterate = next(self._sequence)
        best = self._landmarks[0] if self._landmarks else iterate
        self._landmarks = [iterate if iterate.residual < best.residual else best, iterate]
        self._figures.append({name: getattr(iterate, name) for name in _FIGURES})
        self.count = iterate.n + 1
        return iterate

    def past(self) -> list[Iterate]:
        """The iterates so far, for a new stopping rule to see. Only the landmarks have their own arrays."""
        best, latest = self._landmarks
        return [replace(best if one["n"] == best.n else latest, **one) for one in self._figures]


class ResumableRestoration(Restoration):
    """If it `holds`, it leaves a `suspension`, but not of separate channels or a large untiled picture.

    Given the suspension of an `earlier` run that has come to the end of `steps`, it takes that over and
    computes only the later iterates. The recipe may then differ only in where and how it ends.
    """

    def __init__(
        self,
        problem: Problem,
        recipe: Recipe,
        earlier: Suspension | None = None,
        steps: Sequence[Step] = (),
        *,
        holds: bool = True,
    ) -> None:
        super().__init__(problem.picture, recipe, problem.reference)
        self._holds = holds
        if recipe.algorithm in BASELINES and recipe.stop == "auto":
            earlier = None  # this rule needs scores that a suspension does not hold
        self.suspension = earlier if earlier and earlier.count == len(steps) > 0 else None
        if self.suspension:
            self._history += steps

    def _iterate(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        if held := self.suspension:
            solution.equation, solution.penalty = held.equation, held.penalty
            solver.sequence = chain(held.past(), held)
        elif self._holds and math.prod(size_of(self._region)) <= tiling.LARGEST_UNTILED:
            solver.sequence = self.suspension = Suspension(solution, solver.sequence)
        return super()._iterate(solution, solver)

    def _finish(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        at_stake = self.suspension and solution.stages(solver.reason)
        return super()._finish(solution.fork() if at_stake else solution, solver)

    def _publish(self, step: Step, pixels: Callable[[], Array]) -> Iterator[Update]:
        if step.n >= len(self._history):
            yield from super()._publish(step, pixels)
        elif step.n == len(self._history) - 1:  # the run may end here, or go straight on to its finish
            self._keep(step.n, pixels)
