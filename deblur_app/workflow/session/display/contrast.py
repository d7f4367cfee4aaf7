"""Display contrast: which values show as black and white, and the curve between."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.display import to_display
from deblur_app.files.export.sample_values import full_scale
from deblur_app.files.picture import Picture

Curve = Literal["linear", "log", "asinh"]

_LOG_RANGE, _ASINH_KNEE = 1000.0, 0.05
_SAMPLES = 60_000
_DARK = 0.1
"""A picture whose median shows darker than this looks black."""


@dataclass(frozen=True)
class Contrast:
    """The values that show as black and as white, and the curve between them."""

    black: float = 0.0
    white: float = 1.0
    curve: Curve = "linear"

    def shown(self, pixels: Array, like: Picture) -> Array:
        """Return `pixels`, which have the coding and colour profile of `like`, as 8-bit sRGB."""
        if self.curve == "linear":
            return to_display(pixels, like, (self.black, self.white))
        return to_display(self.applied(pixels), like, (0, 1))

    def applied(self, pixels: Array) -> Array:
        """Return `pixels` as values from 0 for black to 1 for white, along the curve."""
        with np.errstate(all="ignore"):
            shares = np.clip((pixels - self.black) / (self.white - self.black), 0, 1)
        return apply_curve(shares, self.curve).astype(pixels.dtype, copy=False)


def apply_curve(shares: Array, curve: Curve) -> Array:
    """Return `shares`, which lie in [0, 1], mapped onto [0, 1] by `curve`."""
    if curve == "log":
        return np.log1p(_LOG_RANGE * shares) / math.log1p(_LOG_RANGE)
    if curve == "asinh":
        return np.arcsinh(shares / _ASINH_KNEE) / math.asinh(1 / _ASINH_KNEE)
    return shares


def sampled(pixels: Array) -> Array:
    """Return a sample of the finite values of `pixels`, large enough for a histogram, in rising order."""
    step = max(1, math.isqrt(pixels.size // _SAMPLES))
    values = pixels[::step, ::step]
    return np.sort(values[np.isfinite(values)]).astype(float)


def usual_contrast(picture: Picture, levels: tuple[float, float], values: Array) -> Contrast:
    """Return the contrast with which `picture` is first shown, given its black and white `levels`.

    It is linear, unless the picture is measured data whose sorted `values` are nearly all dark sky.
    """
    black, white = levels
    dark = values.size and values[len(values) // 2] - black < _DARK * (white - black)
    return Contrast(
        black, white, "asinh" if _is_measured(picture) and dark and not picture.acquisition else "linear"
    )


def shown_scale(picture: Picture) -> int:
    """Return the number to show for the value 1. Measured data read in their file's counts."""
    return (full_scale(picture) or 1) if _is_measured(picture) or not picture.gamma_coded else 1


def _is_measured(picture: Picture) -> bool:
    return picture.fits_header is not None or (picture.depth == "16" and picture.pixels.ndim == 2)
