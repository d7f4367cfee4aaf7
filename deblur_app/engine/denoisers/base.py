"""What a finishing stage asks of a denoiser."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.runtime.arrays import Array


class Denoiser(Protocol):
    """A proximal map, or anything that can stand in for one. It may keep a warm start between calls."""

    def __call__(self, noisy: Array, /) -> Array:
        """Return a denoised copy of the planes `noisy` (C × H × W)."""


@dataclass(frozen=True, eq=False)
class Constrained:
    """A `denoiser` whose results are held within `bounds`.

    Each call takes one step of Dykstra's method. `outside` is that method's multiplier (C × H × W), which
    starts at 0 and is updated in place.
    """

    denoiser: Denoiser
    bounds: Bounds
    outside: Array

    def __call__(self, noisy: Array) -> Array:
        self.outside[...] += self.denoiser(noisy - self.outside)
        x = np.clip(self.outside, *self.bounds)
        self.outside[...] -= x
        return x
