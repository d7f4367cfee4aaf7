"""Movement in a straight line."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from deblur_app.engine.psf.kernels import check_size, normalised
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array


class Motion(KnownBlur):
    """A straight, anti-aliased line, as MATLAB's `fspecial('motion')` draws it."""

    label, syntax = "Straight motion", "motion:LENGTH,ANGLE"
    sliders: ClassVar = {"length": (1, 100, 0.5), "angle": (-180, 180, 1)}
    kind: Literal["motion"] = "motion"
    length: float = Field(default=15.0, ge=1, le=1e6, title="Length", description="Of the streak, in pixels.")
    angle: float = Field(
        default=0.0, ge=-360, le=360, title="Angle", description="In degrees, anticlockwise from horizontal."
    )

    def kernel(self) -> Array:
        half = (self.length - 1) / 2
        cos, sin = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        rows, columns = (math.ceil(half * abs(part) - 1e-9) for part in (sin, cos))
        check_size(2.0 * rows + 1, 2.0 * columns + 1)
        y, x = np.arange(rows, -rows - 1, -1)[:, None], np.arange(-columns, columns + 1)
        along, across = x * cos + y * sin, y * cos - x * sin
        past_end = np.where(x**2 + y**2 >= half**2, half - np.abs(along), 0)
        return normalised(np.maximum(0, 1 - np.hypot(across, past_end)))
