"""EXIF blocks, held as bare TIFF structures without JPEG's "Exif" prefix."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from deblur_app.files.metadata.tiff_tags import (
    EXIF_IFD,
    GPS_IFD,
    RATIONAL,
    SHORT,
    Field,
    Tags,
    byte_order,
    directory_bytes,
    read_tags,
)

ORIENTATION = 274
PREFIX = b"Exif\0\0"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = _RESOLUTION = 282, 283, 296
_DESCRIPTION, _MAKE, _MODEL, _SOFTWARE, _DATE, _ARTIST, _COPYRIGHT = 270, 271, 272, 305, 306, 315, 33432
_WIDTH, _HEIGHT, _MAKER_NOTE = 40962, 40963, 37500
DESCRIPTIVE = {_DESCRIPTION, _MAKE, _MODEL, _SOFTWARE, _DATE, _ARTIST, _COPYRIGHT, EXIF_IFD, GPS_IFD}
DESCRIPTIVE |= {269, 285, 316}  # the names of the document, the page and the computer
DESCRIPTIVE |= {18246, 18249, *range(40091, 40096)}  # Windows' rating, title, comment and keywords
_INTEGERS = {3: "H", 4: "I", 13: "I"}


def without_prefix(block: bytes | None) -> bytes | None:
    """Return `block` without JPEG's prefix, or None if it is not EXIF."""
    block = bytes(block or b"").removeprefix(PREFIX)
    return block if block[:4] in (b"II*\0", b"MM\0*") else None


def orientation(block: bytes | None) -> int:
    """The orientation, 1 to 8; 1 where it is missing or unreadable."""
    with suppress(struct.error):
        for tag, code, position in _integers(block or b""):
            if tag == ORIENTATION:
                value = struct.unpack_from(code, block or b"", position)[0]
                return value if 1 <= value <= 8 else 1
    return 1


def upright(block: bytes, shape: tuple[int, ...]) -> bytes:
    """`block` for upright pixels of `shape`, with the outdated thumbnail unlinked.

    It is edited in place because makers' notes hold offsets that would not survive a move.
    """
    edited = bytearray(block)
    values = {ORIENTATION: 1, _WIDTH: shape[1], _HEIGHT: shape[0]}
    with suppress(struct.error):
        for tag, code, position in _integers(block):
            if tag in values:
                struct.pack_into(code, edited, position, values[tag])
    with suppress(struct.error):
        order, first = _start(block)
        count = struct.unpack_from(order + "H", block, first)[0]
        struct.pack_into("I", edited, first + 2 + 12 * count, 0)
    return bytes(edited)


def resolution(block: bytes | None) -> tuple[float, float] | None:
    """Return the horizontal and vertical pixels per inch that `block` states, or None."""
    block = without_prefix(block) or b""
    tags = read_tags(io.BytesIO(block), _RESOLUTION)
    order, data = byte_order(block), {tag: item.data for tag, item in tags.items() if isinstance(item, Field)}
    with suppress(KeyError, ZeroDivisionError, struct.error):
        x, x_unit, y, y_unit = struct.unpack(order + "4I", data[_X_RESOLUTION] + data[_Y_RESOLUTION])
        unit = struct.unpack(order + "H", data[_RESOLUTION_UNIT])[0] if _RESOLUTION_UNIT in data else 2
        return valid_dpi(x / x_unit, y / y_unit, {2: 1, 3: 2.54}[unit])
    return None


def valid_dpi(x: Any, y: Any, per_inch: float = 1) -> tuple[float, float] | None:
    """Convert pixels per unit to pixels per inch, or return None if a value is zero or implausible."""
    dpi = float(x) * per_inch, float(y) * per_inch
    return dpi if all(1e-3 < value < 2**31 for value in dpi) else None


def with_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes | None:
    """Return `block` with `dpi` written into it, for formats that have no other place for a resolution."""
    if resolution(block) == dpi:
        return block
    order, tags = byte_order(block or b""), descriptive(block or b"")
    for tag, value in zip((_X_RESOLUTION, _Y_RESOLUTION), dpi, strict=True):
        ratio = Fraction(value).limit_denominator(int(2**31 / max(value, 1)) or 1)
        tags[tag] = Field(RATIONAL, struct.pack(order + "II", *ratio.as_integer_ratio()))
    tags[_RESOLUTION_UNIT] = Field(SHORT, struct.pack(order + "H", 2))
    return _block(tags, order)


def from_tiff(path: Path, directory: int | None = None) -> bytes | None:
    """The photographic tags of a TIFF-like file, from the directory at that offset or else the first."""
    with path.open("rb") as file:
        head = file.read(2)
        tags = read_tags(file, DESCRIPTIVE, directory) if head in (b"II", b"MM") else {}
    text = tags.get(_DESCRIPTION)
    if isinstance(text, Field) and text.data.startswith((b"{", b"<?xml", b"<OME", b"ImageJ=", b"shape=")):
        del tags[_DESCRIPTION]  # describes the layout of this file and would mislead readers of another
    return _block(tags, byte_order(head)) if set(tags) - {_SOFTWARE} else None


def descriptive(block: bytes) -> Tags:
    """The tags that describe the photograph and not its storage."""
    return read_tags(io.BytesIO(block), DESCRIPTIVE)


def without_maker_note(block: bytes) -> bytes:
    """Return `block` without the camera maker's private notes, which are usually most of it."""
    tags = descriptive(block)
    if isinstance(photograph := tags.get(EXIF_IFD), dict):
        photograph.pop(_MAKER_NOTE, None)
    return _block(tags, byte_order(block))


def _block(tags: Tags, order: str) -> bytes:
    header = (b"MM" if order == ">" else b"II") + struct.pack(order + "HI", 42, 8)
    return header + directory_bytes(tags, order, 8)


def _start(block: bytes) -> tuple[str, int]:
    order = byte_order(block)
    return order, struct.unpack_from(order + "I", block, 4)[0]


def _integers(block: bytes, directory: int | None = None) -> Iterator[tuple[int, str, int]]:
    """Tag, struct code and position of each single integer in the first directory and its EXIF directory."""
    order, first = _start(block)
    start = first if directory is None else directory
    for index in range(struct.unpack_from(order + "H", block, start)[0]):
        entry = start + 2 + 12 * index
        tag, kind, count, value = struct.unpack_from(order + "HHII", block, entry)
        if tag == EXIF_IFD and directory is None:
            yield from _integers(block, value)
        elif count == 1 and kind in _INTEGERS:
            yield tag, order + _INTEGERS[kind], entry + 8
