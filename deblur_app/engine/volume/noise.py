"""The noise of a stack, read from a few of its planes."""

import math
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.analysis import photons
from deblur_app.engine.photo.analysis.photons import PhotonNoise, Variances
from deblur_app.engine.photo.method import Method
from deblur_app.engine.runtime.arrays import Array

_PLANES, _SAMPLES = 16, 400_000
"""The most planes that are read, and the number of voxels at which fewer will do."""
_SIGNIFICANT = 4.0
"""The standard errors by which a fit must beat a simpler one."""


@dataclass(frozen=True)
class Noise:
    """A voxel that lies t above `black` has the variance `quantum` · t + `read`², in the stack's units."""

    quantum: float
    black: float
    read: float

    def variance(self, value: float) -> float:
        return self.quantum * max(value - self.black, 0) + self.read**2


def measured_noise(volume: Array, method: Method, count: float) -> Noise:
    """Return the noise of `volume` (Z × H × W), with whatever `method` says of it taken as given.

    `count` is the value of one of the file's counts. Unless `method` decides, the noise is photon noise if it
    could be: if a variance in proportion to the light fits as well as a constant one.
    """
    offset = count * (method.offset or 0)
    camera = method.gain, method.offset, method.read_noise
    is_photon = method.noise_model == "photon" or (method.noise_model == "auto" and camera != (None,) * 3)
    if method.sigma is not None and not is_photon:
        return Noise(0.0, offset, method.sigma)
    quantum = count / method.gain if method.gain else None
    if quantum and None not in camera:
        return Noise(quantum, offset, quantum * (method.read_noise or 0))
    curve = _variances(volume)
    if curve is None:  # the stack is tiny, or has no noise
        return Noise((quantum or count) * is_photon, offset, 0.0)
    even = Noise(0.0, offset, math.sqrt(np.average(curve.variances, weights=curve.errors**-2)))
    if method.noise_model == "gaussian":
        return even
    line = _line(curve, quantum, offset)
    if not is_photon and (line is None or _misfit(curve, even) < _misfit(curve, line) - _SIGNIFICANT**2):
        return even
    line = line or _from(curve.fit(quantum).noise, offset)
    if method.offset is not None:
        return Noise(line.quantum, offset, math.sqrt(line.variance(offset)))
    read = line.quantum * (method.read_noise or 0)
    return Noise(line.quantum, line.black + (read**2 - line.read**2) / line.quantum, read) if read else line


def _variances(volume: Array) -> Variances | None:
    count = min(len(volume), max(min(_PLANES, _SAMPLES // volume[0].size), 4))
    planes = np.moveaxis(volume[((np.arange(count) + 0.5) * len(volume) / count).astype(int)], 0, 2)
    size = float(np.abs(planes).max(where=np.isfinite(planes), initial=0)) or 1.0
    curve = photons.variances(planes, size)
    return curve and Variances(curve.levels * size, curve.variances * size**2, curve.errors)


def _line(curve: Variances, quantum: float | None, offset: float) -> Noise | None:
    """Return the photon noise that fits `curve`, or None if there is none.

    Haze leaves a stack few dark voxels, so the line's zero is taken at `offset` unless that is clearly wrong.
    """
    fit, heights = curve.fit(quantum), curve.levels - offset
    free = _from(fit.noise, offset) if quantum or fit.evidence > _SIGNIFICANT else None
    if heights.min() <= 0:
        return free
    ratio = math.exp(np.average(np.log(curve.variances / heights), weights=curve.errors**-2))
    plain = Noise(quantum or ratio, offset, 0.0)
    return free if free and _misfit(curve, free) < _misfit(curve, plain) - _SIGNIFICANT**2 else plain


def _from(noise: PhotonNoise, offset: float) -> Noise:
    """A variance that is above 0 at the `offset` is read noise. Otherwise black lies where it reaches 0."""
    return Noise(
        noise.quantum, max(noise.zero, offset), math.sqrt(noise.quantum * max(offset - noise.zero, 0))
    )


def _misfit(curve: Variances, noise: Noise) -> float:
    expected = np.maximum([noise.variance(level) for level in curve.levels], 1e-6 * curve.variances)
    return float(np.sum((np.log(expected / curve.variances) / curve.errors) ** 2))
