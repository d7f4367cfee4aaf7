"""Exporting the pages of a stack, with one of them in memory at a time."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.export.plan import plan_export
from deblur_app.files.export.targets import FITS, TIFF, format_for
from deblur_app.files.export.writing import check_writable, encoded, encoding_errors
from deblur_app.files.failures import shown
from deblur_app.files.formats import fits, tiff_export
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.stack_layout import Layout

_SCALE_SAMPLE_SIZE = 500_000
"""About this many values are sampled from the whole stack to choose its scale."""
_PLACEHOLDER = np.zeros((1, 1), np.float32)


def check_stack_writable(path: Path, overwrite: bool = False) -> None:
    """Raise a `DeblurError` if a stack could not be written to `path`, so that long work need not begin.

    The extension must be TIFF's or FITS's. An existing file raises `FileExists` unless `overwrite` is true.
    """
    check_writable(path, overwrite)
    if format_for(path.suffix) not in (TIFF, FITS):
        raise DeblurError(f"Cannot write {shown(path)}. Only TIFF and FITS hold a stack; use .tif or .fits.")


def check_stackable(page: Picture, first: Picture | None, path: Path, layout: Layout) -> None:
    """Raise a `DeblurError` if `page` cannot share the file at `path` with the stack's `first` page."""
    if first is None or (format_for(path.suffix) is FITS and len(layout.shapes) > 1):
        return
    if (page.pixels.shape, page.full_scale) != (first.pixels.shape, first.full_scale):
        remedy = "Write FITS, or restore" if len(layout.shapes) > 1 else "Restore"
        raise DeblurError(
            f"Page {page.page + 1} differs from the first in size or depth, so they make no stack. "
            f"{remedy} the pages one by one (on the command line, with --page)."
        )


class StackWriter:
    """Collects the pages of a stack. `writing_stack` makes one.

    The pages wait in a temporary file, because their common scale is known only after the last. Set `depth`
    and `recipe`, as for `write_picture`, before the block ends. Afterwards `notes` say what the file could
    not hold.
    """

    def __init__(self, path: Path, layout: Layout, spool: IO[bytes]) -> None:
        self._target, self._layout, self._spool = format_for(path.suffix), layout, spool
        self._pages: list[tuple[Picture, bool]] = []
        self._scale_sample: list[Array] = []
        self._path = path
        self._first: Picture | None = None
        self.depth: Depth | None = None
        self.recipe: str | None = None
        self.notes: list[str] = []

    def add(self, page: Picture, *, as_stored: bool = False) -> None:
        """Add the next `page`, or raise a `DeblurError` if its size or depth does not fit the stack.

        With `as_stored`, a page that goes into a FITS extension of its own keeps its type and scale.
        """
        as_stored &= self._target is FITS and len(self._layout.shapes) > 1
        check_stackable(page, self._first, self._path, self._layout)
        self._first = self._first or page
        np.save(self._spool, page.pixels)
        np.save(self._spool, _PLACEHOLDER[0] if page.alpha is None else page.alpha)
        self._pages.append((replace(page, pixels=_PLACEHOLDER, alpha=None, page=0, pages=1), as_stored))
        values = page.pixels[np.isfinite(page.pixels)]
        if values.size and not as_stored:
            some = values[:: 1 + values.size * self._layout.pages // _SCALE_SAMPLE_SIZE]
            self._scale_sample.append(np.r_[some, values.min(), values.max()])

    def write(self, file: BinaryIO) -> None:
        """Encode all the pages into `file`. `writing_stack` calls this when its block ends."""
        if self._target is FITS:
            fits.write_stacks(file, self._encoded(), self._layout.shapes)
        else:
            tiff_export.write_stack(file, self._encoded(), self._layout.pages)

    def _encoded(self) -> Iterator[Encoded]:
        self._spool.seek(0)
        sample, noted = np.concatenate(self._scale_sample or [_PLACEHOLDER[0]])[:, None], set()
        axes = Extra("", "TIFF", "imagej", self._layout.imagej())  # OME-XML replaces it, if there is any
        for page, as_stored in cancellation.checked(self._pages):
            pixels, alpha = np.load(self._spool), np.load(self._spool)
            picture = replace(page, pixels=pixels, alpha=alpha if alpha.ndim == 2 else None)
            depth, scaled_as = (None, None) if as_stored else (self.depth, sample)
            plan = plan_export(picture, self._target, depth, scaled_as)
            for note in plan.notes:  # notes that differ only in their figures are given once
                if (kind := re.sub(r"[\d.,]+|Under ", "", note)) not in noted:
                    noted.add(kind)
                    self.notes.append(note)
            image = encoded(picture, plan, self.recipe)
            yield replace(image, extras=(axes, *image.extras))


@contextmanager
def writing_stack(path: Path, layout: Layout, *, overwrite: bool = False) -> Iterator[StackWriter]:
    """Yield a `StackWriter`, whose pages become the file at `path` if the block ends without an error.

    Add the pages in the order of `layout`. An existing file raises `FileExists` unless `overwrite` is true.
    """
    check_stack_writable(path, overwrite)
    with atomic_write(path, overwrite=overwrite) as file, tempfile.TemporaryFile(dir=path.parent) as spool:
        writer = StackWriter(path, layout, spool)
        yield writer
        with encoding_errors(path):
            writer.write(file)
