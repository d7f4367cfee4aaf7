"""Choosing the scale at which a widely blurred photograph is restored.

A wide blur leaves no fine detail to recover. At a smaller scale its ripples are narrow enough for the
cleaning stage to see, the grain that a camera has smoothed counts as the noise that it is, and the work is
less. Yuan, Sun, Quan and Shum (2008) also deconvolve a reduced picture to hold ringing down.
"""

import math

import numpy as np

from deblur_app.engine.operators.grid import resampled
from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import sampling
from deblur_app.engine.photo.analysis.periodogram import Periodogram
from deblur_app.engine.photo.method import LEAST_SCALE
from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.runtime.arrays import Array

_NARROW = 32
"""A kernel that spans no more pixels than this is used at the finest scale."""
_AREA, _BAND = 100.0, 1.6
"""Two guesses at the best scale, of which the geometric mean is taken.

The first is the cube root of `_AREA` over the pixels that the kernel covers. The second is `_BAND` times the
square root of the share of frequencies that stand above the noise.
"""
_LOSSLESS = 1.6
"""Faint detail survives at scales this many times finer if no lossy compression has buried it."""
_WORTHWHILE = 0.8
"""A scale above this share of the finest one gains too little, so the finest is used."""
_LEAST_SIDE, _PATCH, _PATCHES = 128, 256, 4
"""In reduced pixels: the least side of the picture, and that of the patches whose spectrum is read."""


def recoverable_scale(pixels: Array, kernel: Array, finest: float = 1.0, *, lossy: bool) -> float:
    """The scale at which to restore `pixels` (H × W or H × W × C), which were blurred by `kernel`.

    It is at most `finest`, the scale at which the kernel was found.
    """
    if max(kernel.shape) <= _NARROW or kernel.min() < 0:
        return max(round(finest, 2), LEAST_SCALE)
    by_area = (_AREA * np.square(kernel).sum()) ** (1 / 3)
    by_band = _BAND * finest * math.sqrt(_recovered_share(pixels, kernel, finest))
    scale = max(
        math.sqrt(by_area * by_band) * (1 if lossy else _LOSSLESS), _LEAST_SIDE / min(pixels.shape[:2])
    )
    return max(round(scale if scale < _WORTHWHILE * finest else finest, 2), LEAST_SCALE)


def _recovered_share(pixels: Array, kernel: Array, scale: float) -> float:
    """The share of the frequencies that a Wiener filter would recover at `scale`."""
    side = int(max(_PATCH / scale, 3 * max(kernel.shape)))
    patches = [np.atleast_3d(pixels[at]).mean(axis=2) for at in sampling.patches(pixels, side, _PATCHES)]
    planes = np.stack([reduced(patch, scale) for patch in patches])
    if (missing := ~np.isfinite(planes)).all() or min(planes.shape[1:]) < 9:
        return 1.0
    planes[missing] = planes[~missing].mean()
    periodogram = Periodogram(planes, resampled(kernel, [scale] * 2), missing)
    noise = max(
        periodogram.white_noise()[0], constants.CLEANEST * periodogram.contrast, constants.LEAST_NOISE
    )
    return periodogram.wiener(noise).freedom
