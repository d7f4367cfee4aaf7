"""HEIC and AVIF, at their full depth."""

import math
import re
import struct

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.failures import damaged, optional
from deblur_app.files.formats import common
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif, profiles
from deblur_app.files.metadata.extras import Extra

_MAX_SEQUENCE_VALUES = 500_000_000
"""A deep sequence is decoded whole, at two bytes a value."""


def read_heic(source: Source) -> Decoded:
    """Read one image of a HEIC file, counting the primary image first. The decoder turns it upright."""
    _check_length(source.content())
    heif = optional("pi_heif", "HEIC files").open_heif(
        source.content(), convert_hdr_to_8bit=False, hdr_to_16bit=False
    )
    source.check_page(len(heif))
    image = sorted(heif, key=lambda image: not image.info["primary"])[source.page]
    source.check_size(*image.size[::-1])
    samples, info = np.array(image), image.info  # a view would outlive the decoder's memory
    decoded = Decoded(
        *split_alpha(samples),
        premultiplied=image.premultiplied_alpha,
        maximum=2 ** info["bit_depth"] - 1,
        orientation=1,
        turned=exif.orientation(exif.without_prefix(info.get("exif"))),
        lossy=True,
        icc_profile=info.get("icc_profile"),
        xmp=info.get("xmp"),
        exif=info.get("exif"),
        dpi=exif.resolution(info.get("exif")),
        pages=len(heif),
    )
    if codes := info.get("nclx_profile"):
        _apply_codes(decoded, codes["color_primaries"], codes["transfer_characteristics"])
    if info.get("depth_images") or info.get("aux"):
        decoded.extras.append(Extra("gain map, depth map or video"))
    return decoded


def _check_length(data: bytes) -> None:
    """Refuse a file whose box of image data is cut short. The decoder would still read the first images."""
    position = 0
    while position + 16 <= len(data):
        size, kind, long_size = struct.unpack_from(">I4sQ", data, position)
        position += max(long_size if size == 1 else size or len(data) - position, 8)  # 0 is "to the end"
        if kind == b"mdat" and position > len(data):
            raise damaged("it ends too soon")


def read_avif(source: Source) -> Decoded:
    """Read one image of an AVIF file. Pillow gives the metadata and 8 bits, and imagecodecs any more."""
    data, decoded = source.content(), common.read(source)
    flags, codes = source.once(_avif_boxes)
    if flags:  # of the picture, or only of its gain map or thumbnail
        _read_full_depth(decoded, source, 4095 if flags[0] & 0x20 else 1023)
    if codes:
        _apply_codes(decoded, *struct.unpack(">HH", codes[1]))
    if b"tmap" in data[: int.from_bytes(data[:4])]:
        decoded.extras.append(Extra("gain map, depth map or video"))
    return decoded


def _avif_boxes(source: Source) -> tuple[list[int], re.Match[bytes] | None]:
    """Return the flags of each image that has more than 8 bits, and the colour codes if there are any."""
    flags = [found[0] for found in re.findall(rb"av1C\x81.(.)", source.content(), re.DOTALL)]
    return [one for one in flags if one & 0x40], re.search(rb"colrnclx(....)", source.content(), re.DOTALL)


def _avif_sequence(source: Source) -> Array:
    """Decode every frame, because imagecodecs 2026.3.6 overruns its buffer if asked for one."""
    import imagecodecs

    return imagecodecs.avif_decode(source.content())


def _read_full_depth(decoded: Decoded, source: Source, maximum: int) -> None:
    """Replace the 8-bit samples of `decoded` by those of the file's own depth."""
    if decoded.pages > 1 and 4 * decoded.pages * math.prod(decoded.samples.shape[:2]) > _MAX_SEQUENCE_VALUES:
        decoded.extras.append(Extra("full depth, as so long a sequence is read at 8 bits"))
        return
    samples = source.once(_avif_sequence)
    if samples.itemsize > 1:
        decoded.samples, decoded.alpha = split_alpha(samples[source.page] if decoded.pages > 1 else samples)
        decoded.maximum = maximum


def _apply_codes(decoded: Decoded, primaries: int, transfer: int) -> None:
    """Describe the colours by the H.273 code points, unless the file has a profile."""
    if not decoded.icc_profile:
        grey = np.atleast_3d(decoded.samples).shape[2] == 1
        decoded.icc_profile = profiles.from_cicp(primaries, transfer, grey)
        if (extra := profiles.cicp_extra(primaries, transfer)).name:
            decoded.extras.append(extra)
