"""How much a result has gained over its input, as a whole and block by block."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from benchmarks.everyday.kinds import Case
from deblur_app.engine.runtime.arrays import Array

_FLOOR = (0.5 / 255) ** 2
"""Added to each mean squared error, since that of a sharp input is 0."""
_BLOCK, _LARGEST_SHIFT = 32, 12
_UNCHANGED = 45.0
"""A PSNR against the input, in dB."""


@dataclass(frozen=True)
class Score:
    before: float
    """The input's PSNR, in dB."""
    gain: float
    """In dB. It is 0 for a sharp picture that came back unchanged."""
    damaged: float
    """The share of blocks whose RMS error grew by a quarter and by two 8-bit levels."""


def score(case: Case, restored: Array) -> Score:
    """Compare the input and the `restored` pixels with the truth, each after its own best shift."""
    before, after = (
        squared_error(pixels.clip(0, 1), case.truth, in_place=case.in_place)
        for pixels in (case.picture.pixels, restored)
    )
    rows, columns = (n // _BLOCK for n in before.shape[:2])
    old, new = (
        255
        * np.sqrt(error[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, -1).mean((1, 3)))
        for error in (before, after)
    )
    first, last = (float(-10 * np.log10(error.mean() + _FLOOR)) for error in (before, after))
    gain = 0.0 if case.is_meant and after.mean() < 10 ** (-_UNCHANGED / 10) else last - first
    return Score(first, gain, float(np.mean(new > 1.25 * old + 2)))


def aligned_psnr(pixels: Array, truth: Array) -> float:
    """In dB, after the best shift, and without the outermost pixels that the shift may have uncovered."""
    error = squared_error(pixels.clip(0, 1), truth, in_place=False)
    return float(-10 * np.log10(error[_LARGEST_SHIFT:-_LARGEST_SHIFT, _LARGEST_SHIFT:-_LARGEST_SHIFT].mean()))


def squared_error(pixels: Array, truth: Array, *, in_place: bool) -> Array:
    """At each pixel. Unless the picture is `in_place`, the truth is first shifted to fit."""
    return np.square(pixels - (truth if in_place else aligned(truth, pixels)))


def aligned(truth: Array, pixels: Array) -> Array:
    """`truth`, shifted by the amount that fits `pixels` best. A blind estimate cannot know that shift."""
    ours, theirs = (np.atleast_3d(one).mean(axis=2) for one in (pixels, truth))
    window = np.outer(*(np.hanning(n) ** 0.5 for n in ours.shape)).astype(np.float32)
    first, second = (fft.rfft2(window * (one - ndimage.uniform_filter(one, 25))) for one in (ours, theirs))
    lags = np.arange(-_LARGEST_SHIFT - 1, _LARGEST_SHIFT + 2)
    match = fft.irfft2(first * second.conj(), ours.shape)[np.ix_(lags, lags)]
    match -= 1e-4 * np.abs(match).max() * np.add.outer(lags**2, lags**2)  # along bars, any shift fits
    row, column = np.add(np.unravel_index(match[1:-1, 1:-1].argmax(), (len(lags) - 2,) * 2), 1)
    for axis, (at, line) in enumerate(((row, match[:, column]), (column, match[row]))):
        a, b, c = line[at - 1 : at + 2]
        shift = lags[at] + np.clip((c - a) / (2 * (2 * b - a - c) + 1e-20), -1, 1)
        taps = np.arange(-abs(lags[at]) - 4, abs(lags[at]) + 5) - shift
        weights = np.sinc(taps) * np.sinc(taps / 4) * (np.abs(taps) < 4)
        truth = ndimage.convolve1d(truth, weights / weights.sum(), axis, mode="nearest")
    return truth
