"""JPEG export. The recipe goes into comment segments."""

from pathlib import Path
from typing import Any, BinaryIO

from deblur_app.files import exif
from deblur_app.files.formats import common
from deblur_app.files.formats.encoded import Encoded

MAX_EXIF = 65533 - len(exif.PREFIX)
_RECIPE_KEY = b"deblur-app recipe: "
_SEGMENT = 65000


def write(file: BinaryIO, image: Encoded) -> None:
    """Without chroma subsampling, which would blur the colours again."""
    import imageio.v3 as iio

    options: dict[str, Any] = {"quality": image.quality, "subsampling": 0, "icc_profile": image.icc_profile}
    if image.exif:
        options["exif"] = exif.PREFIX + image.exif
    if image.dpi and all(1 <= value <= 65535 for value in image.dpi):
        options["dpi"] = image.dpi
    # In memory first: writing to a real file, Pillow can overlook a full disk.
    data, position = iio.imwrite("<bytes>", image.samples, plugin="pillow", extension=".jpg", **options), 2
    while 0xE0 <= data[position + 1] <= 0xEF:
        position += 2 + int.from_bytes(data[position + 2 : position + 4])
    file.write(data[:position])
    text = (image.recipe or "").encode()
    for start in range(0, len(text), _SEGMENT):
        comment = _RECIPE_KEY + text[start : start + _SEGMENT]
        file.write(b"\xff\xfe" + (len(comment) + 2).to_bytes(2) + comment)
    file.write(data[position:])


def recipe(path: Path) -> str | None:
    """The embedded recipe."""
    with common.opened(path) as image:
        parts = [body for name, body in image.applist if name == "COM" and body.startswith(_RECIPE_KEY)]
    return b"".join(part.removeprefix(_RECIPE_KEY) for part in parts).decode() or None
