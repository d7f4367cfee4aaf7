"""Defocus as a real lens draws it: a disk whose rim is soft, and brighter or dimmer than its middle."""

import math

import numpy as np
from scipy import optimize

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.runtime.arrays import Array

_UNITS = np.array([0.04, 0.08, 0.5])
"""The first steps of the fit, in the logarithm of the radius, in the softness and in the rim."""
_MOST_SOFTNESS, _MOST_RIM = 0.3, 1.2


def fitted(spectrum: Spectrum, radius: float) -> Array:
    """The kernel that explains `spectrum` best, starting from a plain disk of `radius` pixels."""

    def kernel(steps: Array) -> Array:
        growth, softness, rim = steps * _UNITS
        return _kernel(
            radius * math.exp(growth), min(abs(softness), _MOST_SOFTNESS), np.clip(rim, -_MOST_RIM, _MOST_RIM)
        )

    start = np.array([0, 0.6, 0])
    options = {"initial_simplex": start + np.eye(4, 3, -1), "maxfev": 45}
    fit = optimize.minimize(
        lambda x: spectrum.misfit(kernel(x), 5), start, method="Nelder-Mead", options=options
    )
    return kernel(fit.x)


def _kernel(radius: float, softness: float, rim: float) -> Array:
    """A disk whose edge fades over `softness` × `radius`, and is exp(`rim`) times as bright as its middle."""
    reach = int(radius * (1 + 3 * softness)) + 2
    distance = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) / radius
    inside = 1 + np.tanh((1 - distance) / math.hypot(softness, 0.5 / radius))
    return shapes.trimmed(shapes.cleaned(inside * np.exp(rim * np.minimum(distance, 1) ** 3), 0.002, 0))
