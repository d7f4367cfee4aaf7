"""One equation taken through Algorithm 1 and the finishing stage."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cache, partial
from itertools import islice

import numpy as np

from deblur_app.engine.penalties.base import Proximal
from deblur_app.engine.photo.analysis.sampling import WHOLE, Region
from deblur_app.engine.photo.finishing import STAGES
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.photo.model.photon_setup import light_beyond
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.photo.steps import CLEAN, ITERATION, LIGHT, Step
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import iterates


class Solution:
    """Algorithm 1 and the finishing stages on the `pixels` of an image, or on a `region` of them."""

    def __init__(self, model: ObservationModel, pixels: Array, region: Region = WHOLE) -> None:
        pixels = pixels[region]
        self.model, self.equation = model, model.equation(pixels, (region[0].start, region[1].start))
        self._regulariser = REGULARISERS[model.method.penalty]
        self.penalty = self._regulariser.penalty(model.method, self.equation.bounds)
        self._delta = model.sigma * math.sqrt(pixels.size)
        if not self._delta:
            size = math.hypot(*(norm(self.equation.grid.cropped(term.data)) for term in self.equation.terms))
            self._delta = model.method.tolerance * size or 1.0

    def solver(self) -> stopping.Solver:
        """Algorithm 1 under its stopping rule."""
        method, delta, cap = self.model.method, self._delta, self.model.method.max_iterations
        rule = stopping.rule(method.stop, cap, delta, method.tau, exact=not self.model.sigma)
        xi = self._start()
        sequence = iterates(self.equation.misfit, self.penalty, xi, delta, method)
        timed = stopping.TimeRule(1 / self.model.weight)
        return stopping.Solver(sequence, timed if method.stop == "auto" else rule, cap, delta)

    def _start(self) -> Array:
        """ξ₀. A caller's own penalty may ask for a guess in the margins, as `own_penalty.OnImages` says."""
        if getattr(self.penalty, "guesses_margins", False):
            return light_beyond(self.equation, -math.inf, self.model.kernel) / self.model.method.beta
        return self.equation.zeros() + self.equation.start

    def stages(self, reason: str) -> tuple[str, ...]:
        """The finishing stages that follow a stop for `reason`."""
        if reason == "diverged":
            return ()
        due = self._regulariser.always_finishes or (self.model.method.finish and reason == "auto")
        cut_short = self.model.method.finish and self.model.method.stop == "auto" and reason != "auto"
        keeps_light = self.model.method.finish and reason == "auto" and self.model.method.constraint == "sky"
        cleans = bool(self.model.method.clean and not cut_short)
        return self._regulariser.stages * due + (LIGHT,) * keeps_light + (CLEAN,) * cleans

    def fork(self) -> "Solution":
        """A copy with its own warm starts. Finishing uses them up, and Algorithm 1 may go on with ours."""
        twin = copy(self)
        twin.equation = self.equation.fork()
        if isinstance(self.penalty, Proximal):  # no stage uses another
            twin.penalty = self.penalty.fork()
        return twin

    def finish(
        self, x: Array, xi: Array, stages: Iterable[str], wanted: Region = WHOLE
    ) -> Iterator[tuple[str, Array, float]]:
        """The stage, x and α of each step that follows Algorithm 1's iterate (x, ξ)."""
        for stage in stages:
            start = Start(self.model, self.equation, self.penalty, x, xi, wanted)
            for x, alpha in STAGES[stage](start):
                yield stage, x, alpha

    def measured(self, n: int, stage: str, x: Array, alpha: float, share: float = 1.0) -> Step:
        """The figures of a finishing step."""
        damped, residual = self.equation.measure(x, alpha)
        rho = damped / (self.model.method.tau * self._delta)
        return Step(n, stage, alpha, rho, share, residual * self.model.coding.unit)

    def faded(self, x: Array, shares: Array) -> Array:
        """The data, plus `shares` (one for each observed pixel) of the way from them to `x`."""
        shares = self.equation.grid.padded(shares, "edge")
        return shares * x + (1 - shares) * self._data()

    def _data(self) -> Array:
        return np.stack([term.data for term in self.equation.terms])

    def replay(self, steps: list[Step], wanted: Region = WHOLE) -> Array:
        """The x that `steps`, recorded on another region, lead to in the `wanted` part of this one.

        With αₙ and tₙ given, a pixel depends only on its surroundings, so regions agree where they meet.
        """
        xi = self._start()
        x = self.penalty.minimiser(xi)
        stages = [step.stage for step in steps if step.stage != ITERATION]
        for step in cancellation.checked(steps[: len(steps) - len(stages) - 1]):
            self.equation.descend(xi, x, step.alpha, step.step)
            x = self.penalty.minimiser(xi)
        for _, finished, _ in islice(self.finish(x, xi, dict.fromkeys(stages), wanted), len(stages)):
            x = finished
        return x

    def pixels(self, x: Array, like: Array) -> Callable[[], Array]:
        """A function that gives the observed part of `x` in the image's own coding, computed once."""
        return cache(partial(self.model.pixels, self.equation.grid.cropped(x), like))
