"""IPTC records, and the Photoshop resources that wrap them in JPEG, PNG and some TIFF files."""

import struct

from deblur_app.files.metadata.extras import Extra

_IPTC = 0x0404
_PATHS = range(2000, 2998)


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
