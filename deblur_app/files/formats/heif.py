"""HEIC and AVIF, at their full depth."""

import re
import struct

import numpy as np

from deblur_app.files import exif, profiles
from deblur_app.files.failures import optional
from deblur_app.files.formats import common
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.source import Source


def read_heic(source: Source) -> Decoded:
    """The primary image is the first page. The decoder has already turned it upright."""
    pi_heif = optional("pi_heif", "HEIC files")
    with source.path.open("rb") as file:
        heif = pi_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    source.check_page(len(heif))
    image = sorted(heif, key=lambda image: not image.info["primary"])[source.page]
    source.check_size(*image.size[::-1])
    samples, info = np.array(image), image.info  # a view would outlive the decoder's memory
    profile = info.get("icc_profile")
    if not profile and (codes := info.get("nclx_profile")):
        profile = profiles.from_cicp(
            codes["color_primaries"], codes["transfer_characteristics"], samples.ndim == 2
        )
    return Decoded(
        *split_alpha(samples),
        premultiplied=image.premultiplied_alpha,
        maximum=2 ** info["bit_depth"] - 1,
        orientation=1,
        lossy=True,
        icc_profile=profile,
        exif=info.get("exif"),
        dpi=exif.resolution(info.get("exif")),
        pages=len(heif),
    )


def read_avif(source: Source) -> Decoded:
    """Pillow reads the metadata and 8-bit pixels; deeper ones need another decoder."""
    import imagecodecs

    with source.path.open("rb") as file:
        header = file.read(1 << 20).partition(b"mdat")[0]
    configuration = re.search(rb"av1C\x81.(.)", header, re.DOTALL)
    flags = configuration[1][0] if configuration else 0
    if flags & 0x40:
        with common.opened(source.path) as image:
            source.check_size(image.height, image.width)
            source.check_page(image.n_frames)
            decoded = Decoded(
                *split_alpha(imagecodecs.avif_decode(source.path.read_bytes(), index=source.page)),
                maximum=4095 if flags & 0x20 else 1023,
                lossy=True,
                icc_profile=image.info.get("icc_profile"),
                exif=image.info.get("exif"),
                dpi=exif.resolution(image.info.get("exif")),
                pages=image.n_frames,
            )
    else:
        decoded = common.read(source)
    if not decoded.icc_profile and (codes := re.search(rb"colrnclx(....)", header, re.DOTALL)):
        primaries, transfer = struct.unpack(">HH", codes[1])
        decoded.icc_profile = profiles.from_cicp(
            primaries, transfer, np.atleast_3d(decoded.samples).shape[2] == 1
        )
    return decoded
