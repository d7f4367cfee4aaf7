"""The units, the noise level and the starting point of a measured frame."""

import math

import numpy as np

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import scene_statistics, sky
from deblur_app.engine.photo.analysis.periodogram import NoiseSpectrum
from deblur_app.engine.photo.analysis.photons import PhotonNoise
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model.coding import Coding
from deblur_app.engine.photo.model.equation import Equation
from deblur_app.engine.runtime.arrays import Array


def even_coding(first: Coding, samples: list[Array], method: Method, count: float) -> tuple[Coding, float]:
    """Return a coding in which photon noise has a constant variance, and its standard deviation there.

    The coding keeps the unit of `first`, and has its zero at the darkest level of the image patches
    `samples`. `method` gives the camera's constants, and `count` is the pixel value of one count.
    """
    noise, darkest = (
        PhotonNoise.of(count, method.gain or 1, method.offset or 0, method.read_noise or 0),
        scene_statistics.darkest(samples),
    )
    darkest = min(first.offset) if math.isnan(darkest) else darkest
    height = max(darkest - noise.zero, 0) + constants.LEAST_PHOTONS * noise.quantum
    coding = Coding(offset=(darkest,), unit=first.unit, growth=1 / height)
    return coding, math.sqrt(noise.quantum / first.unit * (height / first.unit))


def without_scene(noise: NoiseSpectrum, planes: Array, kernel: Array) -> NoiseSpectrum:
    """Cap the level of `noise` at what the emptiest parts of `planes` (P × H × W) show.

    Otherwise the spectrum of a star field is mistaken for grain.
    """
    if noise.level <= noise.white:
        return noise
    most = scene_statistics.band_noise(planes, kernel)
    if np.linalg.norm(kernel) > constants.NARROW_PSF:
        most = min(most, constants.NARROW_GRAIN * noise.white)
    return NoiseSpectrum(noise.white, min(noise.level, max(most, noise.white)))


def light_beyond(equation: Equation, base: Array | float, kernel: Array) -> Array:
    """Guess the light above `base` in the grid's margins and under missing pixels, in the shape of x.

    The data hardly constrain that light. Unless ξ₀ holds it already, the solver explains it by brightening
    the picture's edge. If `base` is −∞, the guess is the light itself.
    """
    width, terms = sky.fwhm(kernel), equation.terms
    reach = np.stack([equation.operator.adjoint((term.weight > 0).astype(np.float32)) for term in terms])
    near = np.stack([sky.blurred(term.data, width / 2) for term in terms])
    return (1 - reach.clip(0, 1)) * np.where(np.isfinite(base), np.maximum(near - base, 0), near)
