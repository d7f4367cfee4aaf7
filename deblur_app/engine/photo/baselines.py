"""Richardson–Lucy and the Wiener filter, to compare with. Neither is any part of the paper's method.

Both get the same open edges and missing pixels as Algorithm 1, and choose their own parameter.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from deblur_app.engine.photo.analysis.sampling import WHOLE, Region
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner, norm
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import Iterate

_GRADIENT = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], float)
"""The autocorrelation of the gradient. A scene whose gradient is white has the inverse of its spectrum."""
_EDGE_STEPS = 50
"""The Wiener filter is a single solve, so its cap on conjugate-gradient steps is at least this."""
_UNSEEN = 0.01
"""Richardson–Lucy leaves a pixel alone if less than this share of its light reaches the recorded pixels."""
_PROBE = 0.1
"""The data's disturbance in noise levels: small enough to give a derivative, large enough for float32."""


class Baseline(Solution):
    """A classical method in Algorithm 1's place. It has no finishing stage, and its α and step are 1."""

    def stages(self, reason: str) -> tuple[str, ...]:
        return ()

    def replay(self, steps: list[Step], wanted: Region = WHOLE) -> Array:
        return next(islice(self._sequence(), len(steps) - 1, None)).x

    def _sequence(self) -> Iterator[Iterate]:
        raise NotImplementedError

    def _iterate(self, n: int, x: Array, residual: float) -> Iterate:
        return Iterate(n, x, x, 1.0, residual / (self.model.method.tau * self._delta), 1.0, residual)


class Wiener(Baseline):
    """The Wiener filter for a scene whose power falls as 1/f², at a level that is read from the image."""

    def __init__(self, model: ObservationModel, pixels: Array, region: Region) -> None:
        method = model.method.replace(resolvent_steps=max(model.method.resolvent_steps, _EDGE_STEPS))
        super().__init__(replace(model, autocorrelation=_GRADIENT, method=method), pixels, region)

    def solver(self) -> stopping.Solver:
        return stopping.Solver(self._sequence(), stopping.CountRule(1, "auto"), 1, self._delta)

    def _sequence(self) -> Iterator[Iterate]:
        x, wiener = self.equation.zeros(), self.model.wiener
        alpha = wiener.noise**2 / wiener.level * (1 if len(x) == 1 else math.sqrt(len(x)))
        for n in count():
            gradient = self.equation.misfit(x, alpha)
            yield replace(self._iterate(n, x, gradient.residual()), alpha=alpha)
            x = x - gradient.direction


@dataclass
class _CrossValidation:
    """Fires once the generalised cross-validation score has stopped falling."""

    scores: list[float]
    reason: str = "auto"

    def fires(self, iterate: Iterate) -> bool:
        return iterate.n > 1 and self.scores[-1] >= self.scores[-2]


class RichardsonLucy(Baseline):
    """Richardson (1972) and Lucy (1974), with the open edges of Bertero and Boccacci (2005).

    The automatic stop is randomised generalised cross-validation (Perry and Reeves, 1994): a twin run on
    slightly disturbed data tells how many degrees of freedom have been fitted.
    """

    def solver(self) -> stopping.Solver:
        method, cap, scores = self.model.method, self.model.method.max_iterations, list[float]()
        if method.stop == "auto":
            return stopping.Solver(self._sequence(scores), _CrossValidation(scores), cap, self._delta)
        rule = stopping.rule(method.stop, cap, self._delta, method.tau, exact=not self.model.sigma)
        return stopping.Solver(self._sequence(), rule, cap, self._delta)

    def _sequence(self, scores: list[float] | None = None) -> Iterator[Iterate]:
        """Yield the iterates, and append the cross-validation score of each to `scores` if that is given."""
        seen = np.stack([term.weight > 0 for term in self.equation.terms])
        noise = np.float32(self.model.wiener.noise)
        black = np.minimum(
            self.model.coding.level(self.model.dark), self._data().min(axis=(1, 2))[:, None, None]
        )
        data = self._data() - black
        probe = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), data.shape) * (
            seen & (data > noise * _PROBE)
        )
        twin = self._estimates(data + _PROBE * noise * probe, seen)
        for n, (x, predicted) in enumerate(self._estimates(data, seen)):
            r = seen * (predicted - data)
            if scores is not None:
                fitted = inner(next(twin)[1] - predicted, probe) / (
                    _PROBE * noise * max(inner(probe, probe), 1)
                )
                spread = predicted + noise if self.model.method.noise_model == "photon" else 1
                scores.append(inner(r / spread, r) / max(1 - float(fitted), 1e-6) ** 2)
            yield self._iterate(n, x + black, norm(r))

    def _estimates(self, data: Array, seen: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each Richardson–Lucy iterate x, from a constant start, together with Ax."""
        operator = self.equation.operator
        reach = np.stack([operator.adjoint(plane.astype(np.float32)) for plane in seen])
        x = np.broadcast_to((data * seen).sum((1, 2), keepdims=True), data.shape) / max(int(seen[0].sum()), 1)
        least = np.float32(1e-7 * float(data.max()) + 1e-30)
        while True:
            cancellation.checkpoint()
            predicted = np.maximum(np.stack([operator.forward(plane) for plane in x]), least)
            yield x, predicted
            gain = np.stack([operator.adjoint(plane) for plane in seen * data / predicted])
            x = x * np.where(reach > _UNSEEN, np.maximum(gain, 0) / np.maximum(reach, _UNSEEN), 1)


def solution_for(model: ObservationModel, pixels: Array, region: Region) -> Solution:
    """Set up the restoration of a `region` of `pixels`, by the algorithm that `model.method` names."""
    kinds = {"richardson-lucy": RichardsonLucy, "wiener": Wiener}
    return kinds.get(model.method.algorithm, Solution)(model, pixels, region)
