"""The flux and the place of stars, after restoring and before, beside the best that their photons allow.

That best is a weighted fit of the true profile, which is told the sky and every other star. A star's
signal-to-noise ratio is its flux over the standard error of that fit, so at 50 the fit itself is 2 % off.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.common import Row
from benchmarks.counts import ours
from benchmarks.photon_scenes import REACH, Frame, exposed, points, random_camera, random_psf
from deblur_app.engine.photo.analysis.sky import fwhm
from deblur_app.engine.runtime.arrays import Array

_SEED = 1
"""The finishing stage was fitted on seed 0."""
_SKIES = (3.0, 30.0, 300.0, 3000.0)
_LEAST_RATIO = 50
_APERTURE, _ALONE = 1.5, 4.0
"""In FWHM: the aperture's radius, and the least distance to another star."""
_FLUX, _PLACE = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class Field:
    """Fluxes and the sky are in photons. A star is a Gaussian of deviation `width` before it is blurred."""

    frame: Frame
    places: Array
    fluxes: Array
    width: float
    sky: float

    def image(self, places: Array, fluxes: Array) -> Array:
        """The light that such stars leave on the frame."""
        scene = points(len(self.frame.sharp) + 2 * REACH, places + REACH, fluxes, self.width)
        return signal.fftconvolve(scene, self.frame.psf, "valid")


def fields(seed: int, count: int = 16, side: int = 256) -> Iterator[Field]:
    """Each with its own PSF and camera, and with stars from the limit of detection to 80 000 photons."""
    rng = np.random.default_rng(seed)
    for sky in np.resize(_SKIES, count):
        psf, width, number = random_psf(rng), rng.uniform(0.6, 1.0), side**2 // 1100
        faintest = 5 * np.sqrt((sky + 5) / np.square(psf).sum())
        places = rng.uniform(0, side - 1, (number, 2))
        fluxes = faintest * (8e4 / faintest) ** rng.random(number)
        scene = points(side + 2 * REACH, places + REACH, fluxes, width) + sky
        yield Field(exposed(rng, f"sky {sky:g}", scene, psf, random_camera(rng)), places, fluxes, width, sky)


def errors(field: Field, restored: Array) -> Array:
    """For each lone star above the least ratio: that ratio, then three errors from each of three methods.

    The errors are the flux's, relative, and the place's down and across. The methods are an aperture on the
    `restored` counts, the same on the frame with its true aperture correction, and the ideal fit.
    """
    frame, rows = field.frame, []
    width, data = fwhm(frame.psf), frame.photons(frame.counts)
    mean = field.image(field.places, field.fluxes) + field.sky
    variance = mean + frame.read_noise**2 + (frame.gain**2 / 12 if frame.read_noise else 0)
    for place, flux in zip(field.places, field.fluxes, strict=True):
        crowded = np.count_nonzero(np.hypot(*(field.places - place).T) < _ALONE * width) > 1
        if crowded or place.min() < REACH or place.max() > len(data) - 1 - REACH:
            continue
        own, down, across = (
            field.image(place[None] + step, flux[None]) for step in ((0, 0), (0.01, 0), (0, 0.01))
        )
        terms = np.stack([own, (down - own) / 0.01, (across - own) / 0.01]).reshape(3, -1)
        covariance = np.linalg.inv(terms / variance.ravel() @ terms.T)
        if (ratio := covariance[0, 0] ** -0.5) < _LEAST_RATIO:
            continue
        fitted = covariance @ terms @ ((data - mean) / variance).ravel()
        offsets = np.indices(data.shape) - place[:, None, None]
        inside = np.hypot(*offsets) <= _APERTURE * width
        after, sharp, before, expected = (
            _aperture(image[inside] - field.sky, offsets[:, inside])
            for image in (frame.photons(restored), frame.sharp, data, mean)
        )
        rows.append([ratio, *_apart(after, sharp), *_apart(before, expected), *fitted])
    return np.reshape(rows, (-1, 10))


def _aperture(light: Array, offsets: Array) -> Array:
    return np.r_[light.sum(), offsets @ light / light.sum()]


def _apart(found: Array, true: Array) -> Array:
    return np.r_[found[0] / true[0] - 1, found[1:] - true[1:]]


def measure(_: Path | None) -> Iterator[Row]:
    stars = np.concatenate([errors(field, ours(field.frame)) for field in fields(_SEED)])
    restored, frame, fit = np.split(stars[:, 1:], 3, axis=1)
    for name, error in (
        ("restored, against the truth", restored),
        ("not restored, against the truth", frame),
        ("ideal fit, against the truth", fit),
        ("restored, against the ideal fit", restored - fit),
    ):
        flux, place = error[:, 0], np.hypot(*error[:, 1:].T)
        yield (
            f"Star flux, {name}: rms, %",
            100 * np.sqrt(np.mean(flux**2)),
            f"mean {flux.mean():+.2%}; {np.sum(abs(flux) > _FLUX)} of {len(flux)} over {_FLUX:.0%}; "
            f"worst {abs(flux).max():.1%}",
        )
        yield (
            f"Star centroid, {name}: rms, pixels",
            np.sqrt(np.mean(place**2)),
            f"{np.sum(place > _PLACE)} of {len(place)} over {_PLACE}; worst {place.max():.3f}",
        )
