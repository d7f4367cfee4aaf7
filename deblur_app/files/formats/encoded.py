"""What an encoder is given."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.metadata.extras import Extra


@dataclass(frozen=True)
class Encoded:
    """Samples in their final type, with only the metadata that the format can hold."""

    samples: Array
    """Contiguous, H × W or H × W × C, with alpha as the last channel."""
    has_alpha: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    fits_header: str | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    extras: tuple[Extra, ...] = ()
    composite: bool = False
    """Whether three channels are to be declared as measurements and not as RGB."""
    calibration: tuple[float, float] = (1.0, 0.0)
    """The factor and the offset that turn samples into the units of `fits_header`."""
    no_data: float | None = None
    """The sample that marks a gap, if the format is to declare one."""
    recipe: str | None = None
    quality: int = 95

    @property
    def colours(self) -> int:
        """The number of channels besides alpha."""
        return np.atleast_3d(self.samples).shape[2] - self.has_alpha
