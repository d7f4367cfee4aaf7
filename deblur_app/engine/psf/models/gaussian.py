"""Soft focus, haze, or air turbulence."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from deblur_app.engine.psf.kernels import MAX_SIZE, check_size, normalised
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array


class Gaussian(KnownBlur):
    """Point samples of exp(−r²/2σ²) on a square."""

    label, syntax, sliders = "Gaussian", "gaussian:SIGMA[,SIZE]", {"sigma": (0.3, 12, 0.05)}
    kind: Literal["gaussian"] = "gaussian"
    sigma: float = Field(
        default=2.0, gt=0, le=1e6, title="Width σ", description="Standard deviation in pixels."
    )
    size: int | None = Field(
        default=None, ge=1, le=MAX_SIZE, title="Size", description="Side in pixels; ±3σ when unset."
    )

    def kernel(self) -> Array:
        size = self.size or 2 * math.ceil(3 * self.sigma) + 1
        check_size(size, size)
        profile = np.exp(-0.5 * ((np.arange(size) - size // 2) / max(self.sigma, 1e-3)) ** 2)
        return normalised(np.outer(profile, profile))
