"""TIFF directories, copied tag by tag. Pillow would guess new types, which libtiff then rejects."""

import struct
from collections.abc import Container
from typing import BinaryIO, NamedTuple, TypeAlias

EXIF_IFD, GPS_IFD, INTEROP_IFD = 34665, 34853, 40965
XMP, IPTC, PHOTOSHOP = 700, 33723, 34377
SHORT, LONG, RATIONAL = 3, 4, 5
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_CHILDREN = {None: (EXIF_IFD, GPS_IFD), EXIF_IFD: (INTEROP_IFD,)}
_MAX_BYTES = 16 << 20


class Field(NamedTuple):
    """A tag's type and its bytes, in the byte order of its file."""

    kind: int
    data: bytes


Tags: TypeAlias = dict[int, "Field | Tags"]


def byte_order(head: bytes) -> str:
    """Return the byte order of a TIFF structure that starts with `head`, as ">" or "<" for `struct`."""
    return ">" if head[:2] == b"MM" else "<"


def read_tags(file: BinaryIO, wanted: Container[int], directory: int | None = None) -> Tags:
    """The `wanted` tags of the directory at that offset, or the first. Damaged tags are skipped."""
    size = file.seek(0, 2)
    file.seek(0)
    head = file.read(16).ljust(16, b"\0")
    order = byte_order(head)
    big = b"+" in head[2:4]
    counter, entry, pointer = (
        struct.Struct(order + code) for code in (("Q", "HHQ8s", "Q") if big else ("H", "HHI4s", "I"))
    )
    budget = _MAX_BYTES

    def fetch(start: int, length: int) -> bytes:
        nonlocal budget
        if start + length > size or length > budget:
            return b""
        budget -= length
        file.seek(start)
        return file.read(length)

    def walk(start: int, parent: int | None) -> Tags:
        tags: Tags = {}
        (count,) = counter.unpack(fetch(start, counter.size) or bytes(counter.size))
        for tag, kind, number, value in entry.iter_unpack(fetch(start + counter.size, count * entry.size)):
            if parent is None and tag not in wanted:
                continue
            if tag in _CHILDREN.get(parent, ()):
                if child := walk(
                    struct.unpack_from(order + ("I" if kind in _SIZES else "Q"), value.ljust(8))[0], tag
                ):
                    tags[tag] = child
            elif tag not in (EXIF_IFD, GPS_IFD, INTEROP_IFD):
                length = number * _SIZES.get(kind, 0)
                data = value[:length] if length <= len(value) else fetch(pointer.unpack(value)[0], length)
                if data:
                    tags[tag] = Field(kind, data)
        return tags

    return walk(pointer.unpack_from(head, pointer.size)[0] if directory is None else directory, None)


def directory_bytes(tags: Tags, order: str, offset: int) -> bytes:
    """A directory and its values, to be placed at the even `offset` of a classic TIFF structure."""
    entries, values = [], b""
    for tag, item in sorted(tags.items()):
        position = offset + 6 + 12 * len(tags) + len(values)
        if isinstance(item, dict):
            entries.append(struct.pack(order + "HHII", tag, LONG, 1, position))
            values += directory_bytes(item, order, position)
            continue
        inline = len(item.data) <= 4
        value = item.data if inline else struct.pack(order + "I", position)
        entries.append(
            struct.pack(order + "HHI4s", tag, item.kind, len(item.data) // _SIZES[item.kind], value)
        )
        values += b"" if inline else item.data + bytes(len(item.data) % 2)
    return struct.pack(order + "H", len(tags)) + b"".join(entries) + bytes(4) + values
