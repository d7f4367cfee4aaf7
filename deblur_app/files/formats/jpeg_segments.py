"""The JPEG segments that hold XMP, IPTC, comments and the recipe."""

import struct
from collections.abc import Iterator

from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.metadata import iptc, xmp
from deblur_app.files.metadata.extras import Extra, data_for

Segments = list[tuple[str, bytes]]
"""Names and bodies, as Pillow lists them."""
_APP1, _APP13, _COM = 0xE1, 0xED, 0xFE
XMP, _EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_PHOTOSHOP, _RECIPE = b"Photoshop 3.0\0", b"deblur-app recipe: "
_MAX_BODY_BYTES = 65400


def describe(decoded: Decoded, segments: Segments) -> None:
    """Add the XMP, the IPTC records and the comments in `segments` to `decoded`."""
    packet = next(iter(_bodies(segments, "APP1", XMP)), None)
    parts = sorted(part for part in _bodies(segments, "APP1", _EXTENSION) if packet and part[:32] in packet)
    decoded.xmp = xmp.joined(packet, b"".join(part[40:] for part in parts)) if packet and parts else packet
    decoded.iptc, paths = iptc.unwrapped(b"".join(_bodies(segments, "APP13", _PHOTOSHOP)))
    comments = (body for body in _bodies(segments, "COM") if not body.startswith(_RECIPE))
    decoded.extras += paths + [Extra("comments", "JPEG", "COM", body) for body in comments]
    decoded.extras += [Extra("content credentials")] * bool(_bodies(segments, "APP11", b"JP"))
    decoded.extras += [Extra("thermal data")] * bool(_bodies(segments, "APP1", b"FLIR"))


def to_write(image: Encoded) -> Iterator[bytes]:
    """Yield the segments, with their markers, that hold the metadata and the recipe of `image`."""
    if image.xmp:
        packet, extension = xmp.split(image.xmp, _MAX_BODY_BYTES)
        yield segment(_APP1, XMP + packet)
        head = _EXTENSION + xmp.digest(extension)
        for start, part in _parts(extension):
            yield segment(_APP1, head + struct.pack(">II", len(extension), start) + part)
    if image.iptc:
        yield from (segment(_APP13, _PHOTOSHOP + part) for _, part in _parts(iptc.wrapped(image.iptc)))
    yield from (segment(_COM, body) for body in data_for(image.extras, "COM"))
    yield from (segment(_COM, _RECIPE + part) for _, part in _parts((image.recipe or "").encode()))


def recipe(segments: Segments) -> str | None:
    """Return the recipe in the comment segments, or None."""
    return b"".join(_bodies(segments, "COM", _RECIPE)).decode() or None


def _bodies(segments: Segments, kind: str, prefix: bytes = b"") -> list[bytes]:
    return [body.removeprefix(prefix) for name, body in segments if name == kind and body.startswith(prefix)]


def _parts(data: bytes) -> Iterator[tuple[int, bytes]]:
    return ((start, data[start : start + _MAX_BODY_BYTES]) for start in range(0, len(data), _MAX_BODY_BYTES))


def segment(marker: int, body: bytes) -> bytes:
    """Return a segment with its marker and its length."""
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
