"""Finding the pages of a TIFF file, and noticing when some are missing."""

import json
import math
from contextlib import suppress
from functools import cached_property
from typing import Any

from deblur_app.files.failures import damaged
from deblur_app.files.formats import imagej, no_data, ome
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata.extras import Extra, listing
from deblur_app.files.metadata.tiff_tags import Structure

_STK_PLANES = 33629


class TiffPages:
    """An open TIFF file, for `Source.once`. Thumbnails, pyramid levels and masks do not count as pages."""

    def __init__(self, source: Source) -> None:
        import tifffile

        self._name, keep = source.path.name, source.resources.enter_context
        self.file = keep(source.path.open("rb"))
        self.tiff: Any = keep(tifffile.TiffFile(self.file, is_ome=False, is_scanimage=False))
        if not self.tiff.pages:
            raise damaged("it holds no image")
        self.first: Any = self.tiff.pages.first

    @cached_property
    def directories(self) -> list[Any]:
        """Every image in the file. Raises a `DeblurError` if the file is cut short.

        Tifffile only logs a broken link or a missing value, and goes on with what it has.
        """
        structure, every = Structure(self.file), dict[int, Any]()
        for page in self.tiff.pages:
            if page.offset in every:  # the links run in a circle
                break
            every[page.offset] = page = page.aspage()
            if structure.following(page.offset) is None or _is_cut(page, structure):
                raise damaged("it ends too soon")
        if structure.following(next(reversed(every))) not in (0, *every):
            raise damaged(f"it breaks off after page {len(every)}")
        return list(every.values())

    @cached_property
    def listed(self) -> list[Any]:
        """The pages that have a directory of their own."""
        full = [page for page in self.directories if not (page.is_reduced or page.is_mask)]
        return full or self.directories

    @cached_property
    def count(self) -> int:
        """The number of pages. Some programs list only the first plane of a stack; the others follow it."""
        first = self.first
        if len(self.directories) > 1 or self._declared < 2 or not first.is_final:
            return len(self.listed)
        end, size = first.dataoffsets[0] + first.nbytes, self.tiff.filehandle.size
        if end + (self._declared - 1) * first.nbytes <= size:
            return self._declared
        values = (entry.start + entry.length for entry in Structure(self.file).entries(first.offset))
        if size > end + 1 and (max(values) < end or first.is_stk):
            raise damaged("it ends too soon")
        return 1  # one page, saved by a program that kept the stack's description

    @cached_property
    def ome(self) -> ome.Description | None:
        """The file's OME-XML, if it has any that can be read."""
        with suppress(*ome.UNREADABLE):
            if self.first.is_ome:
                samples = [page.samplesperpixel for page in self.directories]
                return ome.Description(self.first.description, self._name, samples)
        return None

    def page(self, number: int) -> Any:
        """Return one page, counted from 0. It is valid until the next call."""
        if self.count == len(self.listed):
            return self.listed[number]
        self.first.dataoffsets = tuple(start + number * self.first.nbytes for start in self._first_offsets)
        return self.first

    def mask(self, page: Any) -> Any:
        """Return the transparency mask that follows `page`, as GDAL writes it, or None."""
        following = self.directories[page.index + 1 : page.index + 2]
        size = page.imagelength, page.imagewidth
        return next((one for one in following if one.is_mask and one.shape == size), None)

    def losses(self, page: Any) -> list[Extra]:
        """Name the tags of `page` that cannot be read, and the pages and strips that were never written."""
        stated = max(self._declared, self.ome.declared if self.ome else 0)
        held = max(self.count, len(self.directories))
        absent = stated > held and stated != held * page.samplesperpixel
        lost = [f"other pages, as it describes {stated} and holds only {held}"] * absent
        if no_data.TAG not in page.tags and not all(page.databytecounts):
            lost.append("unwritten strips or tiles, which are read as 0")
        unread = (tag for tag, *_ in Structure(self.file).entries(page.offset) if tag not in page.tags)
        return list(map(Extra, lost + listing("damaged TIFF tags", sorted(unread))))

    @cached_property
    def _first_offsets(self) -> tuple[int, ...]:
        return self.first.dataoffsets

    @cached_property
    def _declared(self) -> int:
        """The number of pages that ImageJ, MetaMorph or tifffile says the file has, or else 1."""
        first = self.first
        with suppress(ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            if first.is_stk:
                return first.tags[_STK_PLANES].count
            if first.is_imagej and not first.is_ome:
                return int(imagej.entries(first.description)["images"])
            if first.is_shaped:
                shape, own = (
                    [n for n in one if n != 1]
                    for one in (json.loads(first.description)["shape"], first.shape)
                )
                if shape[len(shape) - len(own) :] == own:
                    return int(math.prod(shape)) // first.size
        return 1


def _is_cut(page: Any, structure: Structure) -> bool:
    """Whether the page's pixels pass the end of the file, or the value of a tag reaches across that end."""
    size, blocks = structure.size, zip(page.dataoffsets, page.databytecounts, strict=False)
    return any(start + length > size for start, length in blocks) or any(
        start <= size + 16 and start + length > size for _, _, start, length in structure.entries(page.offset)
    )
