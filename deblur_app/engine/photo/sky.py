"""The sky: the smooth background that everything else in a measured frame adds its light to.

As a floor for the solution it leaves a star no room for a dark ring. It is the clipped local mean, as in
SExtractor (Bertin and Arnouts, 1996), and sinks out of the way where the frame has no empty sky to show.
"""

import math

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.photo import sampling
from deblur_app.engine.runtime import cancellation, grids
from deblur_app.engine.runtime.arrays import Array

BEAM = 0.45  # the deviation of the clean beam over the PSF's FWHM: as narrow as needs no real sharpening
DAMPING = 0.003  # of the filter that turns the PSF into that beam
SCALE = 5.0  # in FWHM: the sky is smooth over this distance, and a star is small beside it
CLIP = 2.0  # in noise levels: what is brighter than the sky by more is an object
ROUNDS = 8
ENOUGH_SKY = 0.2  # the share of an area that must be empty for its sky to be believed in full
HOLE = 3.5  # in noise levels: what is darker by more shows that this is no floor
DEEPENING = 2.0  # a hole may be this many times deeper than it looks when blurred
NOISE_DIP = 2.0  # in noise levels: the darkest sample lies at least this far below the darkest sky
SPARSE = (
    0.9,
    8.0,
)  # a sparse scene's brightest part is this many times farther from the median than that share


def is_sparse(pixels: Array) -> bool:
    """Whether `pixels` show a few bright things on an even ground, as star fields and beads do."""
    values = np.concatenate([pixels[at][::2, ::2].ravel() for at in sampling.patches(pixels, 256, 8)])
    values = values[np.isfinite(values)].astype(float)
    if values.size < 256:
        return False
    darkest, middle, most, brightest = np.quantile(values, (0.002, 0.5, SPARSE[0], 0.999))
    return bool(0 < SPARSE[1] * max(most - middle, (middle - darkest) / 2) < brightest - middle)


