"""What a blurred image's spectrum tells about its noise and its detail, given the PSF.

Gradients of photographs have a nearly flat spectrum, so the gradient power of the blurred image is about
level · |H|² + noise² · D, with H the PSF's transfer function and D the gradient's. Where H passes almost
nothing, what remains is noise. Grain, JPEG noise and PSF errors are not white, and show where the zeros of H
are filled in.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.runtime import grids
from deblur_app.engine.runtime.arrays import Array

_FITTED_BINS = 3000
"""About this many frequencies are sampled to fit the noise's spectrum."""
_LAGS = 32
"""The side of the noise's autocorrelation, in pixels."""
_FADE = 9  # pixels over which a window fades round a spoiled area


@dataclass(frozen=True)
class WienerStatistics:
    """What a Wiener filter recovers at one noise level. The automatic weights are functions of it."""

    noise: float
    """The standard deviation of the noise that the filter assumes."""
    level: float
    """The sharp image's gradient power per frequency."""
    freedom: float
    """The share of frequencies that are recovered."""
    variation: float
    """The recovered image's mean gradient magnitude."""
    passed: float
    """‖PSF‖₂: the share of white noise that one more blur leaves."""
    skew: float = 0.0
    """How much the detail tends to be brighter than its background: 0 for clouds, 0.4 for stars.

    It is measured only for the Hessian penalty.
    """

    def scaled(self, factor: float) -> Self:
        """The statistics of the same image with its values multiplied by `factor`."""
        return replace(
            self, noise=self.noise * factor, level=self.level * factor**2, variation=self.variation * factor
        )


@dataclass(frozen=True)
class NoiseSpectrum:
    """Noise whose power at f cycles per pixel is white² + grain · exp(−decay f²)."""

    white: float
    level: float
    """The noise's standard deviation at the limiting frequencies, where signal and noise are about equal."""
    grain: float = 0.0
    decay: float = 0.0

    def autocorrelation(self, allowance: float, misfit: float) -> Array | None:
        """Return the centred autocorrelation of this noise plus white noise of deviation `allowance`.

        It is divided by their variance at the limiting frequencies. An inexact PSF looks like grain but is
        signal, so `misfit`² is first taken off the grain's power. If no grain is left, the result is None.
        """
        if (grain := self.grain - misfit**2) <= 0:
            return None
        squares = fft.fftfreq(_LAGS)[:, None] ** 2 + fft.rfftfreq(_LAGS) ** 2
        power = self.white**2 + grain * np.exp(-self.decay * squares)
        # Quiet high frequencies earn no extra trust: what smoothed the noise there smoothed the scene too.
        power = np.clip(power, self.level**2, constants.MOST_GRAIN * self.level**2)
        return fft.fftshift(fft.irfft2((power + allowance**2) / (self.level**2 + allowance**2)))


