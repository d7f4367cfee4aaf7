"""Opening images."""

from collections.abc import Callable
from pathlib import Path

from deblur_app.files.failures import reading
from deblur_app.files.formats import common, fits, heif, npy, png, pnm, raw, tiff
from deblur_app.files.formats.decoded import Decoded, to_picture
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.picture import Picture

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
        return to_picture(decode(Source(path, page)), page)


def decode(source: Source) -> Decoded:
    """Return the samples of `source` as its file stores them. Call it inside `failures.reading`."""
    return _READERS.get(sniff(source.path), common.read)(source)
