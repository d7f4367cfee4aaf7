"""The reversible change from a file's pixels to the planes that the solver works on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from deblur_app.engine.runtime.anscombe import stabilised, unstabilised
from deblur_app.engine.runtime.arrays import Array

_FOOT = 0.04045
"""Up to this coded value the sRGB curve is straight."""


def srgb_to_linear(coded: Array) -> Array:
    """Undo the sRGB curve. Its straight foot continues below 0, and its power law above 1."""
    light = _power((np.maximum(coded, _FOOT) + 0.055) / 1.055, 2.4)
    return np.divide(coded, 12.92, out=light, where=coded <= _FOOT)


def linear_to_srgb(light: Array) -> Array:
    """The inverse of `srgb_to_linear`."""
    coded = _power(np.maximum(light, _FOOT / 12.92), 1 / 2.4)
    coded *= 1.055
    coded -= 0.055
    return np.multiply(light, 12.92, out=coded, where=light <= _FOOT / 12.92)


def _power(base: Array, exponent: float) -> Array:
    """In place. On most processors NumPy vectorises the logarithm and the exponential, but not the power."""
    base = np.asarray(base)
    np.log(base, out=base)
    base *= exponent
    return np.exp(base, out=base)


@dataclass(frozen=True)
class Coding:
    """Working values are (light − offset) / unit, where light is the pixel, linearised or not.

    Under photon noise they are then stabilised, so that the noise is the same at every level.
    """

    linearize: bool = False
    offset: tuple[float, ...] = (0.0,)
    """One per channel, or one for all."""
    unit: float = 1.0
    growth: float = 0.0
    """By what share the variance at the offset grows for each unit of light above it."""

    def planes(self, pixels: Array) -> Array:
        """H × W or H × W × C pixels as C × H × W float32 working values."""
        with np.errstate(over="ignore", invalid="ignore"):
            light = np.atleast_3d(srgb_to_linear(pixels) if self.linearize else pixels).transpose(2, 0, 1)
            centred = np.subtract(light, np.array(self.offset, light.dtype)[:, None, None], order="C")
            centred /= self.unit
            if self.growth:
                centred = np.where(np.isinf(centred), centred, stabilised(centred, self.growth * self.unit))
            return centred.astype(np.float32, copy=False)

    def level(self, pixel: float) -> Array:
        """The working values of one pixel value, shaped to broadcast against planes."""
        return self.planes(np.full((1, 1, len(self.offset)), pixel, float))

    def pixels(self, planes: Array, like: Array) -> Array:
        """The inverse of `planes`, with the dtype and the number of axes of `like`."""
        coded = self.coded(planes, like.dtype)
        return np.stack(list(coded), axis=-1) if like.ndim == 3 else coded[0]

    def coded(self, planes: Array, dtype: DTypeLike) -> Array:
        """The pixel values of `planes`, still C × H × W."""
        if self.growth:
            planes = unstabilised(planes, self.growth * self.unit)
        light = np.multiply(planes, self.unit, dtype=dtype)
        light += np.array(self.offset, dtype)[:, None, None]
        return linear_to_srgb(light) if self.linearize else light

    def of(self, channels: slice) -> Self:
        """That of some `channels`."""
        return replace(self, offset=self.offset[channels] or self.offset)
