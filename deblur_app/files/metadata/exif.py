"""EXIF blocks, held as bare TIFF structures without JPEG's "Exif" prefix."""

import io
import struct
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from deblur_app.files.metadata.geometry import Transform
from deblur_app.files.metadata.previews import holds_picture
from deblur_app.files.metadata.tiff_tags import (
    EXIF_IFD,
    GPS_IFD,
    PHOTOSHOP,
    RATIONAL,
    SHORT,
    XMP,
    Field,
    Structure,
    Tags,
    byte_order,
    directory_bytes,
    read_tags,
)

ORIENTATION = 274
PREFIX = b"Exif\0\0"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = _RESOLUTION = 282, 283, 296
_DESCRIPTION, _MAKE, _MODEL, _SOFTWARE, _DATE, _ARTIST, _COPYRIGHT = 270, 271, 272, 305, 306, 315, 33432
_WIDTHS, _HEIGHTS, _SUBJECT, _MAKER_NOTE = (256, 4097, 40962), (257, 4098, 40963), (37396, 41492), 37500
_PER_AXIS = (_X_RESOLUTION, _Y_RESOLUTION), (41486, 41487)
_PREVIEWS = {273, 279, 324, 325, 330, 513, 514, 20507, XMP, PHOTOSHOP, 37724, 50740}
"""The tags that point to an image, and the foreign blocks that may hold one."""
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
    structure = Structure(io.BytesIO(block or b""))
    for tag, kind, start, length in structure.entries(structure.first):
        if tag == ORIENTATION and kind in _INTEGERS:
            return value if 1 <= (value := structure.number(start, length)) <= 8 else 1
    return 1


def upright(block: bytes, shape: tuple[int, ...]) -> bytes:
    """`block` for upright pixels of `shape`, with the outdated thumbnail unlinked.

    It is edited in place because makers' notes hold offsets that would not survive a move.
    """
    edited, structure = bytearray(block), Structure(io.BytesIO(block))
    values = {ORIENTATION: 1} | dict.fromkeys(_WIDTHS, shape[1]) | dict.fromkeys(_HEIGHTS, shape[0])
    for tag, kind, start, _ in structure.tree(structure.first):
        if tag in values and kind in _INTEGERS:
            with suppress(struct.error):
                struct.pack_into(structure.order + _INTEGERS[kind], edited, start, values[tag])
    with suppress(struct.error, OverflowError):
        struct.pack_into("I", edited, structure.link(structure.first), 0)
    return bytes(edited)


def moved(block: bytes, transform: Transform) -> tuple[bytes, list[str]]:
    """Return `block` with its sizes and the subject's position after `transform`, and the names of losses."""
    block, lost = _rebuilt(block, transform) if transform.box else (block, [])
    edited, structure = bytearray(block), Structure(io.BytesIO(block))
    places = {
        tag: slice(start, start + length)
        for tag, _, start, length in structure.tree(structure.first)
        if start + length <= len(block)
    }
    for place in (places[tag] for tag in _SUBJECT if tag in places):
        edited[place] = _subject(block[place], structure.order, transform) or block[place]
    for x, y in _PER_AXIS if transform.transposes else ():
        if x in places and y in places and len(block[places[x]]) == len(block[places[y]]):
            edited[places[x]], edited[places[y]] = block[places[y]], block[places[x]]
    return upright(bytes(edited), transform.result), lost


def _rebuilt(block: bytes, transform: Transform) -> tuple[bytes, list[str]]:
    """Return a new block of only those tags that cannot show or point at what a crop cuts away.

    Thumbnails stay behind, linked or not. So do makers' notes, whose private formats hold previews and the
    positions of faces. Apple's hold neither, and say how to apply a gain map.
    """
    order, lost = byte_order(block), []

    def kept(tags: Tags) -> Tags:
        for tag, item in list(tags.items()):
            if isinstance(item, dict):
                kept(item)
            elif tag in _SUBJECT and not _subject(item.data, order, transform):
                lost.append("subject position")
                del tags[tag]
            elif tag == _MAKER_NOTE and (not item.data.startswith(b"Apple iOS") or holds_picture(item.data)):
                lost.append("maker's notes")
                del tags[tag]
            elif tag in _PREVIEWS or holds_picture(item.data):
                del tags[tag]
        return tags

    return _block(kept(read_tags(io.BytesIO(block), range(1 << 16))), order), lost


def _subject(data: bytes, order: str, transform: Transform) -> bytes | None:
    """Return a subject's position after `transform`, or None if it is cut away or unreadable."""
    with suppress(struct.error, ValueError):
        code = f"{order}{len(data) // 2}H"
        return struct.pack(code, *transform.subject(struct.unpack(code, data)))
    return None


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
