"""Bringing back the fine texture that TV flattens, by ADMM with the non-local Bayes denoiser.

The denoiser is guided by a pilot: an earlier estimate of the sharp image. The TV result is the first pilot,
and each round's result is the next.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from deblur_app.engine.denoisers.base import Constrained
from deblur_app.engine.denoisers.nonlocal_bayes import NonLocalBayes
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.admm import admm

_ROUNDS = (0.035, 0.026, 0.02)  # each round's denoising σ over `model.unit`; it falls as the pilot improves
_STEPS = 3  # in a round; a new pilot gains more than a fourth step
_RELAXATION = 1.6  # over-relaxation gets as far in fewer steps
_LEAD = 0.3  # the pilot is extrapolated by this share of the last round's change, which saves a round
_WEIGHT = 1.7, 1.7 * 1.15  # λ/σ², grey and colour, fitted on simulated blur
_EXPONENTS = 0.4, 0.2
"""The powers of `freedom` and of noise / variation in the weight.

The pilot loses more detail under a smooth PSF and in clean, busy scenes, so it counts for less there.
"""


def texture(start: Start) -> Iterator[tuple[Array, float]]:
    """Yield x and α after each ADMM step, over several rounds that each have a better pilot."""
    x, wiener, equation = start.x, start.model.wiener, start.equation
    weight = _WEIGHT[len(x) > 1] * wiener.freedom ** _EXPONENTS[0]
    weight *= (wiener.noise / wiener.variation) ** _EXPONENTS[1]
    before, multiplier, outside = x, np.zeros_like(x), np.zeros_like(x)
    for shift, share in enumerate(_ROUNDS):
        noise, pilot, before = share * start.model.unit, x + _LEAD * (x - before), x
        denoiser = Constrained(NonLocalBayes(pilot, noise, shift), equation.bounds, outside)
        alpha = weight * (wiener.noise / noise) ** 2
        for x in islice(admm(equation.misfit, denoiser, before, multiplier, alpha, _RELAXATION), _STEPS):
            yield x, alpha
