"""How the pages of a file are arranged along its further axes."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from deblur_app.files.failures import reading
from deblur_app.files.formats import fits, ome
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.tiff_metadata import imagej_entries

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}


@dataclass(frozen=True)
class Layout:
    """The axes along which a file's pages are arranged. From page to page, the last axis changes fastest."""

    shapes: tuple[tuple[int, ...], ...]
    """The lengths of those axes for each stack in the file. A FITS file has a stack in each extension."""
    axes: str = "Z"
    """A letter for each axis of the first stack: T for time, Z for depth and C for channel."""
    display: str = ""
    """The lines of an ImageJ description that say how to show the stack."""
    ome: bytes | None = None
    """The XML of an OME-TIFF, in a form that is valid for any file with the same pages."""

    @property
    def pages(self) -> int:
        """The number of pages in the whole file."""
        return sum(map(math.prod, self.shapes))

    @property
    def channels(self) -> int:
        """The number of channels that are stored as separate pages, or 1."""
        return self.shapes[0][self.axes.index("C")] if "C" in self.axes else 1

    def channel(self, page: int) -> int:
        """Return the channel to which `page` belongs. Both are counted from 0."""
        return page // math.prod(self.shapes[0][self.axes.find("C") + 1 :]) % self.channels

    def imagej(self) -> bytes:
        """Return the lines that describe the axes to ImageJ. Any order but T, Z, C becomes plain slices."""
        sizes = dict(zip(self.axes, self.shapes[0], strict=False))
        if math.prod(sizes.values()) != self.pages or not re.fullmatch("T?Z?C?", self.axes):
            sizes = {"Z": self.pages}
        lines = [f"images={self.pages}", *(f"{_IMAGEJ_AXES[axis]}={n}" for axis, n in sizes.items())]
        return ("\n".join(lines + ["hyperstack=true"] * (len(sizes) > 1)) + "\n" + self.display).encode()


def read_layout(path: Path, pages: int) -> Layout:
    """Return the layout of the file at `path`, which has `pages` pages.

    A file that describes no axes, or axes that do not match its number of pages, is a plain stack along Z.
    """
    with reading(path):
        kind = sniff(path)
        if kind == "fits":
            shapes = fits.stack_shapes(path)
            return Layout(shapes, "TZ" if len(shapes[0]) == 2 else "Z")
        layout = _of_tiff(path, pages) if kind == "tiff" else None
    return layout if layout and layout.pages == pages else Layout(((pages,),))


def _of_tiff(path: Path, pages: int) -> Layout | None:
    import tifffile

    with tifffile.TiffFile(path, is_ome=False, is_scanimage=False) as tiff:
        first = tiff.pages.first
        with suppress(ValueError, LookupError, SyntaxError, TypeError, RecursionError):
            if first.is_ome:
                xml, sizes = ome.stack(first.description, pages, first.samplesperpixel)
                sizes = sizes if math.prod(sizes.values()) == pages else {"Z": pages}
                return Layout((tuple(sizes.values()),), "".join(sizes), ome=xml)
            if first.is_imagej:
                entries = imagej_entries(first.description)
                sizes = {axis: int(entries[name]) for axis, name in _IMAGEJ_AXES.items() if name in entries}
                display = "".join(f"{key}={entries[key]}\n" for key in ("mode", "loop") if key in entries)
                return Layout((tuple(sizes.values()),), "".join(sizes), display)
    return None
