"""The sky: the smooth background that everything else in a measured frame adds its light to.

As a lower bound on the solution, it prevents dark rings round stars. It is the clipped local mean, as in
SExtractor (Bertin and Arnouts, 1996), and is lowered where the frame shows no empty sky.
"""

import math

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.runtime import cancellation, grids
from deblur_app.engine.runtime.arrays import Array

_BEAM = 0.45  # σ of the Gaussian that replaces the PSF (the clean beam), over the PSF's FWHM
_DAMPING = 0.003  # of the filter that turns the PSF into that beam
_SCALE = 5.0  # in FWHM: the sky is smooth over this distance, and a star is small beside it
_CLIP = 2.0  # in noise levels: what is brighter than the sky by more is an object
_ROUNDS = 8
_ENOUGH_SKY = 0.2  # the share of an area that must be empty for its sky to be believed in full
_HOLE = 3.5  # in noise levels: what is darker by more shows that this is no floor
_DEEPENING = 2.0  # a hole may be this many times deeper than it looks when blurred
_STAR = 5  # in FWHM: the side of a square that hides a bright star
_ROUGH = 2.5  # the margin for dark lanes, as a multiple of the median height above the lower envelope
_NOISE_DIP = 2.0  # in noise levels: the darkest sample lies at least this far below the darkest sky


def fwhm(kernel: Array) -> float:
    """Return the full width at half maximum of `kernel` in pixels: the diameter of a disk of that area."""
    return math.sqrt(4 * np.count_nonzero(kernel > kernel.max() / 2) / math.pi)


def sky(light: Array, kernel: Array, sigma: float, growth: float = 0.0) -> Array:
    """Estimate the background of `light` (H × W, finite), which the PSF `kernel` has blurred.

    The noise's variance is `sigma`² (1 + `growth` · light). The result has the shape and units of `light`,
    and errs on the low side, since it serves as a lower bound.
    """
    width = max(fwhm(kernel), 2.0)
    pitch = round(width)
    beamed, plain, share = _clean_beam(light, kernel, _BEAM * width, pitch)
    noise = share * max(sigma, 1e-30) * np.sqrt(1 + growth * np.maximum(ndimage.uniform_filter(beamed, 3), 0))
    empty = (beamed <= ndimage.uniform_filter(beamed, 9)) & (plain <= ndimage.uniform_filter(plain, 9))
    for _ in cancellation.checked(range(_ROUNDS)):
        level = _smooth_mean(beamed, empty | (plain == plain.min()))
        # A saturated star or an inexact PSF makes the beam ring, where the frame itself is bright.
        beamed = np.where((beamed < level - _HOLE * noise) & (plain > level), plain, beamed)
        empty = beamed < level + _CLIP * noise
    excess = beamed - level
    believed = np.minimum(blurred(np.abs(excess) < _CLIP * noise, _SCALE) / _ENOUGH_SKY, 1) ** 2
    holes = np.maximum(-excess - _HOLE * noise, 0)
    for reach in (1.0, 2.0):  # a wide hole shows in the mean before it does in any one sample
        holes = np.maximum(holes, -blurred(excess, reach) - _HOLE * noise / math.hypot(1, 2 * reach))
    level -= _DEEPENING * blurred(ndimage.maximum_filter(holes, int(2 * _SCALE + 1)), _SCALE / 2)
    level -= (1 - believed) * blurred(np.abs(excess), _SCALE)
    level = np.maximum(level, min(beamed.min() + _NOISE_DIP * noise.min(), np.median(beamed)))
    level = np.maximum(level, _under_extended_light(beamed))
    level = np.maximum(level, -1 / growth if growth else -math.inf)  # no light at all
    for axis, size in enumerate(light.shape):
        level = _stretched(level, axis, size, pitch)
    return level.astype(np.float32)


def _clean_beam(light: Array, kernel: Array, beam: float, pitch: int) -> tuple[Array, Array, float]:
    """Filter `light` so that its PSF becomes a Gaussian with σ = `beam` pixels, which has no wings.

    Returns the filtered image and the local mean of the unfiltered one, both sampled every `pitch` pixels,
    and the factor by which the filter scales the standard deviation of white noise.
    """
    margins = Grid.around(light.shape, kernel.shape).margins
    padded = np.pad(light, margins, "symmetric")
    transfer = fft.rfft2(grids.wrapped(kernel.astype(np.float32), padded.shape))
    rows, columns = fft.fftfreq(padded.shape[0])[:, None], fft.rfftfreq(padded.shape[1])
    down, across = (np.exp(-2 * (np.pi * beam * f) ** 2).astype(np.float32) for f in (rows, columns))
    response = down * across * transfer.conj() * ((1 + _DAMPING) / (np.abs(transfer) ** 2 + _DAMPING))
    observed = tuple(
        slice(before + min(pitch // 2, size - 1), before + size, pitch)
        for (before, _), size in zip(margins, light.shape, strict=True)
    )
    beamed = fft.irfft2(fft.rfft2(padded) * response, padded.shape)[observed]
    return (
        beamed.astype(float),
        ndimage.uniform_filter(padded, pitch | 1)[observed],
        math.sqrt(np.mean(np.abs(response) ** 2)),
    )


def _under_extended_light(beamed: Array) -> Array:
    """A floor for stars on a galaxy or a nebula: its lower envelope, less a margin for how rough it is."""
    envelope = ndimage.grey_opening(beamed, _STAR)
    roughness = ndimage.median_filter((beamed - envelope)[::2, ::2], _STAR).repeat(2, 0).repeat(2, 1)
    floor = envelope - _ROUGH * roughness[: len(beamed), : beamed.shape[1]]
    return blurred(ndimage.minimum_filter(floor, _STAR), 1.0)


def _smooth_mean(values: Array, counted: Array) -> Array:
    """Return the local mean of the `values` in the mask `counted`, over a wider area where they are few."""
    level = np.full_like(values, values[counted].mean())
    for reach, prior in ((4 * _SCALE, 0.003), (_SCALE, 0.03)):
        level += blurred(counted * (values - level), reach) / (blurred(counted, reach) + prior)
    return level


def blurred(values: Array, reach: float) -> Array:
    """Smooth `values` along every axis by two box filters, much like a Gaussian with σ = `reach` pixels."""
    side = round(math.sqrt(6 * reach**2 + 1)) | 1
    return ndimage.uniform_filter(ndimage.uniform_filter(values + np.float32(0), side), side)


def _stretched(coarse: Array, axis: int, size: int, pitch: int) -> Array:
    """Linear interpolation along one axis, from samples `pitch` apart to `size` pixels."""
    places = np.clip((np.arange(size) - pitch // 2) / pitch, 0, coarse.shape[axis] - 1)
    before, share = places.astype(int), np.expand_dims(places % 1, 1 - axis)
    return coarse.take(before, axis) * (1 - share) + coarse.take(before + 1, axis, mode="clip") * share
