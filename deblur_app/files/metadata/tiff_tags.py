"""TIFF directories, copied tag by tag. Pillow would guess new types, which libtiff then rejects."""

import struct
from collections.abc import Container, Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

EXIF_IFD, GPS_IFD, INTEROP_IFD = 34665, 34853, 40965
XMP, IPTC, PHOTOSHOP = 700, 33723, 34377
TEXT, SHORT, LONG, RATIONAL = 2, 3, 4, 5
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_BIG_SIZES = {16: 8, 17: 8, 18: 8}
_CHILDREN = {None: (EXIF_IFD, GPS_IFD), EXIF_IFD: (INTEROP_IFD,)}
_MAX_BYTES, _ENTRY_BYTES = 16 << 20, 12


class Field(NamedTuple):
    """A tag's type and its bytes, in the byte order of its file."""

    kind: int
    data: bytes


Tags: TypeAlias = dict[int, "Field | Tags"]


def byte_order(head: bytes) -> str:
    """Return the byte order of a TIFF structure that starts with `head`, as ">" or "<" for `struct`."""
    return ">" if head[:2] == b"MM" else "<"


class Entry(NamedTuple):
    """A tag in a directory. Its value takes `length` bytes from `start`, which may be beyond the file."""

    tag: int
    kind: int
    start: int
    length: int


class Structure:
    """The directories of a TIFF file or an EXIF block. A directory is named by its offset."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, file.seek(0, 2)
        head = self.read(0, 16).ljust(16, b"\0")
        self.order = byte_order(head)
        codes = ("Q", "HHQQ", "Q") if b"+" in head[2:4] else ("H", "HHII", "I")
        self._counter, self._entry, self._pointer = (struct.Struct(self.order + code) for code in codes)
        self.first: int = self._pointer.unpack_from(head, self._pointer.size)[0]

    def read(self, start: int, length: int) -> bytes:
        """Return those of the bytes that the file has."""
        self._file.seek(min(start, self.size))
        return self._file.read(min(length, self.size))

    def number(self, start: int, length: int) -> int:
        """Return the unsigned integer in these bytes."""
        return int.from_bytes(self.read(start, min(length, 8)), "big" if self.order == ">" else "little")

    def link(self, directory: int) -> int:
        """Return the position of the pointer to the next directory."""
        return directory + self._counter.size + self._entry.size * self.number(directory, self._counter.size)

    def following(self, directory: int) -> int | None:
        """Return the next directory, 0 after the last, or None if the file ends before it says which."""
        link, length = self.link(directory), self._pointer.size
        return self.number(link, length) if link + length <= self.size else None

    def entries(self, directory: int) -> Iterator[Entry]:
        """Yield the directory's tags, as far as the file goes."""
        first, step, room = directory + self._counter.size, self._entry.size, self._pointer.size
        table = self.read(first, min(self.link(directory) - first, step << 16))
        whole = self._entry.iter_unpack(table[: len(table) // step * step])
        for count, (tag, kind, number, offset) in enumerate(whole, 1):
            length = number * (_SIZES.get(kind) or _BIG_SIZES.get(kind, 0))
            yield Entry(tag, kind, offset if length > room else first + count * step - room, length)

    def tree(self, directory: int, parent: int | None = None) -> Iterator[Entry]:
        """Yield the tags of the directory, and of its EXIF directory with that one's own child."""
        children = {}
        for entry in self.entries(directory):
            yield entry
            if entry.tag in _CHILDREN.get(parent, ()) and entry.tag != GPS_IFD:
                children[entry.tag] = self.number(entry.start, entry.length)
        for tag, child in children.items():
            yield from self.tree(child, tag)


def read_tags(file: BinaryIO, wanted: Container[int], directory: int | None = None) -> Tags:
    """The `wanted` tags of the directory at that offset, or the first. Damaged tags are skipped."""
    structure, budget = Structure(file), _MAX_BYTES

    def walk(offset: int, parent: int | None) -> Tags:
        nonlocal budget
        tags: Tags = {}
        for tag, kind, start, length in structure.entries(offset):
            budget -= _ENTRY_BYTES
            if (parent is None and tag not in wanted) or length > min(budget, structure.size - start):
                continue
            if tag in _CHILDREN.get(parent, ()):
                if length and (child := walk(structure.number(start, length), tag)):
                    tags[tag] = child
            elif length and kind in _SIZES and tag not in (EXIF_IFD, GPS_IFD, INTEROP_IFD):
                budget -= length
                tags[tag] = Field(kind, structure.read(start, length))
        return tags

    return walk(structure.first if directory is None else directory, None)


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
