"""An image in memory, with what its file said about it."""

from dataclasses import dataclass
from typing import Literal

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.metadata.extras import Extra

Depth = Literal["8", "16", "float"]


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels in the file's own coding. Nobody writes to the arrays."""

    pixels: Array
    """H × W or H × W × C floats, without alpha. Integer files map to [0, 1]; floats keep their values."""
    alpha: Array | None = None
    """H × W in [0, 1], not premultiplied."""
    depth: Depth = "float"
    """The least export depth that loses nothing."""
    white: float | None = None
    """The value at which the file's pixels clip, or None where they do not, as in float files."""
    gamma_coded: bool = False
    """Whether the values are coded for display, as in sRGB, and not proportional to light."""
    lossy: bool = False
    """Whether lossy compression has shaped the noise."""
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    page: int = 0
    pages: int = 1
    sample_type: str | None = None
    """The file's NumPy integer type where `depth` cannot name it: int8, int16, int32 or uint32."""
    fits_header: str | None = None
    """The cards of a FITS file, such as its sky coordinates, for a FITS export."""
    full_scale: int | None = None
    """The integer in the file that the value 1 stands for."""
    xmp: bytes | None = None
    iptc: bytes | None = None
    """Bare IIM records."""
    extras: tuple[Extra, ...] = ()
    mosaic: bool = False
    """Whether the file declares a 2 × 2 colour filter array that has not been demosaiced."""
    composite: bool = False
    """Whether the file declares its channels to be separate measurements, and not a photograph's RGB."""
