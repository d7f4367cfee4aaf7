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
    """A row of `EXPORT_FORMATS`."""

    name: str
    suffixes: tuple[str, ...]
    """In lower case with the dot; the usual one first."""
    depths: tuple[Depth, ...]
    """From shallow to deep."""
    write: Callable[[BinaryIO, Encoded], None]
    read_recipe: Callable[[Path], str | None] | None = None
    alpha: bool = True
    metadata: bool = True
    """Whether it holds a colour profile, EXIF, XMP and a resolution."""
    lossy: bool = False
    """Whether `quality` applies."""
    max_side: int = 2**31 - 1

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
    """The format of an extension, in any case and with or without its dot."""
    for candidate in EXPORT_FORMATS:
        if "." + suffix.lower().removeprefix(".") in candidate.suffixes:
            return candidate
    cause = f"The extension {suffix!r} is not an export format" if suffix else "The name has no extension"
    raise DeblurError(f"{cause}; use {', '.join(candidate.suffixes[0] for candidate in EXPORT_FORMATS)}.")
