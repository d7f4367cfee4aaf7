"""The header that stays true of one image taken out of a FITS file, and the extensions that it names."""

import io
import re
from contextlib import suppress
from typing import Any

from deblur_app.files.metadata.extras import Extra

RECIPE = "DEBLUR_RECIPE"
_STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|N?EXTEND|[PG]COUNT|GROUPS|BSCALE|BZERO|BLANK|CHECKSUM|DATASUM"
    r"|DATAM(IN|AX)|INHERIT"
)
_COORDINATES = re.compile(r"WCSAXES.?|(CRPIX|CRVAL|CDELT|CROTA|CTYPE|CUNIT)\d.?|(CD|PC|PV|PS)\d+_\d+.?")
_MAX_TABLE_BYTES = 64 << 20
_COMMENTARY = ("", "COMMENT", "HISTORY")


def is_table(hdu: Any) -> bool:
    """Whether an image extension is a part of another's coordinates."""
    return hdu.name.upper() in ("WCSDVARR", "D2IMARR")


def descriptive(fits: Any, hdus: Any, hdu: Any, plane: tuple[int, ...]) -> Any:
    """The cards of `hdu` and those that it inherits, for the `plane` of a cube at that NumPy index."""
    kept, own = fits.Header(), _cards(hdu.header)
    names = {card.keyword for card in own} - set(_COMMENTARY) | {"EXTNAME", "EXTVER"}
    has_coordinates = any(_COORDINATES.fullmatch(name) for name in names)
    for card in _cards(hdus[0].header) if _inherits(hdus, hdu) else ():
        if card.keyword not in names and not (has_coordinates and _COORDINATES.fullmatch(card.keyword)):
            kept.append(card, end=True)
    for card in own:
        kept.append(card, end=True)
    for axis, index in enumerate(reversed(plane), 3):  # the plane becomes pixel 1 of its axis
        described = (re.fullmatch(rf"(?:CRPIX|CRVAL|CDELT|CTYPE){axis}([A-Z]?)", name) for name in kept)
        keys = sorted({f"CRPIX{axis}{found[1]}" for found in described if found})
        for key in keys + [f"LTV{axis}"] * (f"LTV{axis}" in kept) if index else ():
            with suppress(TypeError):
                kept[key] = kept.get(key, 0.0) - index
    return kept


def extras(fits: Any, hdus: Any, hdu: Any, header: Any) -> list[Extra]:
    """The tables that the coordinates in `header` need. The other extensions are lost."""
    needed = {str(header[key]).strip().upper() for key in header if re.fullmatch(r"PS\d+_0[A-Z]?", key)}
    if any(re.match(r"C[PQ]DIS\d", key) for key in header):
        needed.add("WCSDVARR")
    if any(re.match(r"D2IM|AXISCORR", key) for key in header):
        needed.add("D2IMARR")
    found, lost = [], []
    for other in hdus:
        if other is hdu or other.name == RECIPE:
            continue
        if other is hdus[0]:
            found += [Extra("primary FITS header")] * (
                not _inherits(hdus, hdu) and bool(_cards(other.header))
            )
        elif other.name.upper() in needed and other.size <= _MAX_TABLE_BYTES:
            found.append(Extra("coordinate tables", "FITS", "extension", extension_bytes(fits, other)))
        elif not other.is_image or other.name != hdu.name:  # images like this one are told of as pages
            lost.append(other.name or "unnamed")
    if names := list(dict.fromkeys(lost)):
        found.append(Extra(f"other FITS extensions ({', '.join(names[:6])}{', …' * (len(names) > 6)})"))
    return found


def extension_bytes(fits: Any, hdu: Any) -> bytes:
    """An extension as it lies in a file, without the empty primary header in front."""
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(file, output_verify="ignore")
    return file.getvalue()[2880:]


def declares_mosaic(header: Any) -> bool:
    """Capture programs name the filters in one of several cards. Longer patterns are not 2 × 2."""
    for key in ("BAYERPAT", "COLORTYP", "CFAPAT", "CFATYPE", "CFAIMAGE", "BAYER", "MOSAIC"):
        value = str(header.get(key, "")).strip().upper()
        if re.fullmatch(r"(BAYER[ _]?)?[RGBCMY]{4}", value):
            return True
        if key not in ("COLORTYP", "MOSAIC") and value in ("TRUE", "T", "VALID", "BAYER"):
            return True
        if key == "COLORTYP" and value.isdigit() and int(value) > 0:
            return True
    return False


def _inherits(hdus: Any, hdu: Any) -> bool:
    """A primary header without data describes the whole observation, whether or not INHERIT says so."""
    return hdu is not hdus[0] and (hdu.header.get("INHERIT") is True or not hdus[0].size)


def _cards(header: Any) -> list[Any]:
    """Those that stay true when the pixels are stored in another way."""
    cards = []
    for card in header.copy().cards:
        with suppress(Exception):  # a card beyond repair
            card.verify("silentfix")
            if card.image.strip() and not _STORAGE.fullmatch(card.keyword):
                cards.append(card)
    return cards
