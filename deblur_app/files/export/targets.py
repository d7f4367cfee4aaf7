"""The formats that can be written, and what each can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from deblur_app.errors import DeblurError
from deblur_app.files.formats import fits, jpeg, npy, png, tiff, tiff_export, webp
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.picture import Depth


@dataclass(frozen=True)
class ExportFormat:
    """A format that can be written: its name, what it can hold, and its encoder."""

    name: str
    suffixes: tuple[str, ...]
    """Its extensions, in lower case and with the dot. The usual one comes first."""
    depths: tuple[Depth, ...]
    """The depths that it can hold, from the smallest to the largest."""
    write: Callable[[BinaryIO, Encoded], None]
    read_recipe: Callable[[Path], str | None] | None = None
    """Returns the recipe that is embedded in a file of this format, or None."""
    alpha: bool = True
    metadata: bool = True
    """Whether it holds a colour profile, EXIF, XMP and a resolution."""
    lossy: bool = False
    """Whether `quality` applies."""
    max_side: int = 2**31 - 1
    """The largest width or height, in pixels."""

    @property
    def scientific(self) -> bool:
        """Whether it holds floats, signed integers and any number of channels."""
        return "float" in self.depths


PNG = ExportFormat("PNG", (".png",), ("8", "16"), png.write, png.recipe, max_side=1_000_000)
TIFF = ExportFormat("TIFF", (".tif", ".tiff"), ("8", "16", "float"), tiff_export.write, tiff.recipe)
JPEG = ExportFormat(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    ("8",),
    jpeg.write,
    jpeg.recipe,
    alpha=False,
    lossy=True,
    max_side=65500,
)
WEBP = ExportFormat("WebP", (".webp",), ("8",), webp.write, webp.recipe, lossy=True, max_side=16383)
FITS = ExportFormat(
    "FITS",
    (".fits", ".fit", ".fts"),
    ("8", "16", "float"),
    fits.write,
    fits.recipe,
    alpha=False,
    metadata=False,
)
NPY = ExportFormat("NumPy", (".npy",), ("float",), npy.write, alpha=False, metadata=False)
EXPORT_FORMATS = (PNG, TIFF, JPEG, WEBP, FITS, NPY)


def format_for(suffix: str) -> ExportFormat:
    """Return the format for an extension, in any case and with or without its dot, or raise an error."""
    for candidate in EXPORT_FORMATS:
        if "." + suffix.lower().removeprefix(".") in candidate.suffixes:
            return candidate
    cause = f"The extension {suffix!r} is not an export format" if suffix else "The name has no extension"
    raise DeblurError(f"{cause}; use {', '.join(candidate.suffixes[0] for candidate in EXPORT_FORMATS)}.")
