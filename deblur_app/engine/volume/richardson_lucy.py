"""Accelerated Richardson–Lucy for volumes, to compare with. It is no part of the paper's method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from deblur_app.engine.photo.steps import Step
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import Iterate
from deblur_app.engine.volume.arithmetic import inner
from deblur_app.engine.volume.solution import VolumeSolution

_UNSEEN = 1e-4
"""A voxel is left alone if less than this share of its light reaches the recorded ones."""
_PROBE = 0.1
"""The data's disturbance in noise levels: small enough to give a derivative, large enough for float32."""
_PATIENCE = 2
"""The acceleration makes the score uneven, so the run ends after this many steps without a better one."""


@dataclass
class _CrossValidation:
    scores: list[float]
    reason: str = "auto"

    def fires(self, iterate: Iterate) -> bool:
        return iterate.residual == 0 or iterate.n >= int(np.argmin(self.scores)) + _PATIENCE


class _Estimate:
    """One sequence of estimates for `data`, with the point from which its next step starts."""

    def __init__(self, data: Array, start: Array) -> None:
        self.data, self.light, self.guess = data, start, start

    def advance(self, following: Array, momentum: float, least: float) -> None:
        self.guess = np.maximum(following + np.float32(momentum) * (following - self.light), least)
        self.light = following


class RichardsonLucy(VolumeSolution):
    """Richardson (1972) and Lucy (1974), with the vector extrapolation of Biggs and Andrews (1997).

    Faces are open, as in Bertero and Boccacci (2005). The automatic stop is randomised generalised
    cross-validation (Perry and Reeves, 1994): a twin run on slightly disturbed data tells how many degrees of
    freedom have been fitted. An iterate's residual is that of the point from which its next step starts.
    """

    def solver(self) -> stopping.Solver:
        if self.model.method.stop != "auto":
            return super().solver()
        scores: list[float] = []
        cap = self.model.method.max_iterations
        return stopping.Solver(self._sequence(scores), _CrossValidation(scores), cap, self._delta)

    def replay(self, steps: Sequence[Step]) -> Array:
        return next(islice(self._sequence(), len(steps) - 1, None)).x

    def _sequence(self, scores: list[float] | None = None) -> Iterator[Iterate]:
        """Yield the iterates, and append the cross-validation score of each to `scores` if that is given."""
        equation, data = self.equation, np.maximum(self.equation.data, 0)
        least, reach = 1e-7 * float(data.max()) + 1e-30, equation.spread(equation.seen)
        gain, unseen = (reach > _UNSEEN) / np.maximum(reach, _UNSEEN), reach <= _UNSEEN
        start = np.full(equation.grid.shape, data.sum(dtype=float) / max(equation.count, 1), np.float32)
        runs = [_Estimate(data, start)]
        if scores is not None:
            signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), data.shape) * equation.seen
            deviations = self.model.sigma * np.sqrt(self.model.growth * data + self.model.base)
            probe = signs * np.minimum(_PROBE * deviations, data)
            runs.append(_Estimate(data + probe, start))
        earlier = None
        for n in cancellation.checked(range(2**31)):
            predictions = [np.maximum(equation.blurred(run.guess), least) for run in runs]
            r, weights = equation.residual(predictions[0])
            residual, x = math.sqrt(inner(r, r)), np.sqrt(runs[0].light)
            if scores is not None:
                scale = weights * weights * probe
                fitted = inner(predictions[1] - predictions[0], scale) / (inner(probe, scale) or 1)
                scores.append(residual / max(1 - fitted, 1e-6))
            yield Iterate(n, x, x, 1.0, residual / (self.model.method.tau * self._delta), 1.0, residual)
            followers = [
                run.guess * (np.maximum(equation.spread(run.data / predicted, after=gain), 0) + unseen)
                for run, predicted in zip(runs, predictions, strict=True)
            ]
            move = followers[0] - runs[0].guess
            momentum = 0.0 if earlier is None else inner(move, earlier) / (inner(earlier, earlier) or 1)
            earlier = move
            for run, following in zip(runs, followers, strict=True):
                run.advance(following, min(max(momentum, 0), 1), least)
