"""What the commands share: notes, progress bars, and checks before long work."""

import os
import sys
import threading
from pathlib import Path
from typing import Any, Literal

import click
from tqdm import tqdm

from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture

Page = int | Literal["all"] | None
"""The value of --page, counted from 1."""

tqdm.monitor_interval = 0  # its thread would keep a batch from forking
tqdm.set_lock(threading.RLock())  # the default lock works across processes, which is slow


def note(*sentences: str) -> None:
    """Tell the user something on stderr, clear of any progress bar."""
    for sentence in sentences:
        with tqdm.external_write_mode(sys.stderr):
            click.echo(f"note: {sentence}", err=True)


def progress_bar(description: str, **options: Any) -> Any:
    """Make a tqdm bar with `options`, which shows only on a terminal and only after a short delay."""
    return tqdm(
        desc=description, disable=None, leave=False, delay=0.3, miniters=1, file=sys.stderr, **options
    )


def open_page(path: Path, page: Page) -> Picture:
    """Read `page` of the file, counted from 1. For "all" or None, read the first."""
    return read_picture(path, page - 1 if isinstance(page, int) else 0)


def check_page(path: Path, page: Page, picture: Picture, *, in_3d: bool) -> None:
    """Tell the user if no `page` was chosen though the file has several. In 3-D, choosing one is an error."""
    if in_3d:
        check_all_pages(page)
    elif picture.pages > 1 and page is None:
        note(f"{path.name} has {picture.pages} pages; using the first. Choose another, or all, with --page.")


def check_all_pages(page: Page) -> None:
    """Raise `DeblurError` if one page was chosen for a PSF with three axes."""
    if isinstance(page, int):
        raise DeblurError("A PSF with three axes restores all pages together. Leave --page out.")


def check_distinct(*outputs: Path | None) -> None:
    """Raise `DeblurError` if two of the `outputs` are the same file."""
    seen = set()
    for path in filter(None, outputs):
        if os.path.realpath(path) in seen:
            raise DeblurError(f"Two outputs would both be written to {path}. Give each its own name.")
        seen.add(os.path.realpath(path))
