"""Opening images."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deblur_app.files.failures import reading
from deblur_app.files.formats import common, fits, heif, npy, png, pnm, raw, tiff
from deblur_app.files.formats.decoded import Decoded, to_picture
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata.geometry import Transform
from deblur_app.files.picture import Picture
from deblur_app.files.positions import moved

READABLE_SUFFIXES: tuple[str, ...] = (
    *(".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".tif", ".tiff", ".btf", ".webp", ".avif"),
    *(".heic", ".heif", ".hif", ".bmp", ".gif", ".pbm", ".pgm", ".ppm", ".pnm", ".pam", ".pfm"),
    *(".jp2", ".j2k", ".qoi", ".tga", ".fits", ".fit", ".fts", ".fz", ".npy"),
    *raw.SUFFIXES,
)
"""The extensions, in lower case, for file dialogs and folder listings. Reading goes by content."""

_READERS: dict[str | None, Callable[[Source], Decoded]] = {
    "avif": heif.read_avif,
    "fits": fits.read,
    "heic": heif.read_heic,
    "npy": npy.read,
    "png": png.read,
    "pnm": pnm.read,
    "raw": raw.read,
    "tiff": tiff.read,
}


def read_picture(path: Path, page: int = 0) -> Picture:
    """Return one `page` of the image file at `path`, counted from 0, or raise a `DeblurError`.

    The format is recognised by the file's content. The picture is turned upright, and integers are scaled so
    that white is 1.
    """
    path = Path(path)
    with reading(path):
        return _upright(decode(Source(path, page)), page)


@contextmanager
def reading_stack(path: Path) -> Iterator[Callable[[int], Picture]]:
    """Yield a function that reads a page as `read_picture` does, but parses the file only once.

    Each page carries the metadata of the whole stack, so the pages are for `writing_stack` alone.
    """

    def read(page: int) -> Picture:
        with reading(path):
            return _upright(_reader(source)(replace(source, page=page)), page)

    with Source(path, in_stack=True) as source:
        yield read


def decode(source: Source) -> Decoded:
    """Return the samples of `source` as its file stores them. Call it inside `failures.reading`."""
    with source:
        return _reader(source)(source)


def _reader(source: Source) -> Callable[[Source], Decoded]:
    return _READERS.get(sniff(source.path), common.read)


def _upright(decoded: Decoded, page: int) -> Picture:
    picture, turn = to_picture(decoded, page), decoded.turned or decoded.turn
    if turn == 1:
        return picture
    rows, columns = picture.pixels.shape[:2]
    return moved(picture, Transform((columns, rows) if turn > 4 else (rows, columns), turn))
