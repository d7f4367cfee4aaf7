"""FITS headers: which cards apply to one image of a file, and which extensions those cards refer to."""

import io
import re
from contextlib import suppress
from typing import Any

from deblur_app.files.metadata.extras import Extra, listing
from deblur_app.files.metadata.geometry import Box

RECIPE = "DEBLUR_RECIPE"
_STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|N?EXTEND|[PG]COUNT|GROUPS|BSCALE|BZERO|BLANK|CHECKSUM|DATASUM"
    r"|DATAM(IN|AX)|INHERIT"
)
_COORDINATES = re.compile(r"WCSAXES.?|(CRPIX|CRVAL|CDELT|CROTA|CTYPE|CUNIT)\d.?|(CD|PC|PV|PS)\d+_\d+.?")
_AUXILIARY = re.compile(
    r"(ERR(OR)?|UNC(ERT(AINTY)?)?|SIGMA|STD(DEV)?|RMS|NOISE|(I|INV|CO)?VAR(IANCE)?|STAT|WH?T|WGT|WEIGHT|W(?=MAP)"
    r"|(PIXEL|GROUP)?DQ|QUAL(ITY)?|MA?SK|BPM|BADPIX(EL)?|FLA?G|CON(F|FIDENCE|TEXT)?|CTX|SEG(MENTATION)?"
    r"|(PIX(EL)?)?AREA|PAM|COV(ERAGE)?|EXPTIME|TIME|N?SAMP|NUSED|HIT|WAVELENGTH|PSF)(S|MAP|MASK)?"
)
_SECTION = re.compile(r" *\[[\d ]+:[\d ]+,[\d ]+:[\d ]+\] *")
_MAX_TABLE_BYTES = 64 << 20
_COMMENTARY = ("", "COMMENT", "HISTORY")


def is_bottom_up(header: str | None) -> bool:
    """Whether a picture with this FITS header is stored bottom row first. One without a header is not."""
    return bool(header and not re.match(r"(.{80})*?ROWORDER= *' *TOP-DOWN", header, re.IGNORECASE))


def reference_keys(header: Any, axis: int) -> list[str]:
    """Return the CRPIX keyword of each coordinate system that `header` describes along `axis`, from 1."""
    described = (re.fullmatch(rf"(?:CRPIX|CRVAL|CDELT|CTYPE){axis}([A-Z]?)", name) for name in header)
    return sorted({f"CRPIX{axis}{found[1]}" for found in described if found})


def is_table(hdu: Any) -> bool:
    """Whether an image extension is a distortion table, which belongs to another image's coordinates."""
    return hdu.name.upper() in ("WCSDVARR", "D2IMARR")


def descriptive(fits: Any, hdus: Any, hdu: Any, plane: tuple[int, ...]) -> Any:
    """Return a header of the cards that describe `hdu`, inherited ones included, without those on storage.

    For a cube, `plane` is the NumPy index of the plane that is read, and the coordinates are moved to it.
    """
    kept, own = fits.Header(), _cards(hdu.header)
    names = {card.keyword for card in own} - set(_COMMENTARY) | {"EXTNAME", "EXTVER"}
    has_coordinates = any(_COORDINATES.fullmatch(name) for name in names)
    for card in _cards(hdus[0].header) if _inherits(hdus, hdu) else ():
        if card.keyword not in names and not (has_coordinates and _COORDINATES.fullmatch(card.keyword)):
            kept.append(card, end=True)
    for card in own:
        kept.append(card, end=True)
    for axis, index in enumerate(reversed(plane), 3):  # the plane becomes pixel 1 of its axis
        for key in reference_keys(kept, axis) + [f"LTV{axis}"] * (f"LTV{axis}" in kept) if index else ():
            with suppress(TypeError):
                kept[key] = kept.get(key, 0.0) - index
    return kept


