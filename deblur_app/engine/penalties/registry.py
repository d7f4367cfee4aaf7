"""The penalties offered for images, with what the automatic preset needs to know about each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from deblur_app.engine.finishing import Finisher, tikhonov
from deblur_app.engine.method import Method
from deblur_app.engine.penalties.base import Bounds, Penalty
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.texture import texture
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.survey import Detail


@dataclass(frozen=True)
class PenaltyKind:
    """One choice of `--penalty`."""

    label: str
    purpose: str
    build: Callable[[Method, Bounds], Penalty]
    unit: Callable[[Detail], float]
    """The intensity that rescaling maps to 1, chosen so that β = 1 suits the image."""
    weight: Callable[[Detail], float]
    """A good λ for min ½‖Ax − y‖² + λΘ(x), from a `Detail` in working units."""
    finisher: Finisher | None = None
    always_finishes: bool = False
    """Whether the finisher is the penalty itself, and so follows every stopping rule."""


def _total_variation(method: Method, bounds: Bounds) -> TotalVariation:
    return TotalVariation(method.beta, bounds, chroma=method.chroma, gap=method.tv_gap, steps=method.tv_steps)


def _tv_unit(detail: Detail) -> float:
    return 63 * math.sqrt(detail.noise * max(detail.variation, 0.2 * detail.noise))


def _tv_weight(detail: Detail) -> float:
    """Bayesian evidence gives σ² · freedom / variation; the constants are fitted to simulated blur."""
    return 0.95 * detail.noise * (detail.noise / detail.variation) ** 0.83 * detail.freedom**0.89


PENALTIES = {
    "l2": PenaltyKind(
        "Θ₀ quadratic",
        "The classical baseline: fast and linear, but it rings beside edges.",
        lambda _, bounds: Quadratic(bounds),
        _tv_unit,
        lambda detail: 40 * detail.noise**2 * detail.freedom / detail.level,
    ),
    "tv": PenaltyKind(
        "Θ₁ total variation",
        "Sharp edges and clean flat areas, quickly. Fine texture turns to patches.",
        _total_variation,
        _tv_unit,
        _tv_weight,
        tikhonov,
    ),
    "l1": PenaltyKind(
        "L1 sparse",
        "Points of light on an even background: star fields and beads.",
        lambda method, bounds: Sparse(method.beta, bounds),
        lambda detail: 200 * detail.noise / detail.passed,
        lambda detail: 0.7 * detail.noise * detail.passed,
    ),
    "texture": PenaltyKind(
        "Texture",
        "The choice for photographs: keeps skin, foliage and fabric. It starts from the TV result.",
        _total_variation,
        _tv_unit,
        _tv_weight,
        texture,
        always_finishes=True,
    ),
}
