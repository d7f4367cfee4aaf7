"""The PSF as the image of one point of light: a star, a bead or a streak."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

REACH = 192
"""How far from the click a light of unknown size may extend, in pixels."""
_HALVES = (12, 24, 48, 96, REACH)
"""The half sides, in pixels, of the squares in which the light is sought."""
_LEVELS = (0.01, 0.04, 0.12, 0.25)
"""Shares of the peak at which the light is cut from its surroundings; the first that isolates it is used."""
_SNAP = 4
"""The light's peak may lie this many pixels from the click."""
_SIGNIFICANCE = 6.0
"""The peak must exceed this many standard deviations of the noise."""
_MOST_CLIPPED = 0.4
"""The share of the light that may lie in clipped pixels."""


def point_spread(
    image: Array, clipped: Array, row: int, column: int, size: int | None = None, reach: int = REACH
) -> Array:
    """Return the point of light near (`row`, `column`) of a grey `image` (H × W) as a centred kernel.

    The background is subtracted, and NaN is ignored. `clipped` is the mask of saturated pixels. The kernel
    has a side of `size`, rounded down to an odd number; without one, the light may extend `reach` pixels from
    the click. Raises `DeblurError` if there is no light, or it is not isolated, or it is saturated.
    """
    halves = [half for half in _HALVES if half <= (size or reach)] + ([max(size, 8)] if size else [])
    patches = [_Patch(image, row, column, half) for half in halves]
    lit = [patch for patch in patches if patch.peak > _SIGNIFICANCE * patch.noise]
    if not lit:
        raise DeblurError("There is no point of light there. Click on a star, a bead or a light streak.")
    for level in _LEVELS:
        for patch in lit:
            mask = patch.isolated(level)
            if mask is not None:
                return _kernel(np.maximum(patch.light, 0) * mask, clipped[patch.window], size)
    raise DeblurError(
        "That light runs into its surroundings or the picture's edge. Click on one that stands alone."
    )


def _kernel(light: Array, clipped: Array, size: int | None) -> Array:
    if light[clipped].sum() > _MOST_CLIPPED * light.sum():
        raise DeblurError("That light is burnt out, so its shape is lost. Click on a fainter one.")
    if size is None:
        return shapes.centred(light)
    side = (size - 1) | 1
    return shapes.resized(shapes.centred(light, side), (side, side))


class _Patch:
    """The square of ±`half` pixels round a click, less a plane fitted to its background."""

    def __init__(self, image: Array, row: int, column: int, half: int) -> None:
        top, left = max(row - half, 0), max(column - half, 0)
        self.window = np.s_[top : row + half + 1, left : column + half + 1]
        self.light = _above_background(image[self.window].astype(float))
        self._smooth = ndimage.gaussian_filter(self.light, 0.8)
        rows, columns = np.indices(self.light.shape)
        near = np.hypot(rows + top - row, columns + left - column) <= _SNAP
        self._seed = np.unravel_index(np.argmax(np.where(near, self._smooth, -np.inf)), near.shape)
        self.peak = float(self._smooth[self._seed])
        self.noise = max(_deviation(self._smooth), 1e-6)

    def isolated(self, level: float) -> Array | None:
        """The pixels that belong to the light, or None if it reaches the patch's edge."""
        labels, _ = ndimage.label(self._smooth > max(level * self.peak, 2.5 * self.noise), np.ones((3, 3)))
        mask = labels == labels[self._seed]
        if mask[[0, -1]].any() or mask[:, [0, -1]].any():
            return None
        return ndimage.binary_dilation(mask)


def _above_background(patch: Array) -> Array:
    finite = np.isfinite(patch)
    if not finite.any():
        return np.zeros_like(patch)
    terms = np.stack([np.ones(patch.shape), *np.indices(patch.shape)], axis=-1)
    light = np.where(finite, patch - np.median(patch[finite]), 0)
    for _ in range(3):
        plain = finite & (np.abs(light - np.median(light)) <= 2.5 * _deviation(light))
        if plain.any():
            light -= finite * (terms @ np.linalg.lstsq(terms[plain], light[plain])[0])
    return light


def _deviation(values: Array) -> float:
    """The standard deviation that the median absolute deviation implies."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
