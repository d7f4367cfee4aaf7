"""From Algorithm 1's iterate toward the minimiser of ½‖Ax − y‖² + λ R(x), where R is TV or its like.

Algorithm 1 restores contrast in full, and with it the errors of an inexact PSF. The Tikhonov form damps them.
"""

from collections.abc import Iterator
from itertools import islice

from deblur_app.engine.penalties.base import Proximal
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.admm import admm

_STEPS = 5  # the warm start is close, and further steps cannot be seen
_RELAXATION = 1.5  # over-relaxation gets as far in fewer steps
_TV_STEPS = 16  # the last TV step gives the stage's result, so its cap on inner steps is at least this
_SMOOTHING = 0.1  # the TV step's weight, as a share of the unit; it balances the two halves of ADMM


def tikhonov(start: Start) -> Iterator[tuple[Array, float]]:
    """Yield x and α after each of a few ADMM steps.

    They start from Algorithm 1's subgradient and dual field, and change the weight of `start.penalty` in
    place.
    """
    penalty, smoothing = start.penalty, _SMOOTHING * start.model.unit
    assert isinstance(penalty, Proximal)
    alpha, multiplier = start.model.weight / smoothing, smoothing * (start.xi - start.x / penalty.beta)
    penalty.reweigh(smoothing)

    def prox(noisy: Array) -> Array:
        return penalty.minimiser(noisy / smoothing)

    steps = admm(start.equation.misfit, prox, start.x, multiplier, alpha, _RELAXATION)
    for x in islice(steps, _STEPS - 1):
        yield x, alpha
    penalty.allow(_TV_STEPS)
    yield next(steps), alpha
