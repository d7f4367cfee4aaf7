"""The PSF as the average of a frame's stars or beads.

As in DAOPHOT (Stetson, 1987), every star is fitted with the PSF so far and taken away, so that neighbours
do not spoil the wings. What is left round the best stars is aligned to a fraction of a pixel, and corrects
the PSF.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo import photons
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_DETECTED, _USABLE = (
    4.5,
    12.0,
)  # peaks in noise levels: those that are taken away, and those that are averaged
_MOST_FITTED, _MOST_AVERAGED = 500, 80
_NARROWEST = 1.1  # FWHM in pixels; a hot pixel has 0.9
_ALIKE = 1.2  # a star's width is within this factor of the typical one; wider is a galaxy or a pair
_APART = (
    2.0  # in FWHM: a neighbour that is nearer, and has over a twentieth of the peak, cannot be told apart
)
_REACH = 4.5  # of the PSF, in FWHM
_FADED = 0.25  # the outer share of that reach, over which it falls to nothing
_MISFIT = 0.01  # of the light in a pixel: how far real stars differ from each other
_MESH = 48  # pixels over which the background is taken as even
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Measured:
    kernel: Array
    stars: int
    """How many were averaged."""


@dataclass(eq=False)
class _Star:
    box: tuple[slice, slice]
    averaged: bool
    shift: Array
    image: Array | float = 0.0
    """Its light in `box`, as fitted."""
    flux: float = 0.0
    misfit: float = 0.0
    ground: float = 0.0
    clutter: float = 0.0
    """The level and the deviation of what lies round it, such as a galaxy."""


def measure(image: Array, clipped: Array, size: int | None = None) -> Measured:
    """The PSF of a grey `image`, on up to `size` pixels a side. NaN and `clipped` pixels are ignored."""
    sound = np.isfinite(image) & ~clipped
    if not sound.any():
        raise _none_found()
    filled = np.where(np.isfinite(image), image, np.median(image[sound])).astype(float)
    light = filled - _background(filled)
    scale = float(np.abs(light).max()) or 1.0
    light /= scale
    peaks, heights, usable, width = _candidates(light, sound)
    half = min(math.ceil(_REACH * width), (min(image.shape) - 1) // 2, (size - 1) // 2 if size else 100)
    stars = [
        _Star(np.s_[row : row + 2 * half + 1, column : column + 2 * half + 1], averaged, np.zeros(2))
        for (row, column), averaged in zip(peaks, _chosen(peaks, heights, usable, width), strict=True)
    ]
    frame = photons.variances(np.where(sound, image, np.nan) / scale)
    field = _Field(light, sound, half, frame.fit().noise.quantum if frame else 0.0, width)
    kernel = field.first_guess([star for star in stars if star.averaged])
    for _ in cancellation.checked(range(_ROUNDS)):
        for star in cancellation.checked(stars):
            field.fit(star, kernel)
        field.level()
        best = [star for star in stars if star.averaged and star.flux > 0]
        if not best:
            raise _none_found()
        typical = max(float(np.median([star.misfit for star in best])), 1.0)
        best = [star for star in best if star.misfit <= 2.5 * typical]
        kernel = field.corrected(kernel, best)
    return Measured(kernel, len(best))


def _none_found() -> DeblurError:
    return DeblurError(
        "No unsaturated, isolated star or bead was found. Give a PSF such as moffat:FWHM or airy:RADIUS."
    )


def _deviation(values: Array) -> float:
    """From the dark side alone, which has no stars. Sparse counts have none, and give the plain one."""
    low, middle, high = np.quantile(values, (0.159, 0.5, 0.99))
    return float(middle - low) or float(values[values <= high].std()) or 1e-9


def _background(image: Array) -> Array:
    """The clipped mean of each mesh, interpolated."""
    rows, columns = (np.array_split(np.arange(n), max(n // _MESH, 1)) for n in image.shape)
    mesh = np.empty((len(rows), len(columns)))
    for i, j in np.ndindex(mesh.shape):
        part = image[rows[i][0] : rows[i][-1] + 1, columns[j][0] : columns[j][-1] + 1]
        mesh[i, j] = part[np.abs(part - np.median(part)) <= 3.5 * _deviation(part)].mean()
    zoom = np.divide(image.shape, mesh.shape)
    return ndimage.zoom(mesh, zoom, order=1, mode="nearest", grid_mode=True)


def _candidates(light: Array, sound: Array) -> tuple[Array, Array, Array, float]:
    """The peaks from the brightest down, their heights, which look like whole stars, and a star's FWHM."""
    from skimage.feature import peak_local_max

    smooth = ndimage.gaussian_filter(light, 1.0)
    noise = max(_deviation(smooth), 1e-6)
    peaks = peak_local_max(smooth, 2, _DETECTED * noise, exclude_border=False, num_peaks=_MOST_FITTED)
    heights = smooth[tuple(peaks.T)]
    widths = np.array(
        [
            _width(light, smooth, sound, *at) if h > _USABLE * noise else 0.0
            for at, h in zip(peaks, heights, strict=True)
        ]
    )
    if not (widths > 0).any():
        raise _none_found()
    brightest = np.sort(widths[widths > 0][:25])  # nothing real is narrower than a star
    width = float(brightest[min(len(brightest) // 4, 3)])
    return peaks, heights, (widths > width / _ALIKE) & (widths < width * _ALIKE), width


def _width(light: Array, smooth: Array, sound: Array, row: int, column: int) -> float:
    """The FWHM of that peak, or 0 if it is a hot pixel, clipped, cut off or part of something larger."""
    for half in (6, 14, 30):
        if min(row, column, len(light) - 1 - row, light.shape[1] - 1 - column) < half:
            break
        box = np.s_[row - half : row + half + 1, column - half : column + half + 1]
        ground = np.median(smooth[box])
        labels, _ = ndimage.label(smooth[box] - ground > (smooth[row, column] - ground) / 3)
        body = labels == labels[half, half]
        if not (body[[0, -1]].any() or body[:, [0, -1]].any()):
            spread = (
                np.linalg.eigvalsh(np.cov(np.nonzero(body)) + np.eye(2) / 12) if body.sum() > 1 else [1, 1]
            )
            whole = sound[box][body].all() and smooth[box][body].max() <= smooth[row, column]
            width = _fine_fwhm((light[box] - ground) * ndimage.binary_dilation(body))
            return width if whole and width >= _NARROWEST and spread[1] < 9 * spread[0] else 0.0
    return 0.0


def _fine_fwhm(patch: Array) -> float:
    """From the flux and the sum of squares near the peak, which hardly depend on where in a pixel it lies."""
    core = np.maximum(patch - patch.max() / 5, 0)
    return 0.9 * float(core.sum() / math.sqrt(np.square(core).sum() or 1))


def _chosen(peaks: Array, heights: Array, usable: Array, width: float) -> Array:
    near = np.linalg.norm(peaks[:, None] - peaks, axis=2) < _APART * width
    alone = usable & ((near & (heights > heights[:, None] / 20)).sum(axis=1) == 1)
    if not alone.any():
        raise _none_found()
    return alone & (np.cumsum(alone) <= _MOST_AVERAGED)


def _shifted(patch: Array, shift: Array) -> Array:
    """By the Fourier transform, which is exact for what a telescope or a microscope passes."""
    return np.fft.irfft2(ndimage.fourier_shift(np.fft.rfft2(patch), shift, len(patch)), patch.shape)


class _Field:
    """What the fitted stars leave of a frame, with a margin as wide as the PSF's reach."""

    def __init__(self, light: Array, sound: Array, half: int, quantum: float, width: float) -> None:
        self._rest, self._sound = np.pad(light, half), np.pad(sound, half)
        self._frame = np.s_[half : half + len(light), half : half + light.shape[1]]
        self._fitted, self._quantum, self._noise = np.zeros_like(self._rest), quantum, _deviation(light)
        self._offsets = np.mgrid[-half : half + 1, -half : half + 1]
        self._radius, self._width = np.hypot(*self._offsets), width
        self._core = self._radius <= max(1.2 * width, 2)

    def first_guess(self, stars: list[_Star]) -> Array:
        patches = [self._rest[star.box] for star in stars[:25]]
        aligned = [_shifted(patch, -self._centre(patch)) / patch[self._core].sum() for patch in patches]
        return self._tidied(np.median(aligned, axis=0))

    def fit(self, star: _Star, kernel: Array) -> None:
        """One Gauss–Newton step in its flux and position."""
        rest, model = self._rest[star.box], _shifted(kernel, star.shift)
        star.ground, star.clutter = (
            self._surroundings(rest[self._sound[star.box]]) if star.averaged else (0, 0)
        )
        own, root = rest + star.image, np.sqrt(self._precision(star)[self._core])
        terms = np.stack([model, *np.gradient(-model)])[:, self._core] * root
        flux, *moves = np.linalg.lstsq(terms.T, (own[self._core] - star.ground) * root)[0]
        star.flux = max(float(flux), 0.0)
        if star.flux:
            star.shift = np.clip(star.shift + np.clip(np.divide(moves, flux), -0.7, 0.7), -2, 2)
        image = star.flux * _shifted(kernel, star.shift)
        self._fitted[star.box] += image - star.image
        rest[...], star.image = own - image, image
        star.misfit = float(np.mean(((rest - star.ground) ** 2 * self._precision(star))[self._core]))

    def level(self) -> None:
        """Take out the background that shows once the stars are gone."""
        rest = self._rest[self._frame]
        rest -= _background(rest)

    def corrected(self, kernel: Array, stars: list[_Star]) -> Array:
        """`kernel` plus the weighted mean of what `stars` leave, in which outliers count for little."""
        left = np.stack(
            [_shifted((self._rest[s.box] - s.ground) * self._sound[s.box], -s.shift) / s.flux for s in stars]
        )
        weights = np.stack([star.flux**2 * self._precision(star) for star in stars])
        surprise = ndimage.uniform_filter((left - np.median(left, axis=0)) ** 2 * weights, (0, 3, 3))
        weights /= np.maximum(surprise / 3, 1) ** 2
        total = np.maximum(weights.sum(axis=0), 1e-30)
        return self._tidied(kernel + (weights * left).sum(axis=0) / total, 1 / total)

    def _surroundings(self, values: Array) -> tuple[float, float]:
        """An even sky's level is known better from the whole frame."""
        low, middle, high = np.quantile(values, (0.159, 0.5, 0.841))
        clutter = float(high - low) / 2
        return (float(middle), clutter**2 / self._noise) if clutter > 1.5 * self._noise else (0.0, 0.0)

    def _precision(self, star: _Star) -> Array:
        light = np.maximum(self._fitted[star.box], 0)
        return self._sound[star.box] / (
            max(self._noise, star.clutter) ** 2 + self._quantum * light + (_MISFIT * light) ** 2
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
        rings = np.rint(2 * self._radius).astype(int).ravel()
        counts = np.bincount(rings)
        radii, means = (
            np.bincount(rings, v.ravel())[counts > 0] / counts[counts > 0] for v in (self._radius, kernel)
        )
        uneven = kernel - (profile := np.interp(self._radius, radii, means))
        if variance is None:
            real = self._radius < 2 * self._width
        else:
            real = np.maximum(1 - 2 / np.maximum(ndimage.uniform_filter(uneven**2 / variance, 5), 1e-9), 0)
        # A bright star would show the outline of a square, or of any edge.
        fade = np.clip((len(kernel) / 2 + 0.5 - self._radius) / (_FADED * len(kernel) / 2), 0, 1)
        kernel = np.maximum(profile + real * uneven, 0) * fade
        if not kernel.any():
            raise _none_found()
        return kernel / kernel.sum()
