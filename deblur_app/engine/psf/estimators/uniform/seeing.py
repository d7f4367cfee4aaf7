"""The Moffat profile of the seeing, fitted to a planet's limb, as an edge method measures a lens.

The sky beyond the limb is even, so all the light there is blur, and it shows the core and the wings alike.
The planet is modelled as a sharp outline whose brightness varies slowly, with some darkening toward it.
"""

import math

import numpy as np
from scipy import fft, ndimage, optimize

from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.models import Moffat
from deblur_app.engine.runtime import cancellation, grids
from deblur_app.engine.runtime.arrays import Array

_LONGEST_SIDE = 400
"""A larger planet is reduced for the fit, as far as its limb stays a few pixels wide."""
_LEAST_SKY, _DARK = 0.15, 0.08
"""This share of the picture must lie below that share of the planet's height above the sky."""
_SHARP_SHARE = 0.4
"""Only the steepest part of the outline counts, since the rest may be a terminator."""
_BETAS = 1.3, 12.0
_USUAL_BETA = 3.0
_CAUTION = 0.92
"""The share of the fitted width that is used. A width that is too great rings, and one too small does not."""


def fitted(pixels: Array, spectrum: Spectrum, scale: float) -> Moffat:
    """Return the seeing of the picture `pixels`, whose values must be in proportion to the light.

    Without a limb against the sky, only the width is fitted, to the picture's `spectrum` at that `scale`.
    """
    grey = np.atleast_3d(pixels).mean(axis=2)
    grey = np.where(np.isfinite(grey), grey, np.nanmin(grey))
    found = _of_limb(grey)
    if found is None:
        search = optimize.minimize_scalar(
            lambda fwhm: spectrum.misfit(Moffat(fwhm=fwhm, size=spectrum.side - 1).kernel()),
            bounds=(1, spectrum.side / 6),
        )
        found = search.x / scale, _USUAL_BETA
    blur = Moffat(fwhm=round(_CAUTION * found[0], 2), beta=round(found[1], 2))
    most = (min(grey.shape) - 1) | 1
    return blur if 2 * blur.reach() + 2 < most else blur.replace(size=most)


