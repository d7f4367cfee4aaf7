"""What an encoder is given."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True)
class Encoded:
    """Samples in their final type, with only the metadata that the format can hold."""

    samples: Array
    """H × W or H × W × C, contiguous, with alpha last."""
    has_alpha: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    fits_header: str | None = None
    recipe: str | None = None
    quality: int = 95

    @property
    def colours(self) -> int:
        """The number of channels besides alpha."""
        return np.atleast_3d(self.samples).shape[2] - self.has_alpha
