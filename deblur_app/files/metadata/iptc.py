"""IPTC records, and the Photoshop resources that wrap them in JPEG, PNG and some TIFF files."""

import struct

from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.previews import holds_picture

_IPTC = 0x0404
_PATHS = range(2000, 2998)
_PREVIEW = (200, 201, 202)


def unwrapped(resources: bytes) -> tuple[bytes | None, list[Extra]]:
    """Return the IPTC records in Photoshop's `resources`, or None, and an extra if they hold paths.

    Records that have no wrapper are returned as they are.
    """
    if resources.startswith(b"\x1c"):
        return resources, []
    found, position = {}, 0
    while resources.startswith(b"8BIM", position) and position + 12 <= len(resources):
        number, name_length = struct.unpack_from(">HB", resources, position + 4)
        start = position + 12 + name_length // 2 * 2
        length = int.from_bytes(resources[start - 4 : start])
        found[number] = resources[start : start + length]
        position = start + length + length % 2
    return found.get(_IPTC) or None, [Extra("Photoshop paths")] * any(number in _PATHS for number in found)


def wrapped(records: bytes) -> bytes:
    """Return IPTC `records` wrapped as a Photoshop resource."""
    return struct.pack(">4sHHI", b"8BIM", _IPTC, 0, len(records)) + records + bytes(len(records) % 2)


def without_pictures(records: bytes) -> bytes:
    """Return the envelope and the captions among IPTC `records`. The others hold or measure a picture."""
    kept, position = [], 0
    while records.startswith(b"\x1c", position) and position + 5 <= len(records):
        record, dataset, length = struct.unpack_from(">BBH", records, position + 1)
        end = position + 5 + (length & 0x7FFF)
        if length & 0x8000:  # those bytes were only the length of a long value
            end += int.from_bytes(records[position + 5 : end])
        if record <= 2 and dataset not in _PREVIEW and not holds_picture(records[position:end]):
            kept.append(records[position:end])
        position = end
    return b"".join(kept)
