"""EXIF blocks, held as bare TIFF structures without JPEG's "Exif" prefix."""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

ORIENTATION, EXIF_IFD, GPS_IFD, INTEROP_IFD = 274, 34665, 34853, 40965
PREFIX = b"Exif\0\0"
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_WIDTH, _HEIGHT, _MAKER_NOTE = 40962, 40963, 37500
_DESCRIPTIVE = {270, 271, 272, 305, 306, 315, 33432, EXIF_IFD, GPS_IFD}
"""The tags of a first directory that describe the photograph and not its storage."""
_INTEGERS = {3: "H", 4: "I", 13: "I"}


def bare(block: bytes | None) -> bytes | None:
    """`block` without a prefix, or None if it is not EXIF."""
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
    """Dots per inch."""
    with suppress(Exception):
        tags = _parsed(block)
        return valid_dpi(
            tags[_X_RESOLUTION], tags[_Y_RESOLUTION], {2: 1, 3: 2.54}[tags.get(_RESOLUTION_UNIT, 2)]
        )
    return None


def valid_dpi(x: Any, y: Any, per_inch: float = 1) -> tuple[float, float] | None:
    """Dots per inch from dots per unit, or None for the zeros and nonsense that files hold."""
    dpi = float(x) * per_inch, float(y) * per_inch
    return dpi if all(math.isfinite(value) and value > 0 for value in dpi) else None


def with_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes | None:
    """For formats whose only place for a resolution is EXIF."""
    if resolution(block) != dpi:
        with suppress(Exception):
            tags = _parsed(block)
            tags.update({_X_RESOLUTION: dpi[0], _Y_RESOLUTION: dpi[1], _RESOLUTION_UNIT: 2})
            return bare(tags.tobytes())
    return block


def from_tiff(path: Path, directory: int | None = None) -> bytes | None:
    """The photographic tags of a TIFF-like file, from the directory at that offset or else the first."""
    from PIL import Image

    with suppress(Exception), path.open("rb") as file:
        tags = Image.Exif()
        tags.load_from_fp(file)
        if directory is not None:
            file.seek(0)
            tags.load_from_fp(file, directory)
        kept = _descriptive(tags)
        if str(kept.get(270, "")).startswith(("{", "<?xml", "ImageJ=")):
            del kept[270]  # describes the layout of this file and would mislead readers of another
        if set(kept) - {305}:
            return bare(kept.tobytes())
    return None


def for_tiff(block: bytes, offset: int = 8) -> bytes | None:
    """A little-endian directory of the photographic tags, to be placed at `offset` in a file."""
    with suppress(Exception):
        return _descriptive(_parsed(block)).tobytes(offset)[len(PREFIX) + 8 :]
    return None


def without_maker_note(block: bytes) -> bytes | None:
    """A much smaller block."""
    with suppress(Exception):
        tags = _descriptive(_parsed(block))
        tags.get(EXIF_IFD, {}).pop(_MAKER_NOTE, None)
        return bare(tags.tobytes())
    return None


def _parsed(block: bytes | None) -> Any:
    from PIL import Image

    tags = Image.Exif()
    tags.load(block or b"")
    return tags


def _descriptive(tags: Any) -> Any:
    kept = _parsed(None)
    kept.endian = "<"
    for tag in _DESCRIPTIVE & set(tags):
        value = dict(tags.get_ifd(tag)) if tag in (EXIF_IFD, GPS_IFD) else tags[tag]
        if tag == EXIF_IFD and INTEROP_IFD in value:
            value[INTEROP_IFD] = dict(tags.get_ifd(INTEROP_IFD))
        if value:
            kept[tag] = value.encode("latin-1", "replace") if isinstance(value, str) else value
    return kept


def _start(block: bytes) -> tuple[str, int]:
    order = "<" if block[:2] == b"II" else ">"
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
