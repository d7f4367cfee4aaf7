"""FITS. Its first row is the bottom one, unless the header says otherwise."""

import bisect
import gzip
import itertools
import math
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.bands import bands
from deblur_app.files.failures import damaged, optional
from deblur_app.files.formats import fits_header, no_data
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.fits_header import RECIPE
from deblur_app.files.formats.source import MAX_PIXELS, Source, too_large
from deblur_app.files.metadata.extras import Extra, data_for

_BLOCK = 2880
_SIZE_CARD = re.compile(rb" *(BITPIX|Z?NAXIS\d*|[PG]COUNT|TFIELDS) *= *([-+]? *\d+)", re.IGNORECASE)


def library() -> Any:
    """Return Astropy's FITS module, or raise an error that says how to install it."""
    return optional("astropy.io.fits", "FITS files")


def read(source: Source) -> Decoded:
    """Read one page. Exactly three planes are one colour picture; other planes and extensions are pages."""
    hdus, (images, starts) = source.once(_opened), source.once(_pages)
    source.check_page(starts[-1])
    number = bisect.bisect(starts, source.page) - 1
    hdu = images[number]
    header, shape = hdu.header, hdu.shape
    source.check_size(*shape[-2:])
    cube = len(shape) > 2 and not _is_colour(shape)
    index = tuple(int(i) for i in np.unravel_index(source.page - starts[number], shape[:-2])) if cube else ()
    kept = fits_header.descriptive(library(), hdus, hdu, index)
    extras = source.once(_stack_extras) if source.in_stack else fits_header.extras(library(), hdus, [hdu])
    try:
        stored = hdu.section[(*index, *[slice(None)] * (len(shape) - len(index)))]
    except (TypeError, ValueError):
        raise damaged("it ends too soon") from None
    stored = np.moveaxis(stored, 0, -1) if _is_colour(shape) else stored
    has_blank = "BLANK" in header and stored.dtype.kind != "f"
    samples = _physical(stored, header, as_floats=has_blank and cube and source.in_stack)
    has_gaps, text = has_blank and samples.dtype.kind == "f", kept.tostring()
    return Decoded(
        samples[::-1] if fits_header.is_bottom_up(text) else samples,
        measured=True,
        pages=starts[-1],
        fits_header=text,
        extras=extras + [no_data.extra(math.nan)] * has_gaps,
        mosaic=fits_header.declares_mosaic(kept),
        composite=True,
    )


def stack_shapes(source: Source) -> tuple[tuple[int, ...], ...]:
    """For each image in the file, the axes along which it has pages."""
    return tuple(() if _is_colour(hdu.shape) else hdu.shape[:-2] for hdu in source.once(_pages)[0])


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
    if image.no_data is not None:
        header["BLANK"] = int(image.no_data) - int(header.get("BZERO", 0))
    if image.fits_header and image.calibration != (1, 0):
        factor, offset = image.calibration
        header.update(BSCALE=factor, BZERO=offset + factor * header.get("BZERO", 0))
    header.extend(kept, end=True)
    return header


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, or None."""
    with Source(path) as source:
        hdus = _opened(source)
        return hdus[RECIPE].data["UTF8"].tobytes().decode() if RECIPE in hdus else None


def _opened(source: Source) -> Any:
    fits, keep = library(), source.resources.enter_context
    file: Any = keep(source.path.open("rb"))
    packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    _check_sizes(gzip.GzipFile(fileobj=file) if packed else file)
    file.seek(0)
    if packed and source.in_stack:  # Astropy would unpack it from the start for each page
        unpacked = keep(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(gzip.GzipFile(fileobj=file), unpacked)
        unpacked.seek(0)
        file = keep(open(unpacked.fileno(), "rb", closefd=False))  # noqa: SIM115
    return keep(fits.open(file, do_not_scale_image_data=True, memmap=False))


def _pages(source: Source) -> tuple[list[Any], list[int]]:
    """Return the file's images, and the number of pages before each of them and before the file's end."""
    images = [hdu for hdu in source.once(_opened) if hdu.is_image and len(hdu.shape) >= 2 and all(hdu.shape)]
    images = [hdu for hdu in images if not fits_header.is_table(hdu)] or images
    if not images:
        raise DeblurError("It holds no image, only tables or spectra. Choose a FITS file with an image.")
    counts = (1 if _is_colour(hdu.shape) else math.prod(hdu.shape[:-2]) for hdu in images)
    return images, [0, *itertools.accumulate(counts)]


def _stack_extras(source: Source) -> list[Extra]:
    return fits_header.extras(library(), source.once(_opened), source.once(_pages)[0])


def _check_sizes(file: Any) -> None:
    """Refuse a file that would make Astropy hang, or that is cut short.

    Astropy loops over as many axes as a header claims, and loops for ever on a negative length. Of a
    truncated file it only warns, and leaves out the extensions that are missing.
    """
    while (sizes := _header_sizes(file)) is not None:
        axes = [sizes.get(b"NAXIS%d" % (n + 1), 0) for n in range(sizes.get(b"NAXIS", 0))]
        values = sizes.get(b"GCOUNT", 1) * (sizes.get(b"PCOUNT", 0) + math.prod(axes or [0]))
        end = file.tell() + -file.tell() % _BLOCK + values * abs(sizes.get(b"BITPIX", 8)) // 8
        if math.prod(axes[:2]) > MAX_PIXELS and b"TFIELDS" not in sizes and not _reaches(file, end):
            raise too_large(f"{axes[0]} × {math.prod(axes[1:2])} pixels")
        # Some programs do not pad the data to a whole block, but none stops in the middle of the padding.
        whole = end + -end % _BLOCK
        if not _reaches(file, end) or (end < whole and _reaches(file, end + 1) and not _reaches(file, whole)):
            raise damaged("it ends too soon")
        file.seek(whole)


def _header_sizes(file: Any) -> dict[bytes, int] | None:
    """Read a header and return the cards that give sizes, or None if no header begins here."""
    sizes, card = {}, file.read(80)
    if not card or not (card.startswith(b"SIMPLE") or b"XTENSION".startswith(card[:8])):
        return None
    while card[:8].rstrip(b" \0") != b"END":
        if len(card) < 80:
            raise damaged("it ends too soon")
        if found := _SIZE_CARD.match(card):
            key, value = found[1].upper(), int(found[2].replace(b" ", b""))
            if (value < 0 and key != b"BITPIX") or (value > 999 and key.endswith((b"NAXIS", b"TFIELDS"))):
                raise damaged(f"its {key.decode()} is {value}")
            sizes[key] = value
        card = file.read(80)
    return sizes


def _reaches(file: Any, length: int) -> bool:
    file.seek(min(length - 1, 1 << 40))
    return bool(file.read(1))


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


def _physical(stored: Array, header: Any, *, as_floats: bool) -> Array:
    """Apply BSCALE, BZERO and BLANK. The result stays integer unless it is scaled or has blank pixels.

    `as_floats` forces floats, so that a cube's planes share one type whichever of them have blank pixels.
    """
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = stored == header["BLANK"] if "BLANK" in header and stored.dtype.kind != "f" else np.False_
    if scale == 1 and not (as_floats or blank.any()):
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
