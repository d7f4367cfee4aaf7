"""One equation taken through Algorithm 1 and the finishing stage."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

from deblur_app.engine.photo.finishing import STAGES
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.photo.observation import ObservationModel
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import iterates

ITERATION = "iteration"
"""The stage name of Algorithm 1's own steps."""


@dataclass(frozen=True)
class Step:
    """The figures of iterate n. `residual` is in the image's units, linearised if the solve is."""

    n: int
    stage: str
    alpha: float
    rho: float
    step: float
    residual: float
    psnr: float | None = None


class Solution:
    """Algorithm 1 and the finishing stages on `pixels`, which are an image or a region of it."""

    def __init__(self, model: ObservationModel, pixels: Array) -> None:
        self.model, self.equation = model, model.equation(pixels)
        self._regulariser = REGULARISERS[model.method.penalty]
        self._penalty = self._regulariser.penalty(model.method, self.equation.bounds)
        self._delta = model.sigma * math.sqrt(pixels.size)
        if not self._delta:
            size = math.hypot(*(norm(term.data[self.equation.frame[1:]]) for term in self.equation.terms))
            self._delta = model.method.tolerance * size or 1.0

    def solver(self) -> stopping.Solver:
        """Algorithm 1 under its stopping rule."""
        method, delta, cap = self.model.method, self._delta, self.model.method.max_iterations
        rule = stopping.rule(method.stop, cap, delta, method.tau, exact=not self.model.sigma)
        sequence = iterates(self.equation.misfit, self._penalty, self.equation.zeros(), delta, method)
        timed = stopping.TimeRule(1 / self.model.weight)
        return stopping.Solver(sequence, timed if method.stop == "auto" else rule, cap, delta)

    def stages(self, reason: str) -> tuple[str, ...]:
        """The finishing stages that follow a stop for `reason`."""
        due = self._regulariser.always_finishes or (self.model.method.finish and reason == "auto")
        return self._regulariser.stages if due and reason != "diverged" else ()

    def finish(self, x: Array, xi: Array, stages: Iterable[str]) -> Iterator[tuple[str, Array, float]]:
        """The stage, x and α of each step that follows Algorithm 1's iterate (x, ξ)."""
        for stage in stages:
            start = Start(self.model, self.equation, self._penalty, x, xi)
            for x, alpha in STAGES[stage](start):
                yield stage, x, alpha

    def measured(self, n: int, stage: str, x: Array, alpha: float) -> Step:
        """The figures of a finishing step."""
        damped, residual = self.equation.measure(x, alpha)
        rho = damped / (self.model.method.tau * self._delta)
        return Step(n, stage, alpha, rho, 1.0, residual * self.model.coding.unit)

    def replay(self, steps: list[Step]) -> Array:
        """The x that `steps`, recorded on another region, lead to.

        With αₙ and tₙ given, a pixel depends only on its surroundings, so regions agree where they meet.
        """
        xi = self.equation.zeros()
        x = self._penalty.minimiser(xi)
        stages = [step.stage for step in steps if step.stage != ITERATION]
        for step in cancellation.checked(steps[: len(steps) - len(stages) - 1]):
            xi -= step.step * self.equation.misfit(x, step.alpha).direction
            x = self._penalty.minimiser(xi)
        for _, finished, _ in islice(self.finish(x, xi, dict.fromkeys(stages)), len(stages)):
            x = finished
        return x

    def pixels(self, x: Array, like: Array) -> Callable[[], Array]:
        """Makes the frame of `x`, in the image's own coding, when first called. It holds no solver state."""
        return cache(partial(self.model.pixels, x[self.equation.frame], like))
