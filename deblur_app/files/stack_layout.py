"""How the pages of a file are arranged along its further axes."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from deblur_app.files.failures import reading
from deblur_app.files.formats import fits, ome
from deblur_app.files.formats.sniffing import sniff

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}


@dataclass(frozen=True)
class Layout:
    """Pages run through the last axis fastest."""

    shapes: tuple[tuple[int, ...], ...]
    """One for each stack in the file, as a FITS file has one for each extension."""
    axes: str = "Z"
    """The letters of the first stack's axes: T, Z and C."""
    display: str = ""
    """The lines of an ImageJ description that say how to show the stack."""
    ome: bytes | None = None
    """The description of an OME-TIFF, which holds for any file with the same pages."""

    @property
    def pages(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def channels(self) -> int:
        """How many lie on pages of their own."""
        return self.shapes[0][self.axes.index("C")] if "C" in self.axes else 1

    def channel(self, page: int) -> int:
        """That of a page, from 0."""
        return page // math.prod(self.shapes[0][self.axes.find("C") + 1 :]) % self.channels

    def imagej(self) -> bytes:
        """The lines that describe these axes to ImageJ, which knows one order only."""
        sizes = dict(zip(self.axes, self.shapes[0], strict=False))
        if math.prod(sizes.values()) != self.pages or not re.fullmatch("T?Z?C?", self.axes):
            sizes = {"Z": self.pages}
        lines = [f"images={self.pages}", *(f"{_IMAGEJ_AXES[axis]}={n}" for axis, n in sizes.items())]
        return ("\n".join(lines + ["hyperstack=true"] * (len(sizes) > 1)) + "\n" + self.display).encode()


def read_layout(path: Path, pages: int) -> Layout:
    """That of a file of so many `pages`. One that says nothing, or nothing that adds up, is a plain stack."""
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
                is_whole = math.prod(sizes.values()) == pages
                return (
                    Layout((tuple(sizes.values()),), "".join(sizes), ome=xml)
                    if is_whole
                    else Layout(((pages,),), ome=xml)
                )
            if first.is_imagej:
                entries = dict(line.split("=", 1) for line in first.description.splitlines() if "=" in line)
                sizes = {axis: int(entries[name]) for axis, name in _IMAGEJ_AXES.items() if name in entries}
                display = "".join(f"{key}={entries[key]}\n" for key in ("mode", "loop") if key in entries)
                return Layout((tuple(sizes.values()),), "".join(sizes), display)
    return None
