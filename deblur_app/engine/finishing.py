"""The finishing stage: from Algorithm 1's iterate toward the minimiser of ½‖Ax − y‖² + λ TV(x).

Algorithm 1 restores contrast in full, and with it the errors of an inexact PSF. The Tikhonov form damps
those. It is solved by ADMM, whose two halves are Algorithm 1's own: the resolvent and the TV step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from deblur_app.engine import pacing
from deblur_app.engine.arrays import Array
from deblur_app.engine.operators.base import Misfit
from deblur_app.engine.penalties.base import Bounds, Penalty
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.survey import Detail

_STEPS = 5
_RELAXATION = 1.5
_TV_STEPS = 16
_SMOOTHING = 0.1
"""The TV step's weight in each ADMM step, as a share of `Start.unit`."""


@dataclass(frozen=True, eq=False)
class Start:
    """Where Algorithm 1 left off, in working units."""

    misfit: Misfit
    penalty: Penalty
    x: Array
    xi: Array
    bounds: Bounds
    detail: Detail
    weight: float
    unit: float
    """The intensity at which β = 1 suits the image; 1 after rescaling."""


@dataclass(frozen=True, eq=False)
class Finished:
    """One step of a finishing stage."""

    stage: str
    x: Array
    alpha: float


Finisher = Callable[[Start], Iterator[Finished]]


def tikhonov(start: Start) -> Iterator[Finished]:
    """A few over-relaxed ADMM steps, warm-started with the subgradient that Algorithm 1 has built."""
    denoiser, smoothing = start.penalty, _SMOOTHING * start.unit
    assert isinstance(denoiser, TotalVariation)
    x, alpha = start.x, start.weight / smoothing
    multiplier = smoothing * (start.xi - x / denoiser.beta)
    denoiser.reweigh(smoothing, _TV_STEPS)
    for _ in range(_STEPS):
        pacing.checkpoint()
        fitted = x - multiplier
        fitted -= start.misfit(fitted, alpha).direction
        multiplier += x + _RELAXATION * (fitted - x)
        x = denoiser.minimiser(multiplier / smoothing)
        multiplier -= x
        yield Finished("tikhonov", x, alpha)
