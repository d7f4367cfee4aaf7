"""Camera RAW, developed plainly."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from deblur_app.errors import DeblurError
from deblur_app.files.failures import damaged, optional
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif, profiles, xmp
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.tiff_tags import IPTC, Field, read_tags

SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
"""The EXIF orientation for each of LibRaw's flips."""
_STDERR = threading.Lock()


def read(source: Source) -> Decoded:
    """Develop to 16-bit sRGB with the camera's white balance, and no brightening, denoising or sharpening."""
    rawpy = optional("rawpy", "Camera RAW files")
    source.check_page(1)
    try:
        with rawpy.RawPy() as raw:
            with _without_libraw_messages(), source.path.open("rb") as file:
                raw.open_buffer(file)
                source.check_size(raw.sizes.raw_height, raw.sizes.raw_width)
                raw.unpack()
            turned = _ORIENTATIONS[raw.sizes.flip & 7]
            samples = raw.postprocess(
                output_bps=16,
                use_camera_wb=True,
                no_auto_bright=True,
                adjust_maximum_thr=0,
                output_color=rawpy.ColorSpace.sRGB,
                gamma=(2.4, 12.92),
            )
    except rawpy.LibRawFileUnsupportedError:
        raise DeblurError(
            "The RAW file is damaged or its camera is not supported. Convert it to DNG or TIFF."
        ) from None
    except (rawpy.LibRawIOError, rawpy.LibRawDataError):
        raise damaged("its sensor data cannot be read") from None
    decoded = Decoded(samples, orientation=1, turned=turned, icc_profile=profiles.srgb(), developed=True)
    decoded.exif, decoded.xmp = exif.from_tiff(source.path), xmp.find(source.path.read_bytes())
    with source.path.open("rb") as file:
        records = read_tags(file, [IPTC]).get(IPTC) if decoded.exif else None
    decoded.iptc = records.data if isinstance(records, Field) else None
    decoded.extras += [Extra("EXIF data")] * (not decoded.exif)
    return decoded


@contextmanager
def _without_libraw_messages() -> Iterator[None]:
    """Drop what LibRaw prints to stderr about damage. Whatever else is written meanwhile is passed on."""

    def restore() -> None:
        os.dup2(original, 2)
        held.seek(0)
        with suppress(OSError):
            os.write(2, re.sub(rb"unknown file: .*\n", b"", held.read()))

    with _STDERR, ExitStack() as stack:
        with suppress(OSError):  # no stderr, or no room for a temporary file
            original = os.dup(2)
            stack.callback(os.close, original)
            held = stack.enter_context(tempfile.TemporaryFile())
            os.dup2(held.fileno(), 2)
            stack.callback(restore)
        yield
