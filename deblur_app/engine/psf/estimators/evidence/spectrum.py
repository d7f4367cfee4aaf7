"""How well a kernel explains the ripples and nulls of an image's power spectrum.

The periodogram is taken as exponentially distributed about S |K|² + N (Whittle's likelihood). The scene's
S and the noise's N are unknown but smooth: log-linear in a few functions of frequency and direction.
They are fitted anew for each kernel, so only what no smooth scene could explain counts in its favour.
"""

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.psf.estimators.views.padded import power, transfer
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier.standard import rfft2
from deblur_app.engine.runtime.grids import laplacian

_BINS = 5000
"""The most frequencies that are sampled for the fit."""
_HIGHEST = 0.45
"""The highest frequency that is used, in cycles per pixel."""
_LEAK = np.array([1, 4, 1, 4, 16, 4, 1, 4, 1], np.float32) / 36
"""How a Hann window spreads power over neighbouring frequencies."""
_USUAL = np.array([0, -0.6, -0.15, 0, 0, 0, 0, 0, 0, 0, 0.0])
_SPREAD = np.array([30, 0.4, 0.12, 0.5, 0.5, 0.3, 0.3, 0.3, 0.3, 30, 1.5])
"""The mean and standard deviation, among photographs, of the coefficients of log S and then log N."""
_PRIOR_WEIGHT = 1 / 300
"""The weight of that prior against the mean log-likelihood per frequency."""
_SCENE_TERMS = 9
"""The number of coefficients that belong to log S."""


class Spectrum:
    """The power spectrum of a grey `image` (H × W), against which kernels can be scored.

    It is averaged over overlapping squares of up to `side` pixels. Pixels in the mask `hidden` are faded out.
    The score uses a sample of the frequencies, in which the low ones are denser.
    """

    def __init__(self, image: Array, side: int, hidden: Array | None = None) -> None:
        self.side = side = min(side, *(n - 1 for n in image.shape)) // 2 * 2
        self.periodogram = _periodogram(image, side, hidden)
        """The mean power of the gradient, in the layout of `rfft2`. A sharp scene's is about flat."""
        rows, columns = np.broadcast_arrays(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
        radius = np.hypot(rows, columns)
        usable = (radius > 2.5 / side) & (radius < _HIGHEST) & (rows != 0) & (columns != 0)
        order = np.where(usable, np.random.default_rng(0).random(radius.shape) * radius**1.5, np.inf).ravel()
        chosen = np.sort(np.argsort(order, kind="stable")[: min(_BINS, int(usable.sum()))])
        row, column = np.unravel_index(chosen, radius.shape)
        self._around = np.stack(
            [
                np.ravel_multi_index((row + i, column + j), radius.shape, ("wrap", "clip"))
                for i in (-1, 0, 1)
                for j in (-1, 0, 1)
            ]
        )
        down, across, frequency = (a.take(chosen) for a in (rows, columns, radius))
        self._observed = np.maximum(self.periodogram.take(chosen), 1e-20).astype(np.float32)
        self._difference = laplacian(down, across).astype(np.float32)
        octave, angle, one = np.log(frequency / 0.08), np.arctan2(down, across), np.ones(len(chosen))
        waves = [wave(m * angle) for m in (2, 4) for wave in (np.cos, np.sin)]
        axes = [np.exp(-np.abs(f) / (0.06 * frequency + 1 / side)) for f in (down, across)]
        terms = [one, octave, octave**2, *waves, *axes, one, (frequency / _HIGHEST) ** 2]
        self._terms = np.array(terms, np.float32)
        self._start = _USUAL.copy()
        self._start[0] = np.log(np.median(self._observed[frequency <= np.quantile(frequency, 0.03)]))
        self._start[_SCENE_TERMS] = np.log(np.quantile(self._observed / self._difference, 0.15))

    def misfit(self, kernel: Array, steps: int = 6) -> float:
        """Return the negative log-likelihood per frequency that `kernel` blurred the image.

        Lower is better, and only differences between kernels mean anything. S and N are fitted by `steps` of
        Fisher scoring. A kernel that is larger than the squares scores infinity.
        """
        cancellation.checkpoint()
        if max(kernel.shape) > self.side:
            return np.inf
        passed = (_LEAK[:, None] * power(transfer(kernel, (self.side,) * 2).take(self._around))).sum(axis=0)
        values, stiffness, least = self._start.copy(), _PRIOR_WEIGHT / _SPREAD**2, np.inf
        scene, rest = np.s_[:_SCENE_TERMS], np.s_[_SCENE_TERMS:]
        slopes = np.empty_like(self._terms)
        for left in range(steps, -1, -1):
            single = values.astype(np.float32)
            signal = np.exp(np.einsum("i,ij", single[scene], self._terms[scene])) * passed
            total = signal + np.exp(np.einsum("i,ij", single[rest], self._terms[rest])) * self._difference
            ratio, share = self._observed / total, signal / total
            # Past five times the expected power the cost grows slowly: patterns put spikes in a spectrum.
            capped = np.minimum(ratio, 5)
            cost = np.mean(np.log(total) + capped + 5 * np.log(ratio / capped), dtype=float)
            least = min(least, cost + np.sum(stiffness * (values - _USUAL) ** 2) / 2)
            if not left:
                break
            np.multiply(self._terms[scene], share, out=slopes[scene])
            np.multiply(self._terms[rest], 1 - share, out=slopes[rest])
            descent = slopes @ (capped - 1) / len(ratio) - stiffness * (values - _USUAL)
            step = np.linalg.solve(slopes @ slopes.T / len(ratio) + np.diag(stiffness + 1e-3), descent)
            values += step / max(1, np.abs(step).max() / 2)
        return float(least)


def _periodogram(image: Array, side: int, hidden: Array | None) -> Array:
    window = np.outer(*[np.sin(np.pi * np.arange(side) / side) ** 2] * 2).astype(np.float32)
    slopes = np.stack([np.diff(image, axis=0)[:, :-1], np.diff(image, axis=1)[:-1]])
    if hidden is not None and hidden.any():
        slopes *= 1 - ndimage.gaussian_filter(
            ndimage.maximum_filter(hidden[1:, 1:], 9).astype(np.float32), 2.5
        )
    tops, lefts = (
        np.linspace(0, n - side, 1 + round((n - side) / (0.35 * side))).astype(int) for n in slopes.shape[1:]
    )
    total = np.zeros((side, side // 2 + 1), np.float32)
    for top in tops:
        cancellation.checkpoint()
        for left in lefts:
            total += power(rfft2(slopes[:, top : top + side, left : left + side] * window)).sum(axis=0)
    return total / (len(tops) * len(lefts) * side**2)
