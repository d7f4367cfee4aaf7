"""Which of an estimate's other blurs are worth offering, judged on one restored detail."""

import math

import numpy as np

from deblur_app.engine.psf import guard
from deblur_app.engine.psf.models import KnownBlur, VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import convolved


def suspicion(blurred: Array, restored: Array, blur: KnownBlur) -> float:
    """The guard's, of one detail: −∞ if it hardly changes, and NaN if it cannot be judged."""
    before, after = (np.atleast_3d(pixels).mean(axis=2, dtype=np.float32) for pixels in (blurred, restored))
    if min(before.shape) < guard.LEAST_SIDE or not np.isfinite(before + after).all():
        return math.nan
    kernel, after = blur.kernel(), after.clip(min(before.min(), 0), max(before.max(), 1))
    padded = np.pad(after, [(side // 2, (side - 1) // 2) for side in kernel.shape], "edge")
    again, usable = convolved(padded, kernel, valid=True), np.ones(before.shape, bool)
    return guard.suspicion(before, after, again, usable, kernel=kernel, varies=isinstance(blur, VaryingPsf))


def is_absurd(rival: float, likeliest: float) -> bool:
    """By their suspicions: whether a rival wrecks the detail, or does nothing where the likeliest does.

    A detail exaggerates the suspicion of a wide blur, so the guard's limit counts from the likeliest's.
    """
    return rival > max(likeliest, 0) + guard.RUINOUS or rival == -math.inf < likeliest
