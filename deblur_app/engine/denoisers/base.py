"""What a finishing stage asks of a denoiser."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.runtime.arrays import Array


class Denoiser(Protocol):
    """A proximal map, or anything that can stand in for one. It may keep a warm start between calls."""

    def __call__(self, noisy: Array, /) -> Array:
        """Planes (C × H × W) with less noise, as a new array."""


@dataclass(frozen=True, eq=False)
class Constrained:
    """`denoiser` within `bounds`, by a step of Dykstra's method a call. `outside` is its multiplier."""

    denoiser: Denoiser
    bounds: Bounds
    outside: Array

    def __call__(self, noisy: Array) -> Array:
        self.outside[...] += self.denoiser(noisy - self.outside)
        x = np.clip(self.outside, *self.bounds)
        self.outside[...] -= x
        return x
