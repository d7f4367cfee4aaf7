"""The registry of `--penalty` choices, with what the automatic preset needs to know about each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Protocol

from deblur_app.engine.penalties.base import Bounds, Penalty
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.wavelet import Wavelet
from deblur_app.engine.photo import constants

if TYPE_CHECKING:
    from deblur_app.engine.photo.analysis.periodogram import WienerStatistics


class PenaltySettings(Protocol):
    """The settings of a `Method` from which a penalty is made."""

    beta: float
    chroma: float
    tv_gap: float
    tv_steps: int

    @property
    def constraint(self) -> str: ...


@dataclass(frozen=True)
class Regulariser:
    """A penalty for Algorithm 1, and the finishing stages that follow it."""

    label: str
    purpose: str
    penalty: Callable[[PenaltySettings, Bounds], Penalty]
    """Makes a new penalty from the method's settings and the bounds on x."""
    unit: Callable[["WienerStatistics"], float]
    """The intensity that rescaling maps to 1, chosen so that β = 1 suits the image."""
    weight: Callable[["WienerStatistics"], float]
    """A good λ for min ½‖Ax − y‖² + λΘ(x), in working units."""
    stages: tuple[str, ...] = ()
    always_finishes: bool = False
    """Whether the stages run under every preset and stopping rule, being the point of this choice."""


def _total_variation(method: PenaltySettings, bounds: Bounds) -> Penalty:
    from deblur_app.engine.penalties.tv import TotalVariation  # the window does not wait for numba

    return TotalVariation(method.beta, bounds, chroma=method.chroma, gap=method.tv_gap, steps=method.tv_steps)


def _generalised_variation(method: PenaltySettings, bounds: Bounds) -> Penalty:
    from deblur_app.engine.penalties.tgv import GeneralisedVariation

    steps = constants.TGV_STEPS * method.tv_steps
    return GeneralisedVariation(method.beta, bounds, chroma=method.chroma, gap=method.tv_gap, steps=steps)


def _wavelet(method: PenaltySettings, bounds: Bounds) -> Penalty:
    return Wavelet(method.beta, bounds, chroma=method.chroma, gap=method.tv_gap, steps=method.tv_steps)


def _hessian(method: PenaltySettings, bounds: Bounds) -> Penalty:
    from deblur_app.engine.penalties.hessian import Hessian

    return Hessian(
        method.beta,
        bounds,
        sparsity=constants.SPARSITY,
        knee=constants.KNEE if method.constraint == "sky" else math.inf,
        tolerance=method.tv_gap / 10,
        steps=-(-method.tv_steps // 2),
    )


def _hessian_unit(wiener: "WienerStatistics") -> float:
    """The unit is lower for smooth scenes with little noise, which the squared norm describes better."""
    (factor, of_detail), (cloudy, of_clouds) = constants.HESSIAN_UNIT, constants.CLOUDS
    detail = wiener.variation / wiener.noise
    return (
        factor
        * wiener.noise
        * detail**of_detail
        / max(detail, 1) ** (of_clouds * max(cloudy - wiener.skew, 0))
    )


def _hessian_weight(wiener: "WienerStatistics") -> float:
    factor, of_detail, of_passed, of_skew = constants.HESSIAN_TIME
    time = factor * (wiener.variation / wiener.noise) ** of_detail * math.exp(of_skew * wiener.skew)
    return _hessian_unit(wiener) * min(wiener.passed, constants.NARROW_PSF) ** of_passed / time


def _edge_weight(fit: tuple[float, float, float], wiener: "WienerStatistics") -> float:
    """The weight of a penalty that grows in proportion to the height of an edge."""
    factor, of_noise, of_freedom = fit
    return factor * wiener.noise * (wiener.noise / wiener.variation) ** of_noise * wiener.freedom**of_freedom


_TV = Regulariser(
    "Θ₁ total variation",
    "Sharp edges and clean flat areas, quickly. Fine texture turns to patches.",
    _total_variation,
    lambda w: constants.TV_UNIT * math.sqrt(w.noise * max(w.variation, constants.FLATTEST * w.noise)),
    partial(_edge_weight, constants.TV_WEIGHT),
    ("tikhonov",),
)
REGULARISERS = {
    "auto": replace(
        _TV,
        label="Automatic",
        purpose="Total variation for photographs, and the Hessian for astronomy and microscopy.",
    ),
    "l2": Regulariser(
        "Θ₀ quadratic",
        "The classical baseline: fast and linear, but it rings beside edges.",
        lambda _, bounds: Quadratic(bounds),
        _TV.unit,
        lambda w: constants.L2_WEIGHT * w.noise**2 * w.freedom / w.level,
    ),
    "tv": _TV,
    "l1": Regulariser(
        "L1 sparse",
        "Points of light on an even background: star fields and beads.",
        lambda method, bounds: Sparse(method.beta, bounds),
        lambda w: constants.L1_UNIT * w.noise / w.passed,
        lambda w: constants.L1_WEIGHT * w.noise * w.passed,
    ),
    "texture": replace(
        _TV,
        label="Θ₁ + texture stage",
        purpose="Keeps skin, foliage and fabric. It is Θ₁ followed by non-local Bayes denoising, "
        "which is no part of the paper's method.",
        stages=("tikhonov", "texture"),
        always_finishes=True,
    ),
    "hessian": Regulariser(
        "Hessian + L1",
        "Stars, filaments and nebulae on a sky: round, smooth and without blocks.",
        _hessian,
        _hessian_unit,
        _hessian_weight,
    ),
    "tgv": Regulariser(
        "TGV (second order)",
        "Sharp edges between smooth ramps, without the steps that total variation puts into shading.",
        _generalised_variation,
        _TV.unit,
        partial(_edge_weight, constants.TGV_WEIGHT),
        ("tikhonov",),
    ),
    "wavelet": Regulariser(
        "Wavelet L1",
        "Few large Haar wavelet coefficients: the usual sparse prior to compare with.",
        _wavelet,
        _TV.unit,
        partial(_edge_weight, constants.WAVELET_WEIGHT),
        ("tikhonov",),
    ),
}
PENALTIES = tuple(name for name in REGULARISERS if name != "auto")
"""The names of the actual penalties, which are what "auto" chooses among."""
