"""An image in memory, with what its file said about it."""

from dataclasses import dataclass
from typing import Literal

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.files.metadata.extras import Extra

Depth = Literal["8", "16", "float"]
"""The precision of a file's samples: 8-bit integers, 16-bit integers or floats."""


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright image with the metadata of its file. Its arrays are shared, and must not be changed.

    The pixels keep the file's coding: a gamma-coded file is not converted to linear light.
    """

    pixels: Array
    """H × W or H × W × C floats, without alpha. Integer files map to [0, 1]; floats keep their values."""
    alpha: Array | None = None
    """The opacity of each pixel, H × W in [0, 1]. The pixels are not premultiplied by it."""
    depth: Depth = "float"
    """The smallest export depth that loses nothing."""
    white: float | None = None
    """The value at which the file's pixels clip, or None where they do not, as in float files."""
    gamma_coded: bool = False
    """Whether the values are coded for display, as in sRGB, and not proportional to light."""
    lossy: bool = False
    """Whether lossy compression has shaped the noise."""
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    """The horizontal and the vertical resolution, in pixels per inch."""
    page: int = 0
    """Which of the file's `pages` this is, counted from 0."""
    pages: int = 1
    sample_type: str | None = None
    """The file's NumPy integer type where `depth` cannot name it: int8, int16, int32 or uint32."""
    fits_header: str | None = None
    """The cards of a FITS file, such as its sky coordinates, for a FITS export."""
    full_scale: int | None = None
    """The integer in the file that the value 1 stands for."""
    xmp: bytes | None = None
    iptc: bytes | None = None
    """The IPTC (IIM) records, without Photoshop's wrapper."""
    extras: tuple[Extra, ...] = ()
    """The metadata that only one export format can hold, or that none can."""
    mosaic: bool = False
    """Whether the file declares a 2 × 2 colour filter array that has not been demosaiced."""
    composite: bool = False
    """Whether the file declares its channels to be separate measurements, and not a photograph's RGB."""
    acquisition: Acquisition | None = None
    """How it was recorded, if this is a z-stack. Its pixels are then H × W × Z, and `pages` counts stacks."""
