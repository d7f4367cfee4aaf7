"""Each experiment as an equation for the iteration."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from deblur_app.engine.operators.autoconvolution import Autoconvolution
from deblur_app.engine.operators.base import ForwardMap
from deblur_app.engine.operators.integral import integral_operator
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.operators.poisson import Poisson
from deblur_app.engine.operators.quadrature import Scaled, Trapezoid
from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.penalties.tv_1d import TotalVariation1D
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.workflow.paper import truths
from deblur_app.workflow.paper.catalogue import Experiment
from deblur_app.workflow.paper.settings import ExperimentSettings
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.session import scenes

_LINE = Trapezoid(400)
_POISSON_INTERVALS = 120
_integral = cache(integral_operator)


@dataclass(frozen=True, eq=False)
class ExperimentProblem:
    """A true solution, as grid values, and a model that acts on `scale` times grid values."""

    truth: Array
    model: ForwardMap
    scale: Array | float = 1.0
    """The square roots of the quadrature weights, which make plain sums the inner product of L²."""
    start: float = 0.0
    """The constant value of βξ₀, which sets the starting point."""
    note: str = ""

    def penalty(self, name: str, setup: ExperimentSettings) -> Penalty:
        """Make the penalty `name` ("l2", "l1" or "tv") for the model's scaled vectors."""
        if name == "l2":
            return Quadratic()
        if name == "l1":
            return Scaled(Sparse(setup.beta), self.scale)
        if self.truth.ndim == 1:
            return Scaled(TotalVariation1D(setup.beta, weights=_LINE.shares), self.scale)
        return Scaled(TotalVariation(setup.beta, gap=setup.tv_gap), self.scale)


def problem_for(experiment: Experiment, image: Path | None = None) -> ExperimentProblem:
    """The experiment's equation. `image` replaces the picture of an experiment that has one."""
    if experiment.psf:
        return _deblurring(experiment.name, blur_from(experiment.psf).kernel(), image)
    if image:
        raise DeblurError(f"{experiment.name} has no image to replace. Use phantom or cameraman.")
    if experiment.name == "poisson":
        return ExperimentProblem(
            truths.source_term(_POISSON_INTERVALS), Poisson(_POISSON_INTERVALS), 1 / _POISSON_INTERVALS
        )
    if experiment.name == "autoconvolution":
        return ExperimentProblem(
            truths.raised_steps(_LINE.nodes), Autoconvolution(_LINE), _LINE.scale, start=1.0
        )
    truth = truths.spikes if experiment.penalty == "l1" else truths.steps
    return ExperimentProblem(truth(_LINE.nodes), _integral(_LINE), _LINE.scale)


def _deblurring(name: str, kernel: Array, image: Path | None) -> ExperimentProblem:
    if image:
        truth, note = truths.grey_image(image), f"The image is {image.name}, in grey."
    elif name == "phantom":
        truth, note = scenes.phantom(), ""
    else:
        truth = truths.stand_in_cameraman()
        note = "The image is scikit-image's cameraman, a stand-in for the paper's, so the figures differ."
    psf.check_fits(kernel, truth.shape)
    return ExperimentProblem(truth, PeriodicBlur(kernel, truth.shape), note=note)
