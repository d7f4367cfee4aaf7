"""Reading photon noise from one frame: the line along which the variance grows with the light.

A fourth difference down and across leaves next to nothing of a blurred scene, so its square is a sample of
the variance. The line is fitted to those by maximum likelihood, as in Foi, Trimeche, Katkovnik and Egiazarian
(2008). One frame fixes the gain and the level of zero variance: the offset less the read noise's share.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis import defects, sampling
from deblur_app.engine.runtime.arrays import Array

_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / math.sqrt(70)
_SIDE, _PATCHES = 256, 6
_BIN_EDGES = 1 - np.geomspace(1, 3e-4, 28)
"""The quantiles of brightness that part the bins.

They crowd toward the bright end, where a sparse scene shows its gain.
"""
_LEAST_BIN = 30
"""The fewest pixels in a bin."""
_OVERLAP = 5.0
"""Neighbouring differences overlap, so it takes this many to tell as much as one independent sample."""
_OUTLIER = 25.0
"""A squared difference of more than this many times its bin's variance is a cosmic ray or a hot pixel."""
_MODEL_ERROR = 0.04
"""The least relative error of a bin's variance. No camera follows the line better."""
_LEAST_RISE = 0.5
"""A slope is ignored if it adds less than this share to the variance over the whole range of light."""
_SIGNIFICANT = 3.0
"""A slope of fewer standard errors does not give the gain, which is then guessed from the sky's noise."""
_SKY_PHOTONS = 25.0, 400.0
"""That guess assumes a sky of this many photons per pixel, at least and at most.

The sky's own level cannot be trusted, since it may have been subtracted, or an offset added.
"""
_EVIDENT, _EVIDENT_IF_SHARP = (6.0, 0.5), (15.0, 0.85)
"""The least `Fit.evidence` and `Fit.agreement` that prove photon noise.

A sharp PSF needs more, because it lets edges into the differences, and those can mimic a slope.
"""
_SHARP = 3e-4
"""A PSF is sharp if it passes more than this share of the differences' power."""


@dataclass(frozen=True)
class PhotonNoise:
    """A pixel of mean m has the variance `quantum` · (m − `zero`), all in the image's own units."""

    quantum: float
    """What one photon adds to a pixel."""
    zero: float
    """The pixel value at which the variance would be 0."""

    @classmethod
    def of(cls, count: float, gain: float, offset: float, read_noise: float) -> "PhotonNoise":
        """Make the noise model of a camera.

        `count` is the pixel value of one count, `gain` is in electrons per count, `offset` in counts, and
        `read_noise` in electrons.
        """
        return cls(count / gain, count * (offset - read_noise**2 / gain))


@dataclass(frozen=True)
class Fit:
    """The photon noise that fits a frame best, and how well it fits."""

    noise: PhotonNoise
    evidence: float
    """The slope of the variance against the light, in standard errors. It is 0 if the slope is negligible."""
    agreement: float
    """From 0 to 1: how closely the variances follow the line."""

    def is_evident(self, kernel: Array | None = None) -> bool:
        """Tell whether the noise clearly grows with the light. `kernel` is the frame's PSF, if known."""
        sharp = (
            kernel is not None and np.square(_filtered(np.pad(kernel, 4)[None], _DIFFERENCE)).sum() > _SHARP
        )
        evidence, agreement = _EVIDENT_IF_SHARP if sharp else _EVIDENT
        return self.evidence > evidence and self.agreement > agreement


