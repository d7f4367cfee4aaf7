"""Holding on to Algorithm 1 where a run left it, so that another run can go on from there."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.iteration import Iterate
from deblur_app.engine.solver.stopping import Solver
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration, Update
from deblur_app.workflow.session.detail import size_of
from deblur_app.workflow.session.problem import Problem
from deblur_app.workflow.session.warm_starts import preserved


class Suspension(Iterator[Iterate]):
    """A solution's endless sequence of iterates, which outlasts the rule that stopped reading it."""

    def __init__(self, solution: Solution, sequence: Iterator[Iterate]) -> None:
        self.equation, self.penalty, self._sequence = solution.equation, solution.penalty, sequence
        self.count = 0
        """Of the iterates so far. It is 0 after an interruption within a step, which ends the sequence."""
        self.landmarks: list[Iterate] = []
        """The first, the best-fitting and the latest: all that the divergence guard remembers."""

    def __next__(self) -> Iterate:
        self.count = 0
        iterate = next(self._sequence)
        first, best, _ = self.landmarks or [iterate] * 3
        self.landmarks = [first, iterate if iterate.residual < best.residual else best, iterate]
        self.count = iterate.n + 1
        return iterate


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
        self.suspension = earlier if earlier and earlier.count == len(steps) > 0 else None
        if self.suspension:
            self._history += steps

    def _iterate(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        if held := self.suspension:
            solution.equation, solution.penalty = held.equation, held.penalty
            solver.sequence = chain(held.landmarks, held)
        elif self._holds and math.prod(size_of(self._region)) <= tiling.LARGEST_UNTILED:
            solver.sequence = self.suspension = Suspension(solution, solver.sequence)
        return super()._iterate(solution, solver)

    def _finish(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        at_stake = self.suspension and solution.stages(solver.reason)
        with preserved(*(solution.equation, solution.penalty) if at_stake else ()):
            yield from super()._finish(solution, solver)

    def _publish(self, step: Step, pixels: Callable[[], Array]) -> Iterator[Update]:
        if step.n >= len(self._history):
            yield from super()._publish(step, pixels)
