"""JPEG export. The recipe goes into comment segments."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from deblur_app.files.formats import gain_map, jpeg_segments, pillow
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif
from deblur_app.files.metadata.extras import data_for

MAX_EXIF = 65533 - len(exif.PREFIX) - 64
"""The most bytes of EXIF that fit in a segment, leaving room to add a resolution."""


def write(file: BinaryIO, image: Encoded) -> None:
    """Write a JPEG without chroma subsampling, which would blur the colours again."""
    import imageio.v3 as iio

    options: dict[str, Any] = {"quality": image.quality, "subsampling": 0, "icc_profile": image.icc_profile}
    block = image.exif
    if image.dpi and all(1 <= dpi <= 65535 and abs(dpi - round(dpi)) < 1e-3 * dpi for dpi in image.dpi):
        options["dpi"] = image.dpi
    elif image.dpi:  # JFIF holds only small whole numbers
        block = exif.with_resolution(block, image.dpi)
    if block:
        options["exif"] = exif.PREFIX + block
    # In memory first: writing to a real file, Pillow can overlook a full disk.
    data, position = iio.imwrite("<bytes>", image.samples, plugin="pillow", extension=".jpg", **options), 2
    while 0xE0 <= data[position + 1] <= 0xEF:
        position += 2 + int.from_bytes(data[position + 2 : position + 4])
    attached = next(iter(data_for(image.extras, gain_map.KEY)), None)
    if attached:
        image = replace(image, xmp=gain_map.announced(image.xmp, attached))
    head = data[:position] + b"".join(jpeg_segments.to_write(image))
    file.write(head)
    file.write(gain_map.index(len(head), len(data) - position, attached) if attached else b"")
    file.write(data[position:])
    file.write(attached or b"")


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, or None."""
    with Source(path) as source:
        return pillow.with_image(source, lambda image: jpeg_segments.recipe(image.applist))