@dataclass(frozen=True, eq=False)
class Variances:
    """The noise's variance at each of a few levels of a frame, from dark to bright."""

    levels: Array
    variances: Array
    errors: Array
    """The standard error of each variance, as a share of it."""

    def fit(self, quantum: float | None = None, zero: float | None = None) -> Fit:
        """Fit variance = quantum · (level − zero) robustly, holding `quantum` or `zero` fixed if given."""
        heights = self.levels - (self.levels[0] if zero is None else zero)
        design = np.stack([heights / (np.abs(heights).max() or 1), np.ones_like(heights)], axis=1)
        free = np.array([quantum is None, zero is None])
        line = np.array([(quantum or 0) * (np.abs(heights).max() or 1), 0.0])
        given, least = design @ line, self.variances.max() * 1e-6
        expected, trust, spread = np.maximum(self.variances, least), np.ones_like(heights), np.zeros((2, 2))
        for _ in range(8 * int(free.any())):
            weighted = design[:, free] * (np.sqrt(trust) / (expected * self.errors))[:, None]
            solver = np.linalg.pinv(weighted)
            line[free] = solver @ ((self.variances - given) * np.sqrt(trust) / (expected * self.errors))
            expected = np.maximum(design @ line, np.maximum(self.variances / 4, least))
            trust = 1 / (1 + ((self.variances / expected - 1) / self.errors / 3) ** 2)
            spread = solver @ solver.T
        (rise, darkest), error = line, math.sqrt(spread[0, 0])
        evidence = rise / max(error, least) * (rise > _LEAST_RISE * darkest)
        if quantum is None and rise > _SIGNIFICANT * error and trust.mean() > _EVIDENT[1]:
            quantum = rise / (np.abs(heights).max() or 1)
        elif quantum is None:
            darkest = self.variances[0]
            quantum = math.sqrt(darkest / np.clip(self.levels[0] ** 2 / darkest, *_SKY_PHOTONS))
        zero = self.levels[0] - max(darkest, 0) / quantum if zero is None else zero
        return Fit(PhotonNoise(float(quantum), float(zero)), float(evidence), float(trust.mean()))

    def agree_with(self, noise: PhotonNoise) -> bool:
        """Tell whether `noise` predicts nine in ten of these variances, to within about a third."""
        return bool(np.mean(np.abs(self._ratios(noise)) < 0.3 + 2 * self.errors) > 0.9)

    def allow(self, noise: PhotonNoise) -> bool:
        """Tell whether the variances agree with `noise`, and no constant variance fits clearly better."""
        weights = self.errors**-2
        growing, even = (
            weights @ (ratios - np.average(ratios, weights=weights)) ** 2
            for ratios in (self._ratios(noise), np.log(self.variances))
        )
        return self.agree_with(noise) and bool(growing - even < _SIGNIFICANT**2)

    def _ratios(self, noise: PhotonNoise) -> Array:
        """Return the logarithm of each predicted variance over the measured one."""
        return np.log(np.maximum(noise.quantum * (self.levels - noise.zero), 1e-300) / self.variances)


def variances(pixels: Array, unit: float = 1.0) -> Variances | None:
    """Measure the noise's variance at each brightness of `pixels` (H × W or H × W × C), divided by `unit`.

    Returns None if there are too few pixels, or if they have no noise.
    """
    if min(pixels.shape[:2]) < 2 * len(_DIFFERENCE):
        return None
    regions = sampling.patches(pixels, _SIDE, _PATCHES)
    planes = np.concatenate([np.atleast_3d(pixels[at]).transpose(2, 0, 1) for at in regions]).astype(float)
    planes /= unit
    planes[
        ~np.isfinite(planes) | (planes >= defects.clip_level(planes) if _has_many_levels(planes) else False)
    ] = np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        squares, levels = np.square(_filtered(planes, _DIFFERENCE)), _filtered(planes, _DIFFERENCE**2)
        # Bins go by the neighbours' light: the pixel's own would sort the noise along with it.
        around = _filtered(planes, np.ones(5))
    usable = np.isfinite(squares + around) & (squares > 1e-24 * np.square(levels))
    order = np.argsort(around[usable].astype(np.float32))
    squares, levels = squares[usable][order], levels[usable][order]
    cuts = np.unique((_BIN_EDGES * len(order)).astype(int) // _LEAST_BIN * _LEAST_BIN)[1:]
    bins = [_bin(*pair) for pair in zip(np.split(levels, cuts), np.split(squares, cuts), strict=True)]
    rows = np.array([row for row in bins if row])
    return Variances(*rows.T) if len(rows) else None


def _has_many_levels(planes: Array) -> bool:
    """Whether a pile at the maximum means saturation, and not that a few counts are all there is."""
    return len(np.unique(planes[:, ::7, ::7])) > 20


def _filtered(planes: Array, taps: Array) -> Array:
    down = ndimage.correlate1d(planes, taps, 2)[:, :, 2:-2]
    return sum(tap * down[:, i : down.shape[1] - 4 + i] for i, tap in enumerate(taps))  # type: ignore[return-value]


def _bin(levels: Array, squares: Array) -> tuple[float, float, float] | None:
    """Return a bin's mean level, its variance and the relative error of that, or None if it is too small."""
    if len(squares) < _LEAST_BIN:
        return None
    kept = squares <= _OUTLIER * np.quantile(squares[:: 1 + len(squares) // 2000], 0.9) / 2.7
    error = math.hypot(math.sqrt(2 * _OVERLAP / len(squares)), _MODEL_ERROR)
    return float(levels[kept].mean()), float(squares[kept].mean()), error
