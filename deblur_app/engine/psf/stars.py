"""The PSF as the average of a frame's stars or beads.

As in DAOPHOT (Stetson, 1987), every star is fitted with the PSF so far and taken away, so that neighbours
do not spoil the wings. What is left round the best stars is aligned to a fraction of a pixel, and corrects
the PSF. Where a nebula or a crowd hides the wings, those of a model that fits the core stand in.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, special

from deblur_app.engine.photo.analysis import photons, sky
from deblur_app.engine.psf import star_search
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

_SPREAD = 0.03  # of the PSF's variance: how far the fitted widths of real stars differ
_LEAST_ALIKE = 0.2  # the share of the candidates that are taken to be stars, at least
_WINGS = 0.04  # of the peak, at one FWHM: how far a PSF may differ from a model. It falls as r⁻³
_REACH = 4.5  # of the PSF, in FWHM
_FADED = 0.25  # the outer share of that reach, over which it falls to nothing
_MISFIT = 0.01  # of the light in a pixel: how far real stars differ from each other
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Measured:
    """A PSF that was measured on stars."""

    kernel: Array
    stars: int
    """The number of stars that were averaged."""


@dataclass(eq=False)
class _Star:
    """The fit of one star. `averaged` tells whether it may go into the PSF, and `shift` is in pixels."""

    box: tuple[slice, slice]
    averaged: bool
    shift: Array
    image: Array | float = 0.0
    """Its light in `box`, as fitted."""
    flux: float = 0.0
    misfit: float = 0.0
    excess: float = 0.0
    doubt: float = math.inf
    """`excess` is how much wider it is than the PSF, as a share of the variance.

    `doubt` is its standard error.
    """
    ground: float = 0.0
    clutter: float = 0.0
    """`ground` and `clutter` are the level and the deviation of what surrounds it, such as a galaxy."""


def measure(image: Array, clipped: Array, size: int | None = None) -> Measured:
    """Measure the PSF on the stars of a grey `image` (H × W), as a kernel of up to `size` pixels a side.

    NaN and pixels in the mask `clipped` are ignored. Raises `DeblurError` if there is no usable star.
    """
    sound = np.isfinite(image) & ~clipped
    if not sound.any():
        raise star_search.none_found()
    filled = np.where(np.isfinite(image), image, np.median(image[sound])).astype(float)
    light = filled - star_search.background(filled)
    scale = float(np.abs(light).max()) or 1.0
    light /= scale
    peaks, heights, usable, width = star_search.candidates(light, sound)
    half = min(math.ceil(_REACH * width), (min(image.shape) - 1) // 2, (size - 1) // 2 if size else 100)
    stars = [
        _Star(np.s_[row : row + 2 * half + 1, column : column + 2 * half + 1], averaged, np.zeros(2))
        for (row, column), averaged in zip(
            peaks, star_search.chosen(peaks, heights, usable, width), strict=True
        )
    ]
    measured_noise = photons.variances(np.where(sound, image, np.nan) / scale)
    field = _Field(light, sound, half, measured_noise.fit().noise.quantum if measured_noise else 0.0, width)
    kernel = field.first_guess([star for star in stars if star.averaged])
    for _ in cancellation.checked(range(_ROUNDS)):
        for star in cancellation.checked(stars):
            field.fit(star, kernel)
        field.level()
        best = [star for star in stars if star.averaged and star.flux > 0]
        if not best:
            raise star_search.none_found()
        best = _narrowest(best)
        typical = max(float(np.median([star.misfit for star in best])), 1.0)
        best = [star for star in best if star.misfit <= 2.5 * typical]
        kernel = field.corrected(kernel, best)
    return Measured(kernel, len(best))


def _narrowest(stars: list[_Star]) -> list[_Star]:
    """Keep the stars of the narrowest width that many share. Galaxies and pairs are wider."""
    excess, errors = np.array([(star.excess, min(star.doubt, 3 * _SPREAD)) for star in stars]).T
    # Stars differ more if they are undersampled, or the PSF varies.
    for spread in _SPREAD * 2.0 ** np.arange(5):
        doubt = np.hypot(errors, spread)
        apart = (excess - excess[:, None]) / doubt
        votes = (np.exp(-(apart**2) / 2) - 2 * (apart < -3)) @ (1 / doubt)
        alike = np.abs(apart[votes.argmax()]) < 2
        if alike.mean() >= _LEAST_ALIKE:
            return list(itertools.compress(stars, alike))
    return stars


def _level_and_spread(values: Array) -> tuple[float, float]:
    low, middle, high = np.sort(values)[(np.array([0.159, 0.5, 0.841]) * len(values)).astype(int)]
    return float(middle), float(high - low) / 2


def _model(radii: Array, height: float, width: float, beta: float, share: float) -> Array:
    """A Moffat profile mixed with a `share` of Airy's, both of the FWHM `width`."""
    phase = np.maximum(3.2327 * radii / width, 1e-9)
    moffat = (1 + (2 ** (1 / beta) - 1) * (2 * radii / width) ** 2) ** -beta
    return height * (moffat + share * ((2 * special.j1(phase) / phase) ** 2 - moffat))


