"""Plug-and-play ADMM (Venkatakrishnan, Bouman and Wohlberg, 2013), for the Tikhonov and texture stages."""

from collections.abc import Iterator

from deblur_app.engine.denoisers.base import Denoiser
from deblur_app.engine.operators.base import Misfit
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array


def admm(
    misfit: Misfit, denoiser: Denoiser, x: Array, multiplier: Array, alpha: float, relaxation: float
) -> Iterator[Array]:
    """Yield endless steps from `x` toward argmin ½‖Ax − y‖² + αR(x).

    `misfit` holds A and y, and `denoiser` is the proximal map of R. The data step is Algorithm 1's own
    resolvent. The scaled `multiplier` has the shape of x and is updated in place. `relaxation` lies in (0,
    2).
    """
    while True:
        cancellation.checkpoint()
        # The data step's result is x − (multiplier + direction).
        step = misfit(x - multiplier, alpha).direction
        step += multiplier
        step *= relaxation
        multiplier += x
        multiplier -= step
        x = denoiser(multiplier)
        multiplier -= x
        yield x