def extras(fits: Any, hdus: Any, images: list[Any]) -> list[Extra]:
    """Return the tables that the coordinates of the exported `images` need, and name the rest as lost."""
    needed = set[str]().union(*(_needed_tables(hdu.header) for hdu in (hdus[0], *images)))
    exported, names = set(map(id, images)), {hdu.name for hdu in images}
    found, lost = [], []
    for other in hdus:
        if id(other) in exported or other.name == RECIPE:
            continue
        if other is hdus[0]:
            if not _inherits(hdus, images[0]) and _cards(other.header):
                found.append(Extra("primary FITS header"))
        elif other.name.upper() in needed and other.size <= _MAX_TABLE_BYTES:
            found.append(Extra("coordinate tables", "FITS", "extension", extension_bytes(fits, other)))
        elif not (other.is_image and len(other.shape) > 1 and other.name in names):  # those count as pages
            lost.append(other.name or "unnamed")
    found += map(Extra, listing("other FITS extensions", lost))
    stated, held = hdus[0].header.get("NEXTEND"), len(hdus) - 1
    if isinstance(stated, int) and stated > held:
        found.append(Extra(f"further extensions, as it describes {stated} and holds only {held}"))
    return found


def _needed_tables(header: Any) -> set[str]:
    needed = {str(header[key]).strip().upper() for key in header if re.fullmatch(r"PS\d+_0[A-Z]?", key)}
    if any(re.match(r"C[PQ]DIS\d", key) for key in header):
        needed.add("WCSDVARR")
    if any(re.match(r"D2IM|AXISCORR", key) for key in header):
        needed.add("D2IMARR")
    return needed


def is_auxiliary(header: str | None) -> bool:
    """Whether a header is that of errors, weights, flags or another map that goes with an image.

    ESO's HDUCLAS2 and the Rubin Observatory's EXTTYPE say so. Otherwise the name's first or last word does.
    """
    cards = (
        re.match(r"(EXTNAME|EXTTYPE|HDUCLAS2) *= *'([^']*)", card)
        for card in re.findall(".{80}", header or "")
    )
    stated = {card[1]: re.findall("[A-Z]+", card[2].upper()) for card in cards if card}
    for words in filter(None, map(stated.get, ("HDUCLAS2", "EXTTYPE", "EXTNAME"))):
        if _AUXILIARY.fullmatch(words[0]) or _AUXILIARY.fullmatch(words[-1]) or "".join(words) == "EXPMAP":
            return True
        if words in (["DATA"], ["IMAGE"]):
            break
    return False


def cropped(fits: Any, text: str, box: Box) -> tuple[str, list[str]]:
    """Return the header for `box`, whose rows are counted in the file's order, and the names of losses."""
    header = fits.Header.fromstring(text)
    for axis, letter, offset in ((2, "Y", box[0]), (1, "X", box[1])):
        steps = dict.fromkeys((*reference_keys(header, axis), f"LTV{axis}"), -offset)
        steps |= {key: offset for key in (f"CNPIX{axis}", f"{letter}ORGSUBF") if key in header}
        for key, step in steps.items():
            if isinstance(value := header.get(key, 0.0), int | float):
                header[key] = value + step
    header.update({key: size for key, size in (("IMAGEH", box[2]), ("IMAGEW", box[3])) if key in header})
    sections = [key for key, value in header.items() if "SEC" in key and _SECTION.fullmatch(str(value))]
    for key in sections:
        header.remove(key, ignore_missing=True, remove_all=True)
    return header.tostring(), listing("detector sections", sections)


def extension_bytes(fits: Any, hdu: Any) -> bytes:
    """Return the bytes of an extension as a file holds them, without a primary header in front."""
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(file, output_verify="ignore")
    return file.getvalue()[2880:]


def declares_mosaic(header: Any) -> bool:
    """Whether any of the cards that capture programs use declares a 2 × 2 colour filter array."""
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
    """Whether the primary header applies to `hdu`. One without data does, whatever INHERIT says."""
    return hdu is not hdus[0] and (hdu.header.get("INHERIT") is True or not hdus[0].size)


def _cards(header: Any) -> list[Any]:
    """Return the cards that stay true when the pixels are stored in another way."""
    cards = []
    for card in header.copy().cards:
        with suppress(Exception):  # a card beyond repair
            card.verify("silentfix")
            if card.image.strip() and not _STORAGE.fullmatch(card.keyword):
                cards.append(card)
    return cards
