"""The noise that a restoration assumes: what the picture shows, plus an allowance for an inexact PSF.

`planes` are patches of the picture (P × C × H × W) in a provisional coding, and deviations are in its units.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.photo.analysis.periodogram import NoiseSpectrum, Periodogram
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model import photon_setup
from deblur_app.engine.photo.model.coding import Coding, linear_to_srgb, srgb_to_linear
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True)
class RoughNoise:
    """A first estimate of the noise, from differences between neighbouring pixels and without the PSF."""

    sigma: float
    """The standard deviation in one channel."""
    luma_gain: float
    """How much stronger the noise is in the brightness than in one channel, as in JPEG and grey RGB files."""
    of_counts: float
    """The deviation that photon statistics predict, or 0 for other noise."""


@dataclass(frozen=True)
class MeasuredNoise:
    """The noise, given or read from the frequencies that the PSF removes."""

    spectrum: NoiseSpectrum
    sigma: float
    """The deviation of each value."""
    in_luma: float
    """The standard deviation in the brightness, raised if need be to the size of the solver's own error."""
    slope: float
    """The factor that turns a deviation in the picture's own units into one in the provisional coding."""

    @property
    def filled_nulls(self) -> float:
        """From 0 to 1: how much more than white noise there is at the frequencies that the PSF removes.

        0 suggests that the PSF is exact.
        """
        return float(np.interp(self.spectrum.level / self.spectrum.white, constants.COLOURED, (0, 1)))

    def autocorrelation(self, allowance: float, contrast: float, method: Method) -> Array | None:
        """Return the autocorrelation of the noise plus white noise of deviation `allowance`.

        It is None if the sum is white. `contrast` is the picture's mean gradient magnitude.
        """
        return self.spectrum.autocorrelation(
            allowance, contrast * _usual_error(method) / constants.USUAL_PSF_ERROR
        )


def luma(planes: Array) -> Array:
    """Return the brightness Σ channels / √C of each patch (P × H × W), mirrored up to at least 9 × 9."""
    summed = planes.sum(axis=1) / math.sqrt(planes.shape[1])
    return np.pad(summed, [(0, 0), *((0, max(0, 9 - n)) for n in summed.shape[1:])], "symmetric")


def rough(planes: Array, of_counts: float) -> RoughNoise:
    """Estimate the noise from the finest detail of `planes`, without their least and greatest values.

    `of_counts` is passed on to the result.
    """
    finite = np.isfinite(planes)
    low, high = planes.min(where=finite, initial=np.inf), planes.max(where=finite, initial=-np.inf)
    unclipped = np.where((planes > low) & (planes < high), planes, np.nan)
    count, sigma = planes.shape[1], pixel_noise(unclipped)
    if count == 1 or not sigma:
        return RoughNoise(sigma, 1.0, of_counts)
    in_luma = pixel_noise(unclipped.sum(axis=1)) / math.sqrt(count)
    return RoughNoise(sigma, min(max(in_luma / sigma, 1.0), math.sqrt(count)), of_counts)


def measured(
    planes: Array,
    coding: Coding,
    first: RoughNoise,
    periodogram: Periodogram,
    kernel: Array,
    method: Method,
    given: float | None,
) -> MeasuredNoise:
    """Measure the noise of `planes`, which are in `coding`, or convert a `given` σ.

    `first` is the rough estimate, and `periodogram` that of the planes' brightness under the PSF `kernel`.
    `given` is in the picture's own units.
    """
    slope = _slope(coding, planes) / coding.unit
    needless = given is not None and not method.psf_error
    spectrum = NoiseSpectrum(1.0, 1.0) if needless else _spectrum(periodogram, first.sigma * first.luma_gain)
    if method.constraint == "sky":
        spectrum = photon_setup.without_scene(spectrum, luma(planes), kernel)
    sigma = spectrum.level / first.luma_gain if given is None else given * slope
    if first.of_counts and given is None:  # the counts tell the white part, and the spectrum adds any grain
        sigma = first.of_counts * spectrum.level / spectrum.white
    in_luma = max(sigma * first.luma_gain, constants.CLEANEST * periodogram.contrast, constants.LEAST_NOISE)
    return MeasuredNoise(spectrum, sigma, in_luma, slope)


def psf_allowance(noise: MeasuredNoise, contrast: float, method: Method) -> float:
    """Return the standard deviation of the extra noise that stands for the errors of an inexact PSF.

    It is `method.psf_error` times the mean gradient magnitude `contrast`. The part up to the usual error is
    capped at a multiple of the noise, which is lower if the spectrum suggests that the PSF is exact.
    """
    usual = _usual_error(method)
    limit = float(np.interp(noise.filled_nulls, (0, 1), constants.MOST_ALLOWANCE)) * noise.in_luma
    return min(usual * contrast, limit) + ((method.psf_error or 0) - usual) * contrast


def _usual_error(method: Method) -> float:
    return min(method.psf_error or 0, constants.USUAL_PSF_ERROR)


def _spectrum(periodogram: Periodogram, rough_sigma: float) -> NoiseSpectrum:
    """Estimate the spectrum of the noise in the brightness."""
    white, passed = periodogram.white_noise()
    if rough_sigma:  # under a mild blur, edges reach every frequency and the median does better
        white = min(white, constants.MEDIAN_MARGIN * rough_sigma)
    # With hardly any blur, fine texture cannot be told from noise, and it is safer to keep both.
    sure = max(1 - passed, 0) ** 2
    found = periodogram.noise_spectrum(max(white * sure, constants.LEAST_NOISE))
    return replace(found, level=found.white + (found.level - found.white) * sure)


def _slope(coding: Coding, planes: Array) -> float:
    """Return the factor by which linearising or stabilising scales the noise's standard deviation.

    For linearising, that is the curve's slope at the image's median.
    """
    if coding.growth:
        return float(np.mean((1 + coding.growth * coding.unit / 2 * np.maximum(planes, 0)) ** 2)) ** -0.5
    if not coding.linearize:
        return 1.0
    middle = linear_to_srgb(np.array(np.mean(coding.offset)))
    return float(srgb_to_linear(middle + 1e-4) - srgb_to_linear(middle)) / 1e-4
