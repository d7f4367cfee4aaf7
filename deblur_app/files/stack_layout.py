"""How the pages of a file are arranged along its further axes."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from deblur_app.files.failures import reading
from deblur_app.files.formats import fits, imagej, ome
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.formats.tiff_pages import TiffPages

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}


@dataclass(frozen=True)
class Layout:
    """The axes along which a file's pages are arranged. From page to page, the last axis changes fastest."""

    shapes: tuple[tuple[int, ...], ...]
    """The lengths of those axes for each stack in the file. A FITS file has a stack in each extension."""
    axes: str = "Z"
    """A letter for each axis of the first stack: P is position, T time, Z depth and C channel."""
    display: str = ""
    """The lines of an ImageJ description that say how to show the stack."""
    channel_of: tuple[int, ...] = ()
    """The channel of each page, counted from 0. It is empty if channels are not stored as separate pages."""

    @cached_property
    def pages(self) -> int:
        """The number of pages in the whole file."""
        return sum(map(math.prod, self.shapes))

    @cached_property
    def channels(self) -> int:
        """The number of channels that are stored as separate pages, or 1."""
        return max(self.channel_of, default=0) + 1

    def channel(self, page: int) -> int:
        """Return the channel to which `page` belongs. Both are counted from 0."""
        return self.channel_of[page] if self.channel_of else 0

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
    with reading(path), Source(path) as source:
        kind = sniff(path)
        if kind == "fits":
            shapes = fits.stack_shapes(source)
            return Layout(shapes, "TZ" if len(shapes[0]) == 2 else "Z")
        with suppress(*ome.UNREADABLE):
            if kind == "tiff" and (layout := _of_tiff(TiffPages(source), pages)).pages == pages:
                return layout
    return Layout(((pages,),))


def _of_tiff(file: TiffPages, pages: int) -> Layout:
    if file.ome:
        sizes = file.ome.axes() or {"Z": pages}
        channels = [file.ome.places[page.index][1]["C"] for page in file.listed]
        ranks = tuple(np.unique(channels, return_inverse=True)[1].tolist())  # other files may hold some
        return Layout((tuple(sizes.values()),), "".join(sizes), channel_of=ranks)
    entries = imagej.entries(file.first.description) if file.first.is_imagej else {}
    sizes = {axis: int(entries[name]) for axis, name in _IMAGEJ_AXES.items() if name in entries}
    display = "".join(f"{key}={entries[key]}\n" for key in ("mode", "loop") if key in entries)
    ranks = tuple(page % (sizes.get("C") or 1) for page in range(pages))
    return Layout((tuple(sizes.values()),), "".join(sizes), display, ranks)