class Periodogram:
    """The power spectrum of an image's gradients, from which its noise and detail are read.

    `patches` (P × H × W, finite, at least 8 × 8) are parts of the image, and `kernel` is its PSF. Each patch
    is windowed, and the window leaves out the areas that the mask `spoiled` (P × H × W) marks. All results
    are in the units of `patches`.
    """

    def __init__(self, patches: Array, kernel: Array, spoiled: Array | None = None) -> None:
        gradients = np.stack([np.diff(patches, axis=1)[:, :, :-1], np.diff(patches, axis=2)[:, :-1]])
        window = np.outer(*map(_tukey, gradients.shape[2:])).astype(np.float32)[None]
        if spoiled is not None and spoiled.any():
            window, kept = _clear_of(spoiled[:, 1:, 1:], window)
            gradients = gradients[:, kept]
        self._grid = grid = tuple(fft.next_fast_len(n, real=True) for n in window.shape[1:])
        count = gradients.shape[1]
        self._window_sum = float(window.mean(axis=0).sum()) * count
        self._spectra = fft.rfft2(gradients * window, grid)
        energy = np.square(window).sum(axis=(1, 2), keepdims=True)
        self._power = (np.abs(self._spectra) ** 2).sum(axis=0) / energy
        self._mean_power = self._power.mean(axis=0)
        rows, columns = fft.fftfreq(grid[0])[:, None], fft.rfftfreq(grid[1])
        self._frequency = np.hypot(rows, columns).astype(np.float32)
        self._coarse = (self._frequency > 0.02) & (self._frequency < max(0.12, 1.5 / min(grid)))
        self._angle = np.arctan2(rows, columns)
        self._prior = 1 / (1 + (self._frequency / constants.ROLL_OFF) ** 2)
        self._transfer = fft.rfft2(grids.wrapped(kernel.astype(np.float32), grid))
        self._kernel_norm = float(np.linalg.norm(kernel))
        # The window smears the spectrum, and fills the PSF's zeros in; smear the model alike.
        lags = fft.irfft2((np.abs(fft.rfft2(window.astype(float), grid)) ** 2 / energy).mean(axis=0), grid)
        difference = grids.laplacian(rows, columns)
        self._blur, self._difference = (
            np.maximum(fft.rfft2(fft.irfft2(part, grid) * lags).real, 1e-12).astype(np.float32)
            for part in (np.abs(self._transfer).astype(float) ** 2, difference)
        )
        self.contrast = self._mean_gradient(np.exp(-2 * np.pi**2 * self._frequency**2))
        """The blurred image's mean gradient magnitude, with most noise smoothed away."""

    def white_noise(self) -> tuple[float, float]:
        """Measure the noise at the frequencies where the least signal is expected.

        Returns its standard deviation, and the mean of |H|² there, which is near 0 if no signal is mixed in.
        """
        signal = self._blur * self._prior / self._difference
        quiet = signal <= np.quantile(signal, constants.QUIET_SHARE)
        return math.sqrt(self._noise_power(quiet)), float(self._blur[quiet].mean())

    def noise_spectrum(self, white: float) -> NoiseSpectrum:
        """Fit grain on top of white noise of standard deviation `white`, by Whittle's likelihood.

        The result is white unless the grain improves the fit clearly.
        """
        usable = (self._frequency > max(0.02, 2 / min(self._grid))) & (self._frequency < 0.5)
        odds = np.random.default_rng(0).random(usable.shape, np.float32) * self._frequency
        bins = usable & (odds <= np.quantile(odds[usable], min(1, _FITTED_BINS / usable.sum())))
        frequency, angle = self._frequency[bins], self._angle[bins]
        observed = np.maximum(self._mean_power[bins] / self._difference[bins], 1e-30)
        passed = (self._blur * self._prior / self._difference)[bins]
        waves = [wave(m * angle) for m in (2, 4) for wave in (np.cos, np.sin)]
        axes = np.exp(-np.abs(np.sin(2 * angle)) / 0.15)
        scene = np.array([np.ones_like(angle), np.log(frequency / 0.08), *waves, axes])
        start = math.log(max(self._level(self._coarse, white**2), 1e-3 * white**2))

        def fit(decay: float | None) -> tuple[float, float, float]:
            """Return the fit's cost, the grain's power and `NoiseSpectrum.level`. None fits no grain."""
            shape = np.exp(-(decay or 0) * frequency**2) * (decay is not None)
            values = np.r_[start, np.zeros(6), math.log(np.median(observed[np.abs(frequency - 0.2) < 0.1]))]
            stiffness = np.r_[0, 1 / 0.5**2, [1 / 0.7**2] * 5, 0] / 300
            for _ in range(10):
                signal, grain = np.exp(values[:-1] @ scene) * passed, math.exp(values[-1]) * shape
                total = signal + grain + white**2
                ratio = observed / total
                capped = np.minimum(ratio, 5)
                slopes = np.vstack([scene * (signal / total), grain / total])
                descent = slopes @ (capped - 1) / len(ratio) - stiffness * values
                step = np.linalg.solve(slopes @ slopes.T / len(ratio) + np.diag(stiffness + 1e-3), descent)
                values += step / max(1, np.abs(step).max())
                if descent @ step < 2e-4:
                    break
            cost = np.mean(np.log(total) + capped + 5 * np.log(ratio / capped)) + stiffness @ values**2 / 2
            share = signal / total
            limiting = share * (1 - share) * np.sqrt(frequency)
            level = math.exp(limiting @ np.log(grain + white**2) / max(limiting.sum(), 1e-30) / 2)
            return cost, math.exp(values[-1]), level

        plain = fit(None)[0]
        (cost, power, level), decay = min((fit(decay), decay) for decay in constants.GRAIN_DECAYS)
        if plain - cost < constants.GRAIN_EVIDENCE:
            return NoiseSpectrum(white, white)
        return NoiseSpectrum(white, level, power, decay)

    def wiener(self, noise: float) -> WienerStatistics:
        """Return the statistics of a Wiener filter for white noise of standard deviation `noise` > 0."""
        level = max(self._level(self._coarse, noise**2), 1e-3 * noise**2)
        gain = level * self._prior / (level * self._prior * self._blur + noise**2 * self._difference)
        variation = self._mean_gradient(gain * self._transfer.conj())
        freedom = float((gain * self._blur).mean())
        return WienerStatistics(noise, level, freedom, max(variation, 1e-3 * noise), self._kernel_norm)

    def _noise_power(self, bins: Array) -> float:
        """Periodogram values are exponentially distributed, so their median is ln 2 times their mean."""
        return float(np.median(self._power[:, bins] / self._difference[bins])) / math.log(2)

    def _level(self, bins: Array, noise_power: float) -> float:
        """Estimate the sharp image's gradient power from the frequencies in the mask `bins`."""
        signal = self._mean_power[bins].mean() - noise_power * self._difference[bins].mean()
        return max(float(signal / self._blur[bins].mean()), 0.0)

    def _mean_gradient(self, response: Array) -> float:
        down, across = fft.irfft2(self._spectra * response, self._grid)
        return float(np.sqrt(down**2 + across**2).sum(dtype=np.float64)) / self._window_sum


def _clear_of(spoiled: Array, window: Array) -> tuple[Array, Array]:
    """Fade `window` out round the spoiled areas. Returns the usable patches' windows, and their mask."""
    size = (1, _FADE, _FADE)
    near = ndimage.maximum_filter(spoiled, (1, 2 * _FADE + 5, 2 * _FADE + 5)).astype(np.float32)
    windows = window * (1 - ndimage.uniform_filter(ndimage.uniform_filter(near, size), size))
    kept = windows.sum(axis=(1, 2)) > 0.15 * window.sum()
    return (windows[kept], kept) if kept.any() else (window, ~kept)


def _tukey(size: int) -> Array:
    """A window that is flat over its middle half."""
    edge = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size))
    return np.sin(np.pi / 2 * np.minimum(edge / (size / 4), 1)) ** 2
