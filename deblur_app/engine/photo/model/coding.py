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
    """Convert sRGB values to linear light, both with white at 1. The curve continues below 0 and above 1."""
    light = _power((np.maximum(coded, _FOOT) + 0.055) / 1.055, 2.4)
    return np.divide(coded, 12.92, out=light, where=coded <= _FOOT)


def linear_to_srgb(light: Array) -> Array:
    """The inverse of `srgb_to_linear`."""
    coded = _power(np.maximum(light, _FOOT / 12.92), 1 / 2.4)
    coded *= 1.055
    coded -= 0.055
    return np.multiply(light, 12.92, out=coded, where=light <= _FOOT / 12.92)


def _power(base: Array, exponent: float) -> Array:
    """Raise `base` to a power in place. NumPy usually vectorises log and exp, but not the power."""
    base = np.asarray(base)
    np.log(base, out=base)
    base *= exponent
    return np.exp(base, out=base)


@dataclass(frozen=True)
class Coding:
    """The conversion between pixel values and the solver's working values, (light − offset) / unit.

    Light is the pixel value, with the sRGB curve undone if `linearize` is set. If `growth` is not 0,
    Anscombe's transform follows, so that photon noise has the same variance at every level.
    """

    linearize: bool = False
    offset: tuple[float, ...] = (0.0,)
    """The light that becomes 0: one value for each channel, or one for all."""
    unit: float = 1.0
    growth: float = 0.0
    """κ in the noise's variance σ² (1 + κ (light − offset)). It is 0 unless there is photon noise."""

    def planes(self, pixels: Array) -> Array:
        """Convert `pixels` (H × W or H × W × C) to float32 working values (C × H × W)."""
        with np.errstate(over="ignore", invalid="ignore"):
            light = np.atleast_3d(srgb_to_linear(pixels) if self.linearize else pixels).transpose(2, 0, 1)
            centred = np.subtract(light, np.array(self.offset, light.dtype)[:, None, None], order="C")
            centred /= self.unit
            if self.growth:
                centred = np.where(np.isinf(centred), centred, stabilised(centred, self.growth * self.unit))
            return centred.astype(np.float32, copy=False)

    def level(self, pixel: float) -> Array:
        """Convert one pixel value to working values, shaped to broadcast against planes (C × 1 × 1)."""
        return self.planes(np.full((1, 1, len(self.offset)), pixel, float))

    def pixels(self, planes: Array, like: Array) -> Array:
        """Convert working `planes` back to pixels, with the dtype and the number of axes of `like`."""
        coded = self.coded(planes, like.dtype)
        return np.stack(list(coded), axis=-1) if like.ndim == 3 else coded[0]

    def coded(self, planes: Array, dtype: DTypeLike) -> Array:
        """Convert working `planes` back to pixel values of `dtype`, but keep the shape C × H × W."""
        if self.growth:
            planes = unstabilised(planes, self.growth * self.unit)
        light = np.multiply(planes, self.unit, dtype=dtype)
        light += np.array(self.offset, dtype)[:, None, None]
        return linear_to_srgb(light) if self.linearize else light

    def of(self, channels: slice) -> Self:
        """Return the coding of an image that has only these `channels`."""
        return replace(self, offset=self.offset[channels] or self.offset)
