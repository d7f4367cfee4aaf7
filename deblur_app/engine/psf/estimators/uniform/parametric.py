"""Defocus, straight motion and Gaussian blur, fitted to an image's power spectrum."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, optimize

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.models import Disk, Gaussian, KnownBlur, Motion
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import lags

Name = Literal["disk", "motion", "gaussian"]

_QUICK = 4
"""Scoring steps that are enough to rank guesses."""
_CLEAR_DIP, _DIP_REACH = 0.03, 5
"""A dip in the misfit counts if it lies this far under the highest values within so many steps each way."""
_RINGED = 2.5
"""The radius, in pixels, of the smallest disk whose rings show in a spectrum."""


@dataclass(frozen=True)
class FittedPsf:
    """A blur given by a formula."""

    name: Name
    extent: float
    """The radius, length or σ, in pixels."""
    angle: float = 0.0
    dip: float = 0.0
    """How much worse somewhat smaller and larger disks fit the spectrum. It is 0 unless rings show."""

    def blur(self) -> KnownBlur:
        if self.name == "motion":
            return Motion(length=max(self.extent, 1), angle=self.angle)
        return Disk(radius=self.extent) if self.name == "disk" else Gaussian(sigma=self.extent)

    def enlarged(self, factor: float) -> "FittedPsf":
        """The same blur on pixels that are `factor` times finer, with its numbers rounded for display."""
        extent = round(self.extent * factor, 1 if self.name == "motion" else 2)
        return FittedPsf(self.name, extent, round(self.angle, 1) % 180, self.dip)

    def kernel(self) -> Array:
        return self.blur().kernel()


def fit(name: Name, spectrum: Spectrum, rough: Array, size: float) -> FittedPsf:
    """The likeliest `name` that spans at most `size` pixels. `rough` is a free-form estimate of the blur."""
    size = min(size, 0.6 * spectrum.side)
    if name == "motion":
        return _motion(spectrum, rough, size)
    least, most, ratio = (0.7, size / 2, 1.07) if name == "disk" else (0.3, size / 4, 1.3)
    return _scan(name, spectrum, least, most, ratio)


def _scan(name: Name, spectrum: Spectrum, least: float, most: float, ratio: float) -> FittedPsf:
    """The best of a geometric series of extents, then the best between its neighbours.

    A disk's rings put a narrow dip in the misfit at its own radius. That is surer than the lowest misfit,
    which a soft scene or smoothed noise can give to any disk too wide to show rings.
    """

    def misfit(extent: float, steps: int) -> float:
        return spectrum.misfit(FittedPsf(name, extent).kernel(), steps)

    extents = np.geomspace(least, most, 2 + int(abs(math.log(most / least, ratio))))
    misfits = np.array([misfit(extent, _QUICK) for extent in extents])
    dips = _depths(misfits) * (extents >= _RINGED) * (name == "disk")
    index = int(dips.argmax() if dips.any() else misfits.argmin())
    best = float(extents[index])
    bounds = best / ratio, min(best * ratio, float(extents.max()))
    refined = optimize.minimize_scalar(misfit, bounds=bounds, args=(8,), options={"xatol": best / 200})
    return FittedPsf(name, float(refined.x), dip=float(dips[index]))


def _depths(values: Array) -> Array:
    """How far each clear local minimum lies under the lower of the peaks beside it. The rest are 0."""
    around = sliding_window_view(np.pad(values, _DIP_REACH, "edge"), 2 * _DIP_REACH + 1)
    depths = np.minimum(around[:, :_DIP_REACH].max(axis=1), around[:, -_DIP_REACH:].max(axis=1)) - values
    return np.where((values == around.min(axis=1)) & (depths > _CLEAR_DIP), depths, 0)


def _motion(spectrum: Spectrum, rough: Array, size: float) -> FittedPsf:
    """Search over the streak's end-to-end vector, from the cepstrum's dips and from the shape of `rough`."""

    def model(vector: Array) -> FittedPsf:
        across, up = vector
        return FittedPsf(
            "motion", min(max(math.hypot(across, up), 1), size), math.degrees(math.atan2(up, across)) % 180
        )

    def misfit(vector: Array) -> float:
        return spectrum.misfit(model(vector).kernel(), _QUICK + 1)

    long, short, angle = shapes.moments(rough)
    along = math.sqrt(12 * (long**2 - short**2) + 1) * np.array(
        [math.cos(math.radians(angle)), math.sin(math.radians(angle))]
    )
    start = min([*_dips(spectrum, size), *(along * share for share in (0.7, 0.85, 1, 1.15, 1.3))], key=misfit)
    simplex = start + max(0.8, 0.04 * math.hypot(*start)) * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 0.08, "fatol": 1.0, "maxfev": 40}
    return model(optimize.minimize(misfit, start, method="Nelder-Mead", options=options).x)


def _dips(spectrum: Spectrum, size: float) -> list[Array]:
    """The deepest dips of the cepstrum. A streak's evenly spaced nulls put one at its own length."""
    grid, side = (spectrum.side,) * 2, 2 * int(min(size, spectrum.side / 2 - 2)) + 1
    cepstrum = fft.irfft2(np.log(spectrum.periodogram + 1e-20), grid)[lags((side, side), grid)]
    rows, columns = np.indices(cepstrum.shape) - side // 2
    dips = []
    for width in (0.5, 1.5):
        smooth = ndimage.gaussian_filter(cepstrum * (np.hypot(rows, columns) > 2.5), width)
        lowest = np.flatnonzero((smooth == ndimage.minimum_filter(smooth, 3)) & (rows <= 0))
        dips += [
            np.array([columns.flat[i], -rows.flat[i]], float)
            for i in lowest[np.argsort(smooth.flat[lowest])[:5]]
        ]
    return dips
