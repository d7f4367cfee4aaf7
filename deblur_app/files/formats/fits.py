"""FITS. Its first row is the bottom one, unless the header says otherwise."""

import bisect
import gzip
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.bands import bands
from deblur_app.files.failures import damaged, optional
from deblur_app.files.formats import fits_header
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.fits_header import RECIPE
from deblur_app.files.formats.source import MAX_PIXELS, Source
from deblur_app.files.metadata.extras import data_for

_BLOCK = 2880
_SIZE_CARD = re.compile(rb" *(BITPIX|Z?NAXIS\d*|[PG]COUNT|TFIELDS) *= *([-+]? *\d+)", re.IGNORECASE)


def library() -> Any:
    """Return Astropy's FITS module, or raise an error that says how to install it."""
    return optional("astropy.io.fits", "FITS files")


def read(source: Source) -> Decoded:
    """Read one page. Exactly three planes are one colour picture; other planes and extensions are pages."""
    with _opened(source.path) as hdus:
        images = _images(hdus)
        if not images:
            raise DeblurError("It holds no image, only tables or spectra. Choose a FITS file with an image.")
        counts = [1 if _is_colour(hdu.shape) else math.prod(hdu.shape[:-2]) for hdu in images]
        source.check_page(sum(counts))
        number = bisect.bisect(list(itertools.accumulate(counts)), source.page)
        hdu, plane = images[number], source.page - sum(counts[:number])
        source.check_size(*hdu.shape[-2:])
        header, shape = hdu.header.copy(), hdu.shape
        cube = len(shape) > 2 and not _is_colour(shape)
        index = tuple(int(i) for i in np.unravel_index(plane, shape[:-2])) if cube else ()
        kept = fits_header.descriptive(library(), hdus, hdu, index)
        extras = fits_header.extras(library(), hdus, hdu, kept)
        try:
            if _is_colour(shape):
                stored = np.moveaxis(hdu.data, 0, -1)
            else:
                stored = hdu.section[(*index, slice(None), slice(None))]
        except (TypeError, ValueError):
            raise damaged("it ends too soon") from None
    samples, text = _physical(stored, header), kept.tostring()
    return Decoded(
        samples[::-1] if fits_header.is_bottom_up(text) else samples,
        measured=True,
        pages=sum(counts),
        fits_header=text,
        extras=extras,
        mosaic=fits_header.declares_mosaic(kept),
        composite=True,
    )


def stack_shapes(path: Path) -> tuple[tuple[int, ...], ...]:
    """For each image in the file, the axes along which it has pages."""
    with _opened(path) as hdus:
        return tuple(() if _is_colour(hdu.shape) else hdu.shape[:-2] for hdu in _images(hdus))


def write(file: BinaryIO, image: Encoded) -> None:
    """Write one image. The recipe goes into a table extension, as header cards hold only short ASCII."""
    write_stacks(file, iter([image]), [()])


def write_stacks(file: BinaryIO, pages: Iterator[Encoded], shapes: Sequence[tuple[int, ...]]) -> None:
    """Write `pages` as one image or cube for each of `shapes`, each under the header of its first page."""
    fits, extensions = library(), dict[bytes, None]()
    for number, shape in enumerate(shapes):
        first = next(pages)
        kept = fits.Header.fromstring(first.fits_header or "")
        step = -1 if fits_header.is_bottom_up(first.fits_header or "END") else 1
        extensions |= dict.fromkeys(data_for(first.extras, "extension"))
        if first.recipe and number == len(shapes) - 1:
            extensions[_recipe_table(first.recipe)] = None
        header = _header(first, shape, kept, fits.ImageHDU if number else fits.PrimaryHDU)
        if not number and (extensions or shapes[1:]):
            header.set("EXTEND", True, after=f"NAXIS{header['NAXIS']}")
        file.write(header.tostring().encode("ascii", "replace"))
        for page in itertools.chain([first], itertools.islice(pages, math.prod(shape) - 1)):
            samples = np.atleast_3d(page.samples[::step])
            for plane in np.moveaxis(samples, -1, 0):  # Astropy would make several copies of the whole image
                for rows in bands(plane):
                    file.write(_stored(plane[rows]))
        file.write(bytes(-first.samples.nbytes * math.prod(shape) % _BLOCK))
    file.writelines(extensions)


