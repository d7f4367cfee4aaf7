"""What a decoder is asked for, and the limits that it checks before decoding."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from deblur_app.engine.psf import kernels as psf
from deblur_app.errors import DeblurError
from deblur_app.files.failures import damaged

MAX_PIXELS = 500_000_000
MAX_VALUES = 4 * MAX_PIXELS
"""The limit on the number of pixels times the number of channels."""

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Source:
    """The page of a file that a decoder is to read, counted from 0. A PSF has a lower limit on its size.

    Use it in a `with` block, whose end closes what the decoder has opened. The sources that
    `dataclasses.replace` makes for other pages share those things, so that a file is parsed only once.
    """

    path: Path
    page: int = 0
    is_psf: bool = False
    in_stack: bool = False
    """Whether all pages go into one export. Each then carries the metadata of the whole stack."""
    resources: ExitStack = field(default_factory=ExitStack)
    parsed: dict[Any, Any] = field(default_factory=dict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.parsed.clear()
        self.resources.close()

    def once(self, parse: Callable[["Source"], Parsed]) -> Parsed:
        """Return `parse(self)`, which is computed for the first page and kept for the others."""
        if parse not in self.parsed:
            self.parsed[parse] = parse(self)
        return self.parsed[parse]

    def content(self) -> bytes:
        """Return the bytes of the whole file."""
        return self.once(_content)

    def check_size(self, rows: int, columns: int, channels: int = 1) -> None:
        """Refuse the size that a header states if it is beyond the limits."""
        if min(rows, columns, channels) < 1:
            raise damaged("it holds no pixels")
        if self.is_psf:
            psf.check_size(rows, columns)
        if rows * columns > MAX_PIXELS:
            raise too_large(f"{columns} × {rows} pixels")
        if rows * columns * channels > MAX_VALUES:
            raise DeblurError(
                f"It holds {columns} × {rows} pixels in {channels} channels; the limit is "
                f"{MAX_VALUES:,} values. Save fewer channels or a smaller part."
            )

    def check_page(self, pages: int) -> None:
        """Refuse a page that the file does not have. The message counts from 1, as people do."""
        if not 0 <= self.page < pages:
            choice = "it has only one" if pages == 1 else f"choose one from 1 to {pages}"
            raise DeblurError(f"It has no page {self.page + 1}; {choice}.")


def _content(source: Source) -> bytes:
    return source.path.read_bytes()


def too_large(size: str = "too large") -> DeblurError:
    """Return the error for an image over the limit. `size` completes "The image is"."""
    return DeblurError(
        f"The image is {size}; the limit is {MAX_PIXELS // 10**6} megapixels. Crop it or scale it down."
    )