def _of_limb(grey: Array) -> tuple[float, float] | None:
    """Return the FWHM and β, or None if no bright body stands against a dark sky."""
    smooth = ndimage.gaussian_filter(grey, 1.0)
    sky, top = np.quantile(smooth, (0.02, 0.999))
    if top <= sky or np.mean(smooth < sky + _DARK * (top - sky)) < _LEAST_SKY:
        return None
    grey, smooth = ((values - sky) / (top - sky) for values in (grey, smooth))
    body = smooth > 0.3
    slopes = np.hypot(*np.gradient(smooth))[body ^ ndimage.binary_erosion(body, border_value=1)]
    if not slopes.size or body.sum() < 100:
        return None
    width = min(0.5 / np.quantile(slopes, 0.75), min(grey.shape) / 8)
    box = ndimage.find_objects(body.astype(int))[0]
    grey = grey[tuple(slice(max(span.start - int(8 * width), 0), span.stop + int(8 * width)) for span in box)]
    step = max(min(math.ceil(max(grey.shape) / _LONGEST_SIDE), int(width / 3)), 1)
    rows, columns = (n // step for n in grey.shape)
    grey = grey[: rows * step, : columns * step].reshape(rows, step, columns, step).mean(axis=(1, 3))
    fwhm, beta = _Limb(grey.astype(np.float32), width / step).fit()
    return fwhm * step, beta


class _Limb:
    """The planet in `grey`, which runs from 0 on the sky to about 1. Its edge is about `width` wide."""

    def __init__(self, grey: Array, width: float) -> None:
        self._grey, self._width = grey, width
        smooth = ndimage.gaussian_filter(grey, max(width / 5, 0.7))
        nearby = ndimage.gaussian_filter(ndimage.maximum_filter(smooth, 2 * int(1.5 * width) + 1), width / 2)
        body = (smooth > 0.42 * nearby) & (smooth > 0.12)
        outside, nearest = ndimage.distance_transform_edt(~body, return_indices=True)
        depth = np.where(body, ndimage.distance_transform_edt(body) - 0.5, 0.5 - outside)
        self._depth = ndimage.gaussian_filter(depth, 1.2).astype(np.float32)
        rim = np.abs(depth) < 1
        slopes = np.hypot(*np.gradient(smooth)) / np.maximum(nearby, 0.1)
        steepness = ndimage.gaussian_filter(slopes * rim, 2 * width) / np.maximum(
            ndimage.gaussian_filter(rim.astype(float), 2 * width), 1e-9
        )
        is_sharp = steepness[tuple(nearest)] >= np.quantile(steepness[rim], 1 - _SHARP_SHARE)
        self._counted = is_sharp & (depth < 1.5 * width)
        self._shape = tuple(fft.next_fast_len(n + int(12 * width), real=True) for n in grey.shape)
        self._brightness = nearby

    def fit(self) -> tuple[float, float]:
        """Return the FWHM and β. The planet's brightness and these are fitted in turn."""
        values = np.array([math.log(self._width), 1 / _USUAL_BETA, 0.0])
        limits = (math.log(0.7), 1 / _BETAS[1], -2.0), (math.log(4 * self._width + 1), 1 / _BETAS[0], 2.0)
        values = np.clip(values, *limits)
        for _ in range(4):
            model = self._model(values)[0]
            lit = self._depth > 0
            ours, theirs = (
                ndimage.gaussian_filter(one * lit, self._width / 2) for one in (model, self._grey)
            )
            self._brightness = self._brightness * np.where(ours > 1e-4, theirs / np.maximum(ours, 1e-4), 1)
            # Rings and moons break the model in places, so large residuals count little.
            typical = 1.5 * np.median(np.abs(self._residuals(values))) + 1e-9
            values = optimize.least_squares(
                self._residuals, values, self._slopes, limits, x_scale=(1, 0.3, 1), loss="cauchy",
                f_scale=typical, max_nfev=8, ftol=1e-3,
            ).x  # fmt: skip
        return math.exp(values[0]), 1 / values[1]

    def _residuals(self, values: Array) -> Array:
        return self._model(values)[1]

    def _slopes(self, values: Array) -> Array:
        here = self._residuals(values)
        return np.transpose([(self._residuals(values + 0.01 * unit) - here) / 0.01 for unit in np.eye(3)])

    def _model(self, values: Array) -> tuple[Array, Array]:
        """Return the best picture for log FWHM, 1/β and the outline's shift, and its weighted residuals."""
        cancellation.checkpoint()
        size = (min(self._shape) - 1) | 1
        kernel = Moffat(
            fwhm=math.exp(values[0]), beta=1 / values[1], size=min(size, 24 * int(self._width) + 25)
        )
        transfer = fft.rfft2(grids.wrapped(kernel.kernel().astype(np.float32), self._shape))
        depth = self._depth + np.float32(values[2] * self._width)
        cover, inward = np.clip(depth + 0.5, 0, 1), np.clip(depth / (4 * self._width), 0, 1)
        shapes = self._brightness * np.array([cover, np.sqrt(inward), inward], np.float32)
        height, width = self._grey.shape
        parts = fft.irfft2(fft.rfft2(shapes, self._shape) * transfer, self._shape)[:, :height, :width]
        recorded = self._grey[self._counted]
        weights = 1 / np.sqrt(0.02 + np.maximum(recorded, 0))
        design = np.array([*parts[:, self._counted], np.ones_like(weights)], float) * weights
        shares = np.linalg.lstsq(design.T, recorded * weights)[0]
        residuals = shares @ design - recorded * weights
        return np.tensordot(shares[:3], parts, 1) + shares[3], residuals
