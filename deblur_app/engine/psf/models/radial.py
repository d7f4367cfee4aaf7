"""What the round PSFs of telescopes and microscopes have in common."""

import math

import numpy as np
from pydantic import Field

from deblur_app.engine.psf.kernels import MAX_SIZE, check_size, normalised
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array

SIZE = Field(
    default=None,
    ge=1,
    le=MAX_SIZE,
    title="Size",
    description="Side in pixels; far into the wings when unset.",
)


class Radial(KnownBlur):
    """A round PSF, whose kernel samples `profile` at the centre of each pixel of a square."""

    def profile(self, radius: Array) -> Array:
        """Return the PSF's relative intensity at each `radius`, in pixels from its centre."""
        raise NotImplementedError

    def reach(self) -> float:
        """The radius, in pixels, beyond which too little light falls to matter."""
        raise NotImplementedError

    def kernel(self) -> Array:
        size = dict(self)["size"] or 2 * math.ceil(self.reach()) + 1
        check_size(size, size)
        offsets = np.arange(size) - size // 2
        return normalised(self.profile(np.hypot(offsets[:, None], offsets)))
