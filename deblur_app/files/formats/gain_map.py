"""The gain map of an HDR JPEG: a second, appended JPEG that says how far to brighten each place.

Ultra HDR describes the map in XMP, ISO 21496-1 in a binary segment, and Apple in XMP of its own. The
description is inside the map and is passed on as it is. The first JPEG only announces the map, and lists
both images in a Multi-Picture Format (MPF) index.
"""

import io
import itertools
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from deblur_app.files.formats.jpeg_segments import XMP, segment
from deblur_app.files.metadata import xmp
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.geometry import Transform
from deblur_app.files.metadata.previews import holds_picture
from deblur_app.files.metadata.tiff_tags import LONG, Field, Tags, directory_bytes

KEY = "gain map"
_MPF, _ISO, _PROFILE = b"MPF\0", b"urn:iso:std:iso:ts:21496:-1\0", b"ICC_PROFILE\0"
SIGNATURES = (_MPF, _ISO, XMP)
"""A JPEG with no segment that starts like one of these has no gain map."""
_ULTRA_HDR, _APPLE = b"http://ns.adobe.com/hdr-gain-map/1.0/", b"aux:hdrgainmap"
_CONTAINER = "http://ns.google.com/photos/1.0/container/"
_APP2, _END, _UNDEFINED, _PRIMARY = 0xE2, 0xD9, 7, 0x030000
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")
_MAX_IMAGES = 16

Segments = list[tuple[int, bytes]]


def jpegs(data: bytes) -> Iterator[tuple[bytes, Segments]]:
    """Yield each complete JPEG in `data`, with the markers and bodies of its application segments.

    The MPF index is not used, because programs that edit metadata often leave its offsets wrong.
    """
    position = 0
    while (start := data.find(b"\xff\xd8\xff", position)) >= 0:
        position, segments = start + 2, []
        while (found := _MARKER.search(data, position)) and found[1][0] != _END:
            position = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
            if 0xE0 <= found[1][0] <= 0xEF:
                segments.append((found[1][0], data[found.end() + 2 : position]))
        if not found:
            return
        position = found.end()
        yield data[start:position], segments


def attachments(data: bytes, listed: int) -> list[Extra]:
    """Return the gain map in a JPEG file as an extra, and name the rest of the `listed` images as lost."""
    appended = itertools.islice(jpegs(data), 1, _MAX_IMAGES)
    found = next((image for image, segments in appended if _description(segments)), None)
    extras = [Extra("gain map", "JPEG", KEY, found)] if found else []
    return extras + [Extra("attached images")] * (listed > len(extras))


def moved(data: bytes, transform: Transform) -> bytes | None:
    """Return the gain map for the picture after `transform`, or None if it cannot be decoded.

    A map is often coarser than its picture. If a crop cuts through its pixels, it gets the picture's
    resolution, so that the two stay aligned exactly.
    """
    from PIL import Image, ImageOps

    with suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        image: Image.Image = Image.open(io.BytesIO(data), formats=["JPEG"])
        image.getexif()[0x0112] = transform.orientation
        image = ImageOps.exif_transpose(image)
        if transform.box:
            top, left, rows, columns = transform.box
            height, width = transform.shape
            x0, x1 = (x * image.width / width for x in (left, left + columns))
            y0, y1 = (y * image.height / height for y in (top, top + rows))
            is_aligned = all(edge.is_integer() for edge in (x0, x1, y0, y1))
            size = (int(x1 - x0), int(y1 - y0)) if is_aligned else (columns, rows)
            image = image.resize(size, Image.Resampling.BILINEAR, (x0, y0, x1, y1))
        segments = next(jpegs(data))[1]
        kept = _description(segments) + [one for one in segments if one[1].startswith(_PROFILE)]
        extra = b"".join(segment(*one) for one in kept if not holds_picture(one[1]))
        image.info.clear()
        image.save(file := io.BytesIO(), "JPEG", quality=95, subsampling=0, extra=extra)
        return file.getvalue()
    return None


def announced(packet: bytes | None, data: bytes) -> bytes | None:
    """Return the XMP `packet` of the picture to which the gain map `data` will be appended."""
    if not any(_ULTRA_HDR in body for _, body in next(jpegs(data))[1]):
        return packet
    items = "".join(
        '<rdf:li rdf:parseType="Resource">'
        f'<Container:Item Item:Semantic={item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in ('"Primary"', f'"GainMap" Item:Length="{len(data)}"')
    )
    return xmp.extended(
        packet,
        f'xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/" '
        f'xmlns:hdrgm="{_ULTRA_HDR.decode()}" hdrgm:Version="1.0"',
        f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>",
    )


def index(before: int, after: int, data: bytes) -> bytes:
    """Return the first JPEG's ISO and MPF segments, which point to the appended gain map `data`.

    That JPEG has `before` bytes in front of these segments and `after` bytes behind them.
    """
    versions = (body[: len(_ISO) + 4] for _, body in next(jpegs(data))[1] if body.startswith(_ISO))
    iso = b"".join(segment(_APP2, version) for version in versions)

    def mpf(size: int, offset: int) -> bytes:
        tags: Tags = {
            0xB000: Field(_UNDEFINED, b"0100"),
            0xB001: Field(LONG, (2).to_bytes(4)),
            0xB002: Field(_UNDEFINED, struct.pack(">3I4x3I4x", _PRIMARY, size, 0, 0, len(data), offset)),
        }
        return segment(_APP2, _MPF + b"MM\0*\0\0\0\x08" + directory_bytes(tags, ">", 8))

    rest = len(mpf(0, 0)) + after
    return iso + mpf(before + len(iso) + rest, rest - 4 - len(_MPF))  # the offset counts from "MM"


def _description(segments: Segments) -> Segments:
    """Return the segments that make an image a gain map."""
    return [
        (marker, body)
        for marker, body in segments
        if body.startswith(_ISO) or (body.startswith(XMP) and (_ULTRA_HDR in body or _APPLE in body))
    ]