def _shifted(patch: Array, shift: Array) -> Array:
    """By the Fourier transform, which is exact for what a telescope or a microscope passes."""
    return np.fft.irfft2(ndimage.fourier_shift(np.fft.rfft2(patch), shift, len(patch)), patch.shape)


class _Field:
    """A frame from which the fitted stars have been subtracted, padded by the PSF's radius `half`."""

    def __init__(self, light: Array, sound: Array, half: int, quantum: float, width: float) -> None:
        self._rest, self._sound = np.pad(light, half), np.pad(sound, half)
        self._observed = np.s_[half : half + len(light), half : half + light.shape[1]]
        self._fitted, self._quantum = np.zeros_like(self._rest), quantum
        self._noise = min(
            star_search.deviation(light), 1.1 * star_search.deviation(light - sky.blurred(light, width / 2))
        )
        self._offsets = np.mgrid[-half : half + 1, -half : half + 1]
        self._radius, self._width = np.hypot(*self._offsets), width
        self._core = self._radius <= max(1.2 * width, 2)
        self._near = ~self._core & (self._radius <= max(2.5 * width, 4))
        self._rings = np.unique(np.rint(2 * self._radius).ravel(), return_inverse=True)[1]

    def first_guess(self, stars: list[_Star]) -> Array:
        patches = [self._rest[star.box] for star in stars[:25]]
        patches = [patch - np.median(patch) for patch in patches]
        aligned = np.stack([_shifted(p, -self._centre(p)) / p[self._core].sum() for p in patches])
        kernel = np.median(aligned, axis=0)
        return self._tidied(self._with_model_wings(kernel, aligned - kernel, np.ones(len(aligned))))

    def fit(self, star: _Star, kernel: Array) -> None:
        """Take one Gauss–Newton step in the flux and position of `star`, and subtract its new image."""
        rest, model = self._rest[star.box], _shifted(kernel, star.shift)
        star.ground, star.clutter = self._surroundings(rest, self._sound[star.box])
        own, root = rest + star.image, np.sqrt(self._precision(star)[self._core])
        terms = np.stack([model, *np.gradient(-model)])[:, self._core] * root
        flux, *moves = np.linalg.lstsq(terms.T, (own[self._core] - star.ground) * root)[0]
        star.flux = max(float(flux), 0.0)
        if star.flux:
            star.shift = np.clip(star.shift + np.clip(np.divide(moves, flux), -0.7, 0.7), -2, 2)
        if star.flux and star.averaged:
            star.excess, star.doubt = self._widening(
                own, model, np.sqrt(self._precision(star, alone=True)[self._core])
            )
        image = star.flux * _shifted(kernel, star.shift)
        self._fitted[star.box] += image - star.image
        rest[...], star.image = own - image, image
        star.misfit = float(np.mean(((rest - star.ground) ** 2 * self._precision(star))[self._core]))

    def level(self) -> None:
        """Take out the background that shows once the stars are gone."""
        rest = self._rest[self._observed]
        rest -= star_search.background(rest)

    def corrected(self, kernel: Array, stars: list[_Star]) -> Array:
        """`kernel` plus the weighted mean of what `stars` leave, in which outliers count for little."""
        left = np.stack(
            [_shifted((self._rest[s.box] - s.ground) * self._sound[s.box], -s.shift) / s.flux for s in stars]
        )
        weights = np.stack([star.flux**2 * self._precision(star) for star in stars])
        surprise = ndimage.uniform_filter((left - np.median(left, axis=0)) ** 2 * weights, (0, 3, 3))
        weights /= np.maximum(surprise / 3, 1) ** 2
        total = np.maximum(weights.sum(axis=0), 1e-30)
        change = (weights * left).sum(axis=0) / total
        trust = weights[:, ~self._core].sum(axis=1)
        return self._tidied(self._with_model_wings(kernel + change, left - change, trust), 1 / total)

    def _widening(self, own: Array, model: Array, root: Array) -> tuple[float, float]:
        """A star's `excess` and `doubt`, from a fit in which its ground may slope."""
        wider = ndimage.laplace(model) * (self._width / 2.355) ** 2 / 2
        terms = np.stack([model, wider, *np.gradient(model), np.ones_like(model), *self._offsets])
        terms, values = terms[:, self._core] * root, own[self._core] * root
        solver = np.linalg.pinv(terms.T)
        fitted = solver @ values
        if fitted[0] <= 0:
            return 0.0, 1e3
        scatter = max(float(np.std(values - fitted @ terms)), 1.0)
        return float(fitted[1] / fitted[0]), float(scatter * np.linalg.norm(solver[1]) / fitted[0])

    def _with_model_wings(self, kernel: Array, left: Array, trust: Array) -> Array:
        """Blend the wings of `kernel` toward a fitted model, the more so the more the stars disagree.

        `left` is each star's difference from the kernel, and `trust` is each star's weight.
        """
        radii, peak = self._ring_means(self._radius) / self._width, float(kernel.max())
        if not peak > 0 or len(radii) < 6:
            return kernel
        profile, trust = self._ring_means(kernel) / peak, trust / (trust.sum() or 1)
        if trust @ trust < 0.5:
            variance = trust**2 @ np.square([self._ring_means(one) for one in left]) / (1 - trust @ trust)
        else:  # one star has only its own unevenness to go by
            uneven = self._ring_means(sky.blurred(self._uneven(kernel), self._width / 2) ** 2)
            variance = uneven[len(radii) // 2 :].mean()
        freedom, doubt = _WINGS / np.maximum(radii, 1) ** 3, 3 * np.sqrt(variance) / peak
        ground, *shape = optimize.least_squares(
            lambda guess: (guess[0] + _model(radii, *guess[1:]) - profile) / np.hypot(freedom, doubt),
            (0, 1, 1, 3, 0.5),
            bounds=((-1, 0, 0.3, 2, 0), (1, 3, 3, 4.5, 1)),
        ).x
        modelled = doubt**2 / (doubt**2 + freedom**2) * np.clip(radii - 0.5, 0, 1)
        ground *= modelled[-len(radii) // 3 :].mean()
        change = modelled * (_model(radii, *shape) + ground - profile) - ground
        return kernel + peak * np.interp(self._radius / self._width, radii, change)

    def _uneven(self, kernel: Array) -> Array:
        """Return `kernel` less its mean over each ring round the centre."""
        return kernel - np.interp(self._radius, self._ring_means(self._radius), self._ring_means(kernel))

    def _ring_means(self, values: Array) -> Array:
        return np.bincount(self._rings, values.ravel()) / np.bincount(self._rings)

    def _surroundings(self, rest: Array, sound: Array) -> tuple[float, float]:
        """Return a star's `ground` and `clutter`. Both are 0 on an even sky, which is already subtracted."""
        near = rest[sound & self._near]
        if not near.size or _level_and_spread(rest[sound])[1] < 1.5 * self._noise:
            return 0.0, 0.0
        level, spread = _level_and_spread(near)
        return level, spread**2 / self._noise

    def _precision(self, star: _Star, *, alone: bool = False) -> Array:
        """Return 1 / variance for each pixel of the star's box. With `alone`, its clutter is left out."""
        light = np.maximum(self._fitted[star.box], 0)
        return self._sound[star.box] / (
            max(self._noise, 0 if alone else star.clutter) ** 2
            + self._quantum * light
            + (_MISFIT * light) ** 2
        )

    def _centre(self, patch: Array) -> Array:
        """The centroid under a Gaussian window that follows it."""
        centre = np.zeros(2)
        for _ in range(8):
            window = np.exp(-2 * ((self._offsets - centre[:, None, None]) ** 2).sum(axis=0) / self._width**2)
            mass = np.maximum(patch, 0) * window
            centre = (self._offsets * mass).sum(axis=(1, 2)) / (mass.sum() or 1)
        return centre

    def _tidied(self, kernel: Array, variance: Array | None = None) -> Array:
        """Centred, and round wherever its departure from roundness is no more than noise."""
        kernel = _shifted(kernel, -self._centre(kernel))
        uneven = self._uneven(kernel)
        if variance is None:
            real = self._radius < 2 * self._width
        else:
            real = np.maximum(1 - 2 / np.maximum(ndimage.uniform_filter(uneven**2 / variance, 5), 1e-9), 0)
        # A bright star would show the outline of a square, or of any edge.
        fade = np.clip((len(kernel) / 2 + 0.5 - self._radius) / (_FADED * len(kernel) / 2), 0, 1)
        kernel = np.maximum(kernel - (1 - real) * uneven, 0) * fade
        if not kernel.any():
            raise star_search.none_found()
        return kernel / kernel.sum()