def darkest(samples: list[Array]) -> float:
    """The lowest level that an area of them has."""
    means = []
    for sample in map(np.atleast_3d, samples):
        rows, columns = (min(n, 8) for n in sample.shape[:2])
        cut = sample[: len(sample) // rows * rows, : sample.shape[1] // columns * columns]
        with np.errstate(invalid="ignore"):
            means.append(
                cut.reshape(len(cut) // rows, rows, -1, columns, cut.shape[2]).mean((1, 3), float).ravel()
            )
    levels = np.concatenate(means)
    levels = levels[np.isfinite(levels)]
    return float(np.quantile(levels, 0.01)) if levels.size else math.nan


def skew(planes: Array, kernel: Array) -> float:
    """The mean less the median of their detail, over its mean size, from 0 to 0.5."""
    width = max(fwhm(kernel), 2.0)
    detail = np.stack([blurred(plane, width / 3) - blurred(plane, 2 * width) for plane in planes])[
        :, ::2, ::2
    ]
    return float(np.clip((detail.mean() - np.median(detail)) / (np.abs(detail).mean() or 1), 0, 0.5))


def band_noise(planes: Array, kernel: Array) -> float:
    """An upper bound on the noise at the scale of the PSF, which stars hardly move."""
    sides = [max(round(fwhm(kernel) * share), least) | 1 for share, least in ((0.7, 3), (1.4, 5))]
    fine, coarse = (ndimage.uniform_filter(planes, (0, side, side))[:, ::2, ::2] for side in sides)
    passed = math.sqrt(sides[0] ** -2 - sides[1] ** -2)
    return float(np.quantile(np.abs(fine - coarse), 0.383) / 0.5 / (passed or 1))


def fwhm(kernel: Array) -> float:
    """The diameter of a disk as large as the part of `kernel` above half its maximum."""
    return math.sqrt(4 * np.count_nonzero(kernel > kernel.max() / 2) / math.pi)


def sky(light: Array, kernel: Array, sigma: float, growth: float = 0.0) -> Array:
    """The floor under `light` (H × W, finite), whose variance is `sigma`² (1 + `growth` · light)."""
    width = max(fwhm(kernel), 2.0)
    pitch = round(width)
    beamed, share = _clean_beam(light, kernel, BEAM * width, pitch)
    noise = share * max(sigma, 1e-30) * np.sqrt(1 + growth * np.maximum(ndimage.uniform_filter(beamed, 3), 0))
    empty = beamed <= ndimage.uniform_filter(beamed, 9)
    for _ in cancellation.checked(range(ROUNDS)):
        level = _smooth_mean(beamed, empty | (beamed == beamed.min()))
        empty = beamed < level + CLIP * noise
    excess = beamed - level
    believed = np.minimum(blurred(np.abs(excess) < CLIP * noise, SCALE) / ENOUGH_SKY, 1) ** 2
    holes = np.maximum(-excess - (HOLE + 0.5) * noise, 0)
    for reach in (1.0, 2.0):  # a wide hole shows in the mean before it does in any one sample
        holes = np.maximum(holes, -blurred(excess, reach) - HOLE * noise / math.hypot(1, 2 * reach))
    level -= DEEPENING * blurred(ndimage.maximum_filter(holes, int(2 * SCALE + 1)), SCALE / 2)
    level -= (1 - believed) * blurred(np.abs(excess), SCALE)
    level = np.maximum(level, min(beamed.min() + NOISE_DIP * noise.min(), np.median(beamed)))
    level = np.maximum(level, -1 / growth if growth else -math.inf)  # no light at all
    for axis, size in enumerate(light.shape):
        level = _stretched(level, axis, size, pitch)
    return level.astype(np.float32)


def _clean_beam(light: Array, kernel: Array, beam: float, pitch: int) -> tuple[Array, float]:
    """Samples of `light` as a Gaussian PSF would show it, without wings, and their share of the noise."""
    margins = grids.margins(light.shape, kernel.shape, periodic=False)
    padded = np.pad(light, margins, "symmetric")
    transfer = fft.rfft2(grids.wrapped(kernel.astype(np.float32), padded.shape))
    rows, columns = fft.fftfreq(padded.shape[0])[:, None], fft.rfftfreq(padded.shape[1])
    down, across = (np.exp(-2 * (np.pi * beam * f) ** 2).astype(np.float32) for f in (rows, columns))
    response = down * across * transfer.conj() * ((1 + DAMPING) / (np.abs(transfer) ** 2 + DAMPING))
    frame = tuple(
        slice(before + min(pitch // 2, size - 1), before + size, pitch)
        for (before, _), size in zip(margins, light.shape, strict=True)
    )
    beamed = fft.irfft2(fft.rfft2(padded) * response, padded.shape)[frame]
    return beamed.astype(float), math.sqrt(np.mean(np.abs(response) ** 2))


def _smooth_mean(values: Array, counted: Array) -> Array:
    """That of the `counted` values, from farther off where there are few."""
    level = np.full_like(values, values[counted].mean())
    for reach, prior in ((4 * SCALE, 0.003), (SCALE, 0.03)):
        level += blurred(counted * (values - level), reach) / (blurred(counted, reach) + prior)
    return level


def blurred(values: Array, reach: float) -> Array:
    """Two box filters, with the deviation `reach`."""
    side = round(math.sqrt(6 * reach**2 + 1)) | 1
    return ndimage.uniform_filter(ndimage.uniform_filter(values + np.float32(0), side), side)


def _stretched(coarse: Array, axis: int, size: int, pitch: int) -> Array:
    """Linear interpolation along one axis, from samples `pitch` apart to `size` pixels."""
    places = np.clip((np.arange(size) - pitch // 2) / pitch, 0, coarse.shape[axis] - 1)
    before, share = places.astype(int), np.expand_dims(places % 1, 1 - axis)
    return coarse.take(before, axis) * (1 - share) + coarse.take(before + 1, axis, mode="clip") * share
