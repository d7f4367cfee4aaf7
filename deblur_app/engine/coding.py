"""The reversible change from a file's pixels to the planes that the solver works on."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.arrays import Array


def srgb_to_linear(coded: Array) -> Array:
    """Undo the sRGB curve. Its straight foot continues below 0, and its power law above 1."""
    return np.where(coded <= 0.04045, coded / 12.92, ((np.maximum(coded, 0.04045) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(light: Array) -> Array:
    """The inverse of `srgb_to_linear`."""
    foot = 0.04045 / 12.92
    return np.where(light <= foot, light * 12.92, 1.055 * np.maximum(light, foot) ** (1 / 2.4) - 0.055)


@dataclass(frozen=True)
class Coding:
    """Working values are (light − offset) / unit, where light is the pixel, linearised or not."""

    linearize: bool = False
    offset: float = 0.0
    unit: float = 1.0

    def planes(self, pixels: Array) -> Array:
        """H × W or H × W × C pixels as C × H × W float32 working values."""
        working = self._working(np.atleast_3d(pixels))
        return np.ascontiguousarray(working.transpose(2, 0, 1), np.float32)

    def level(self, pixel: float) -> float:
        """The working value of one pixel value."""
        return float(self._working(np.array(pixel, float)))

    def pixels(self, planes: Array, like: Array) -> Array:
        """The inverse of `planes`, with the dtype and the number of axes of `like`."""
        light = planes.transpose(1, 2, 0).astype(like.dtype, order="C")
        light *= self.unit
        light += self.offset
        coded = linear_to_srgb(light) if self.linearize else light
        return coded if like.ndim == 3 else coded[..., 0]

    def _working(self, pixels: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return ((srgb_to_linear(pixels) if self.linearize else pixels) - self.offset) / self.unit
