"""The formats that Pillow reads: JPEG, WebP, GIF, BMP and a few rarer ones."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.bands import bands
from deblur_app.files.failures import damaged
from deblur_app.files.formats import colour_models, gain_map, jpeg_segments, pillow
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif, xmp
from deblur_app.files.metadata.extras import Extra

_GEO_JP2 = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")


def read(source: Source) -> Decoded:
    """Read one frame as a page. The previews and gain maps that cameras append to a JPEG are not pages."""
    return pillow.with_image(source, lambda image: _read_page(image, source))


def _read_page(image: Any, source: Source) -> Decoded:
    source.check_size(image.height, image.width)
    pages = _pages(image)
    if pages > 1 and image.format in ("GIF", "MPO") and not source.once(_ends_properly):
        raise damaged("it ends too soon")
    source.check_page(pages)
    image.seek(source.page)
    source.check_size(image.height, image.width)
    decoded = _jpeg2000(source.path, image) if image.format == "JPEG2000" else _decoded(image)
    decoded.pages, decoded.exif = pages, image.info.get("exif")
    decoded.dpi = _dpi(image)
    decoded.lossy = _is_lossy(image, source.path)
    _describe(decoded, image, source)
    return decoded


def _describe(decoded: Decoded, image: Any, source: Source) -> None:
    """Add the metadata that each format keeps in its own place."""
    decoded.xmp = image.info.get("xmp")
    if image.format in ("JPEG", "MPO"):
        jpeg_segments.describe(decoded, image.applist)
        if decoded.pages == 1 and any(body.startswith(gain_map.SIGNATURES) for _, body in image.applist):
            decoded.extras += gain_map.attachments(source.content(), _untyped_images(image))
        if not decoded.dpi and len(set(image.info.get("jfif_density", ()))) > 1:
            decoded.extras.append(Extra("pixel aspect ratio"))
    elif image.format in ("GIF", "JPEG2000"):
        data = source.content()
        decoded.xmp, has_map = source.once(_found_anywhere)
        decoded.extras += [Extra("comments")] * (image.format == "GIF" and "comment" in image.info)
        decoded.extras += [Extra("map coordinates")] * has_map
        if found := re.search(rb"(....)colr[\x02\x03]..", data[:4096], re.DOTALL):
            decoded.icc_profile = data[found.end() : found.start() + int.from_bytes(found[1])]
    elif image.format == "BMP":
        with source.path.open("rb") as file:
            head = file.read(138)
            if head[14:18] == b"|\0\0\0" and head[70:74] == b"DEBM":  # version 5, with a profile
                start, length = struct.unpack_from("<II", head, 126)
                file.seek(14 + start)
                decoded.icc_profile = file.read(min(length, 1 << 24))


def _found_anywhere(source: Source) -> tuple[bytes | None, bool]:
    """Return the file's XMP packet or None, and whether the file has GeoJP2 map coordinates."""
    return xmp.find(source.content()), _GEO_JP2 in source.content()


def _untyped_images(image: Any) -> int:
    """Count the appended images that a JPEG lists with no stated type, as gain maps and depth maps are."""
    entries = image.mpinfo[0xB002][1:] if image.format == "MPO" else ()
    return sum(entry["Attribute"]["MPType"] == "Undefined" for entry in entries)


def _ends_properly(source: Source) -> bool:
    """Whether a GIF or an MPO has all its frames. Pillow takes the end of a GIF's file for its trailer."""
    data = source.content()
    if not data.startswith(b"GIF"):
        return len(list(gain_map.jpegs(data))) >= pillow.with_image(source, _pages)

    def palette(flags: int) -> int:
        return (6 << (flags & 7)) * (flags >> 7)

    position = 13 + palette(data[10])
    while data[position : position + 1] in (b"!", b",") and position + 10 < len(data):
        position += 2 if data[position] == ord("!") else 11 + palette(data[position + 9])
        while position < len(data) and data[position]:
            position += 1 + data[position]
        position += 1
    return b";" in data[position : position + 11]


def _pages(image: Any) -> int:
    if image.format == "MPO":
        kinds = [entry["Attribute"]["MPType"] for entry in image.mpinfo[0xB002]]
        return len(kinds) if all(kind.startswith("Multi-Frame") for kind in kinds[1:]) else 1
    return getattr(image, "n_frames", 1)


def _decoded(image: Any) -> Decoded:
    image.load()
    profile = image.info.get("icc_profile")
    if image.mode == "CMYK":
        rgb, profile = colour_models.from_cmyk(_samples(image, "CMYK"), profile)
        return Decoded(rgb, icc_profile=profile, extras=[Extra("CMYK inks")])
    if image.mode.startswith("I"):
        return Decoded(np.asarray(image).astype(np.uint16), icc_profile=profile)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return Decoded(
        *split_alpha(_samples(image, mode + "A" * image.has_transparency_data)), icc_profile=profile
    )


def _samples(image: Any, mode: str) -> Array:
    """Convert to `mode` band by band. Converting the whole image would hold it in memory three times."""
    samples = np.empty((image.height, image.width, len(mode)), np.uint8)
    for rows in bands(samples):
        box = (0, rows.start, image.width, min(rows.stop, image.height))
        band = image.resize((image.width, box[3] - box[1]), 0, box)  # a crop, without Pillow's limit on size
        samples[rows] = np.atleast_3d(np.asarray(band if band.mode == mode else band.convert(mode)))
    return samples


def _jpeg2000(path: Path, image: Any) -> Decoded:
    """Read any depth but 8 bits with imagecodecs. Pillow would drop bits, or not scale white to white."""
    import imagecodecs

    data = path.read_bytes()
    bits = (data[data.index(b"\xff\x4f\xff\x51") + 42] & 127) + 1
    if bits == 8 or image.mode in ("CMYK", "P", "PA"):
        return _decoded(image)
    samples = imagecodecs.jpeg2k_decode(data)
    maximum = 2 ** (bits - (samples.dtype.kind == "i")) - 1
    return Decoded(*split_alpha(samples), maximum=maximum)


def _dpi(image: Any) -> tuple[float, float] | None:
    if "dpi" in image.info and (image.format not in ("JPEG", "MPO") or image.info.get("jfif_unit")):
        return exif.valid_dpi(*image.info["dpi"])
    return exif.resolution(image.info.get("exif"))  # Pillow makes up 72 dpi for a JPEG that states none


def _is_lossy(image: Any, path: Path) -> bool:
    if image.format != "WEBP":
        return image.format in ("JPEG", "MPO", "AVIF")
    with path.open("rb") as file:
        file.seek(12)
        while (header := file.read(8)) and header[:4] not in (b"VP8 ", b"VP8L"):
            length = 16 if header[:4] == b"ANMF" else int.from_bytes(header[4:], "little")
            file.seek(length + length % 2, 1)
    return header[:4] != b"VP8L"
