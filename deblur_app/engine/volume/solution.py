"""One block of a stack, taken through the paper's iteration."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.penalties.curvature import Curvature
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv_3d import TotalVariation3D
from deblur_app.engine.photo.steps import ITERATION, LIGHT, Step
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.runtime.fourier.volumes import LEAST_SIDE
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import Iterate, iterates
from deblur_app.engine.volume import arithmetic, constants
from deblur_app.engine.volume.equation import VolumeEquation
from deblur_app.engine.volume.levels import filled_share
from deblur_app.engine.volume.light import with_recorded_light
from deblur_app.engine.volume.model import VolumeModel
from deblur_app.engine.volume.stopping import RiskRule
from deblur_app.errors import DeblurError

_MOST_ADMM_STEPS = 20


class VolumeSolution:
    """The iteration on a `block` (Z × H × W) of the stack that `model` describes. It can be run once."""

    def __init__(self, model: VolumeModel, block: Array) -> None:
        self.model, self.equation = model, VolumeEquation(model, block)
        self._block = block
        self._delta = model.sigma * math.sqrt(self.equation.count)
        self._delta = self._delta or model.method.tolerance * norm(self.equation.data) or 1.0

    def solver(self) -> stopping.Solver:
        """Return the iteration under its stopping rule."""
        method, cap = self.model.method, self.model.method.max_iterations
        rule = stopping.rule(method.stop, cap, self._delta, method.tau, exact=not self.model.sigma)
        if method.stop == "auto":
            rule = RiskRule(
                self.model.psf,
                filled_share(self._block),
                method.tau * self._delta,
                method.penalty,
                method.sharpness,
            )
        return stopping.Solver(self._sequence(), rule, cap, self._delta)

    def replay(self, steps: Sequence[Step]) -> Array:
        """Return the x to which `steps`, recorded on another block, lead here, so that blocks look alike."""
        penalty, xi = self._penalty(), self._start()
        x = penalty.minimiser(xi)
        iterations = [step for step in steps if step.stage == ITERATION]
        for step in cancellation.checked(iterations[:-1]):
            xi = arithmetic.combined([xi, self.equation.misfit(x, step.alpha).direction], [1, -step.step])
            x = penalty.minimiser(xi)
        return x if len(iterations) == len(steps) else with_recorded_light(self.equation, x)

    def finished(self, last: Iterate) -> tuple[Step, Array]:
        """Return the step that corrects the light of the `last` iterate, and its x. ρ is not damped there."""
        x, equation = with_recorded_light(self.equation, last.x), self.equation
        residual = norm(equation.residual(equation.blurred(x, x))[0])
        rho = residual / (self.model.method.tau * self._delta)
        return Step(last.n + 1, LIGHT, last.alpha, rho, 1.0, residual * self.model.residual_unit), x

    def _sequence(self) -> Iterator[Iterate]:
        return iterates(self.equation.misfit, self._penalty(), self._start(), self._delta, self.model.method)

    def _start(self) -> Array:
        """Return ξ₀: the paper's 0 or, in automatic units, the subgradient at a smooth mean of the data."""
        model, method = self.model, self.model.method
        if not (method.rescale or model.rooted):
            return np.zeros(self.equation.grid.shape, np.float32)
        x = self.equation.haze()
        x = np.clip(np.sqrt(np.maximum(x, 0)) if model.rooted else x, *model.bounds)
        return x if method.penalty == "l2" else x / method.beta

    def _penalty(self) -> Penalty:
        model, method = self.model, self.model.method
        if method.penalty in ("l2", "l1"):
            return Quadratic(model.bounds) if method.penalty == "l2" else Sparse(method.beta, model.bounds)
        is_narrow, curved = self.equation.grid.shape[2] < LEAST_SIDE, method.penalty == "hessian"
        if not curved and (is_narrow or not (method.rescale or model.rooted)):
            return TotalVariation3D(
                method.beta, model.bounds, model.spacing, gap=method.tv_gap, steps=method.tv_steps
            )
        if is_narrow:
            raise DeblurError(
                f"With periodic edges, the Hessian needs a stack of {LEAST_SIDE} columns. Use open edges."
            )
        return Curvature(
            method.beta,
            model.bounds,
            model.spacing,
            slope=constants.SLOPE if curved else 1.0,
            curved=curved,
            knee=constants.KNEE * model.amplitude if method.constraint == "sky" else math.inf,
            steps=min(-(-method.tv_steps // 4), _MOST_ADMM_STEPS),
        )
