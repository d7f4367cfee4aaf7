"""Opening the z-stacks of a file, one for each channel, time point and position.

A z-stack is a `Picture` that has an `acquisition`, and whose last axis holds the planes.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.errors import DeblurError
from deblur_app.files.failures import reading, shown
from deblur_app.files.formats import microscopy
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.formats.tiff_pages import TiffPages
from deblur_app.files.picture import Picture
from deblur_app.files.reading import reading_stack
from deblur_app.files.stack_layout import Layout, read_layout

_AXIS_NAMES = {"T": "time points", "C": "channels", "P": "positions"}


@dataclass(frozen=True)
class Place:
    """Where a file keeps one z-stack: in which `pages`, and in which `sample` of their pixels."""

    pages: tuple[int, ...]
    sample: int
    channel: int


def planes_of(picture: Picture) -> Array:
    """Return the pixels of a z-stack as a Z × H × W view."""
    return np.moveaxis(picture.pixels, 2, 0)


def as_volume(like: Picture, planes: Array, acquisition: Acquisition | None = None) -> Picture:
    """Return the z-stack of `planes` (Z × H × W), with the metadata of the picture `like`."""
    pixels, acquisition = np.moveaxis(planes, 0, 2), acquisition or Acquisition()
    traits = {"alpha": None, "gamma_coded": False, "mosaic": False, "composite": True}
    return replace(like, pixels=pixels, acquisition=acquisition, **traits)  # type: ignore[arg-type]


class VolumeFile:
    """The z-stacks in the file at `path`, whose pages `read_page` reads. `reading_volumes` makes one.

    A .npy file holds one, as Z × H × W. If the file `is_psf`, its pages are planes whatever it calls them.
    """

    def __init__(self, path: Path, read_page: Callable[[int], Picture], *, is_psf: bool = False) -> None:
        self._path, self.read_page, self.first = path, read_page, read_page(0)
        self._is_array = sniff(path) == "npy" and self.first.pixels.ndim == 3
        self.layout = (
            Layout(((len(self.first.pixels),),)) if self._is_array else read_layout(path, self.first.pages)
        )
        self.samples = 1 if self._is_array else math.prod(self.first.pixels.shape[2:])
        if is_psf and "Z" not in self.layout.axes:
            self.layout = Layout(((self.layout.pages,),))
        self.places = [
            Place(pages, sample, self.layout.channel(pages[0]) * self.samples + sample)
            for pages in self._stacks()
            for sample in range(self.samples)
        ]
        self.channels = self.layout.channels * self.samples

    def shape(self, index: int) -> tuple[int, ...]:
        """Return the planes, rows and columns of a z-stack without reading all of it."""
        pages = self.places[index].pages
        return (
            self.first.pixels.shape
            if self._is_array
            else (len(pages), *self.read_page(pages[0]).pixels.shape[:2])
        )

    def acquisition(self, index: int) -> Acquisition:
        """Return what the file says of how a z-stack was recorded."""
        place = self.places[index]
        with reading(self._path), Source(self._path) as source:
            is_tiff = sniff(self._path) == "tiff"
            stated = (
                microscopy.acquisition(TiffPages(source), place.pages[0], place.channel)
                if is_tiff
                else Acquisition()
            )
        return stated._replace(channel=(place.channel, self.channels))

    def read(self, index: int) -> Picture:
        """Return a z-stack. Its `page` is that `index`, and its `pages` are the number of z-stacks."""
        if not 0 <= index < len(self.places):
            raise DeblurError(f"{shown(self._path)} has no z-stack {index + 1}; it holds {len(self.places)}.")
        if self._is_array:
            return as_volume(self.first, self.first.pixels)
        place = self.places[index]
        first = self.read_page(place.pages[0])
        planes = np.empty((len(place.pages), *first.pixels.shape[:2]), first.pixels.dtype)
        for z, number in enumerate(cancellation.checked(place.pages)):
            page = self.read_page(number)
            if (page.pixels.shape, page.full_scale) != (first.pixels.shape, first.full_scale):
                raise DeblurError(
                    f"Page {number + 1} of {shown(self._path)} differs from page {place.pages[0] + 1} in "
                    "size or depth, so they make no z-stack."
                )
            planes[z] = np.atleast_3d(page.pixels)[..., place.sample]
        first = replace(
            first,
            page=index,
            pages=len(self.places),
            icc_profile=None if self.samples > 1 else first.icc_profile,
        )
        return as_volume(first, planes, self.acquisition(index))

    def _stacks(self) -> list[tuple[int, ...]]:
        """Return the pages of each z-stack."""
        layout, name = self.layout, shown(self._path)
        if layout.pages < 2:
            raise DeblurError(
                f"A PSF with three axes needs a z-stack, but {name} is a single image. Give a 2-D PSF."
            )
        if len(layout.shapes) > 1:
            raise DeblurError(f"{name} holds several cubes or images. Save the z-stack as a file of its own.")
        axes, shape = layout.axes, layout.shapes[0]
        if len(shape) != len(axes):
            axes, shape = "Z", (layout.pages,)
        if "Z" not in axes or shape[axes.index("Z")] < 2:
            held = " and ".join(_AXIS_NAMES[axis] for axis, n in zip(axes, shape, strict=True) if n > 1)
            raise DeblurError(
                f"A PSF with three axes needs a z-stack, but the pages of {name} are {held}. If they are "
                "planes, say so in ImageJ under Image > Properties."
            )
        numbers = np.moveaxis(np.arange(layout.pages).reshape(shape), axes.index("Z"), -1)
        rows = numbers.reshape(-1, numbers.shape[-1])
        if any(len({layout.channel(page) for page in row}) > 1 for row in rows.tolist()):
            raise DeblurError(f"The planes of {name} are not in a regular order. Save it again from ImageJ.")
        return [tuple(row) for row in rows.tolist()]


@contextmanager
def reading_volumes(path: Path, *, is_psf: bool = False) -> Iterator[VolumeFile]:
    """Yield the z-stacks of the file at `path`, or raise a `DeblurError` if it has none."""
    with reading_stack(Path(path)) as read_page:
        yield VolumeFile(Path(path), read_page, is_psf=is_psf)


def read_volume(path: Path, index: int = 0) -> Picture:
    """Return one z-stack of the file at `path`, counted from 0."""
    with reading_volumes(path) as file:
        return file.read(index)