def _header(image: Encoded, shape: tuple[int, ...], kept: Any, kind: Any) -> Any:
    axes = *shape, *image.samples.shape[2:], *image.samples.shape[:2]
    header = kind(np.broadcast_to(np.zeros((), image.samples.dtype), axes)).header
    if image.fits_header and image.calibration != (1, 0):
        factor, offset = image.calibration
        header.update(BSCALE=factor, BZERO=offset + factor * header.get("BZERO", 0))
    header.extend(kept, end=True)
    return header


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, or None."""
    with _opened(path) as hdus:
        return hdus[RECIPE].data["UTF8"].tobytes().decode() if RECIPE in hdus else None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    fits = library()
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        _check_sizes(gzip.GzipFile(fileobj=file) if packed else file)
        file.seek(0)
        with fits.open(file, do_not_scale_image_data=True, memmap=False) as hdus:
            yield hdus


def _images(hdus: Any) -> list[Any]:
    images = [hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2 and all(hdu.shape)]
    return [hdu for hdu in images if not fits_header.is_table(hdu)] or images


def _check_sizes(file: Any) -> None:
    """Refuse a file that would make Astropy hang, or whose first header or image is cut short.

    Astropy loops over as many axes as a header claims, and loops for ever on a negative length. A cube that
    is cut short passes, because its first planes can still be read.
    """
    _check_length(file, _BLOCK)
    file.seek(0)
    sizes: dict[bytes, int] = {}
    while card := file.read(80):
        if found := _SIZE_CARD.match(card):
            key, value = found[1].upper(), int(found[2].replace(b" ", b""))
            if (value < 0 and key != b"BITPIX") or (value > 999 and key.endswith((b"NAXIS", b"TFIELDS"))):
                raise damaged(f"its {key.decode()} is {value}")
            sizes[key] = value
        elif card.rstrip() == b"END":
            axes = [sizes.get(b"NAXIS%d" % (n + 1), 0) for n in range(sizes.get(b"NAXIS", 0))]
            values = sizes.get(b"GCOUNT", 1) * (sizes.get(b"PCOUNT", 0) + math.prod(axes or [0]))
            end = file.tell() + -file.tell() % _BLOCK + values * abs(sizes.get(b"BITPIX", 8)) // 8
            if b"PCOUNT" not in sizes and axes[2:] in ([], [3]) and 0 < values <= MAX_PIXELS:
                _check_length(file, end)  # the primary image; a larger one is refused for its size
            file.seek(min(end + -end % _BLOCK, 1 << 40))
            sizes = {}


def _check_length(file: Any, length: int) -> None:
    file.seek(min(length - 1, 1 << 40))
    if not file.read(1):
        raise damaged("it ends too soon")


def _recipe_table(text: str) -> bytes:
    fits = library()
    column = fits.Column("UTF8", "B", array=np.frombuffer(text.encode(), np.uint8))
    return fits_header.extension_bytes(fits, fits.BinTableHDU.from_columns([column], name=RECIPE))


def _stored(samples: Array) -> bytes:
    """Return big-endian bytes. FITS has unsigned bytes and signed wider integers; BZERO offsets the rest."""
    stored = samples.astype(samples.dtype.newbyteorder(">"), order="C")
    if stored.dtype.kind == ("i" if stored.itemsize == 1 else "u"):
        stored.view(np.uint8)[:, :: stored.itemsize] ^= 0x80
    return stored.tobytes()


def _is_colour(shape: tuple[int, ...]) -> bool:
    return shape[:-2] == (3,)


def _physical(stored: Array, header: Any) -> Array:
    """Apply BSCALE, BZERO and BLANK. The result stays integer unless it is scaled or has blank pixels."""
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = stored == header["BLANK"] if "BLANK" in header and stored.dtype.kind != "f" else np.False_
    if scale == 1 and not blank.any():
        if zero == 0:
            return stored
        if stored.dtype.kind == "i" and zero == 2 ** (8 * stored.itemsize - 1):
            unsigned = stored.astype(f"u{stored.itemsize}")
            unsigned += unsigned.dtype.type(zero)
            return unsigned
        if stored.dtype == np.uint8 and zero == -128:
            return (stored ^ 0x80).view(np.int8)
    far = stored.dtype.kind != "f" and abs(zero) > 2**17 * abs(scale)  # float32 cannot resolve the steps
    values = stored.astype(np.result_type(stored.dtype, np.float64 if far else np.float32))
    values *= scale
    values += zero
    values[blank] = np.nan
    return values
