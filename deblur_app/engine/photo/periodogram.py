"""What a blurred image's spectrum tells about its noise and its detail, given the PSF.

Gradients of photographs have a nearly flat spectrum, so the gradient power of the blurred image is about
level · |H|² + noise² · D, with H the PSF's transfer function and D the gradient's. Where H passes almost
nothing, what remains is noise. JPEG noise and PSF errors are not white, so that is read band by band.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.runtime import grids
from deblur_app.engine.runtime.arrays import Array

_LEAST_BINS = 40  # for a median to mean something
_FADE = 9  # pixels over which a window fades round a spoiled area


@dataclass(frozen=True)
class WienerStatistics:
    """What a Wiener filter recovers at one noise level. The automatic weights are functions of it."""

    noise: float
    level: float
    """The sharp image's gradient power per frequency."""
    freedom: float
    """The share of frequencies that are recovered."""
    variation: float
    """The recovered image's mean gradient magnitude."""
    passed: float
    """‖PSF‖₂: the share of white noise that one more blur leaves."""


class Periodogram:
    """The windowed gradient spectra of `patches` (P × H × W, finite, at least 8 × 8).

    The windows keep clear of the `spoiled` areas, where the blur model does not hold.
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
        self._filled_null = constants.FILLED_NULL * (1 - 0.31 / count)  # the median of a mean of periodograms
        rows, columns = fft.fftfreq(grid[0])[:, None], fft.rfftfreq(grid[1])
        self._frequency = np.hypot(rows, columns).astype(np.float32)
        self._prior = 1 / (1 + (self._frequency / constants.ROLL_OFF) ** 2)
        self._transfer = fft.rfft2(grids.wrapped(kernel.astype(np.float32), grid))
        self._kernel_norm = float(np.linalg.norm(kernel))
        # The window smears the spectrum, and fills the PSF's zeros in; smear the model alike.
        lags = fft.irfft2((np.abs(fft.rfft2(window.astype(float), grid)) ** 2 / energy).mean(axis=0), grid)
        difference = 4 * np.sin(np.pi * rows) ** 2 + 4 * np.sin(np.pi * columns) ** 2
        self._blur, self._difference = (
            np.maximum(fft.rfft2(fft.irfft2(part, grid) * lags).real, 1e-12).astype(np.float32)
            for part in (np.abs(self._transfer).astype(float) ** 2, difference)
        )
        self.contrast = self._mean_gradient(np.exp(-2 * np.pi**2 * self._frequency**2))
        """The blurred image's mean gradient magnitude, with most noise smoothed away."""

    def white_noise(self) -> tuple[float, float]:
        """The standard deviation at the frequencies where the least signal is expected, and |H|² there."""
        signal = self._blur * self._prior / self._difference
        quiet = signal <= np.quantile(signal, constants.QUIET_SHARE)
        return math.sqrt(self._noise_power(quiet)), float(self._blur[quiet].mean())

    def band_noise(self) -> float:
        """The most noise in any band whose quietest frequencies are clearly not signal, or 0."""
        most, over_local, (lowest, depth) = 0.0, self._over_local_model(), constants.DEEP_NULL
        for low, high in itertools.pairwise(constants.BANDS):
            band = (self._frequency >= low) & (self._frequency < high)
            if np.count_nonzero(band) * constants.QUIET_SHARE < _LEAST_BINS:
                continue
            dim, bright = np.quantile(self._blur[band], (constants.QUIET_SHARE, 0.6))
            quiet, loud = band & (self._blur <= dim), band & (self._blur >= bright)
            noise = self._noise_power(quiet)
            leak = self._level(loud, noise) * float(np.median(self._blur[quiet] / self._difference[quiet]))
            # In the low bands a patterned scene is far from flat, so only a filled-in null counts there.
            deep = low >= lowest and np.median(self._blur[quiet]) < depth * self._blur[loud].mean()
            if leak < constants.MOST_LEAK * noise and (
                deep or np.median(over_local[quiet]) > self._filled_null
            ):
                most = max(most, noise - leak)
        return math.sqrt(most)

    def wiener(self, noise: float) -> WienerStatistics:
        """What can be recovered from under noise of standard deviation `noise` > 0."""
        coarse = (self._frequency > 0.02) & (self._frequency < max(0.12, 1.5 / min(self._grid)))
        level = max(self._level(coarse, noise**2), 1e-3 * noise**2)
        gain = level * self._prior / (level * self._prior * self._blur + noise**2 * self._difference)
        variation = self._mean_gradient(gain * self._transfer.conj())
        freedom = float((gain * self._blur).mean())
        return WienerStatistics(noise, level, freedom, max(variation, 1e-3 * noise), self._kernel_norm)

    def _over_local_model(self) -> Array:
        """The power over what |H|² predicts from the neighbouring frequencies."""
        size, usable = [max(3, round(0.087 * n)) for n in self._grid], self._frequency > 0.03
        power, blur = (
            ndimage.uniform_filter(part * usable, size, output=float, mode=("wrap", "mirror"))
            for part in (self._mean_power, self._blur)
        )
        return self._mean_power * blur / np.maximum(power * self._blur, 1e-60)

    def _noise_power(self, bins: Array) -> float:
        """Periodogram values are exponentially distributed, so their median is ln 2 times their mean."""
        return float(np.median(self._power[:, bins] / self._difference[bins])) / math.log(2)

    def _level(self, bins: Array, noise_power: float) -> float:
        signal = self._mean_power[bins].mean() - noise_power * self._difference[bins].mean()
        return max(float(signal / self._blur[bins].mean()), 0.0)

    def _mean_gradient(self, response: Array) -> float:
        down, across = fft.irfft2(self._spectra * response, self._grid)
        return float(np.sqrt(down**2 + across**2).sum(dtype=np.float64)) / self._window_sum


def _clear_of(spoiled: Array, window: Array) -> tuple[Array, Array]:
    """Windows that fade out round the spoiled areas, for the patches that have enough left, and which."""
    size = (1, _FADE, _FADE)
    near = ndimage.maximum_filter(spoiled, (1, 2 * _FADE + 5, 2 * _FADE + 5)).astype(np.float32)
    windows = window * (1 - ndimage.uniform_filter(ndimage.uniform_filter(near, size), size))
    kept = windows.sum(axis=(1, 2)) > 0.15 * window.sum()
    return (windows[kept], kept) if kept.any() else (window, ~kept)


def _tukey(size: int) -> Array:
    """A window that is flat over its middle half."""
    edge = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size))
    return np.sin(np.pi / 2 * np.minimum(edge / (size / 4), 1)) ** 2
