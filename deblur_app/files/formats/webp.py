"""WebP export. The recipe goes into XMP."""

from pathlib import Path
from typing import BinaryIO

from deblur_app.files.formats import pillow
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif, xmp


def write(file: BinaryIO, image: Encoded) -> None:
    """Write a WebP file, which is lossless at quality 100."""
    import imageio.v3 as iio

    lossless = image.quality == 100
    data = iio.imwrite(
        "<bytes>",
        image.samples,
        plugin="pillow",
        extension=".webp",
        lossless=lossless,
        quality=50 if lossless else image.quality,  # when lossless, this is the effort
        exact=True,
        icc_profile=image.icc_profile,
        exif=(exif.with_resolution(image.exif, image.dpi) if image.dpi else image.exif) or b"",
        xmp=xmp.with_recipe(image.xmp, image.recipe) or b"",
    )
    file.write(data)


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, or None."""
    with Source(path) as source:
        return pillow.with_image(source, lambda image: xmp.recipe_in(image.info.get("xmp")))
