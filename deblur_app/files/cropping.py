"""Cutting a part out of a picture, so that the coordinates in its metadata stay true."""

from dataclasses import replace

from deblur_app.errors import DeblurError
from deblur_app.files.formats.fits_header import is_bottom_up
from deblur_app.files.metadata.geometry import Box as Box
from deblur_app.files.metadata.geometry import Transform
from deblur_app.files.picture import Picture
from deblur_app.files.positions import moved


def crop_region(picture: Picture, box: Box | None) -> tuple[slice, slice]:
    """Return the slices of rows and columns that `box` covers, or the whole picture if it is None.

    Raises a `DeblurError` if the box reaches outside the picture, or would shift a mosaic's colour filters.
    """
    height, width = picture.pixels.shape[:2]
    top, left, rows, columns = box or (0, 0, height, width)
    if top + rows > height or left + columns > width:
        raise DeblurError(
            f"The crop ends at row {top + rows} and column {left + columns}, but the picture has {height} "
            f"rows and {width} columns. Give TOP,LEFT,HEIGHT,WIDTH inside it."
        )
    if picture.mosaic and (
        top % 2 or left % 2 or (is_bottom_up(picture.fits_header) and (height - rows) % 2)
    ):
        odd = height % 2 and is_bottom_up(picture.fits_header)
        remedy = "an even top and left, and an odd height" if odd else "even numbers"
        raise DeblurError(f"This crop would shift the mosaic's colour filters. Give {remedy}.")
    return slice(top, top + rows), slice(left, left + columns)


def cropped(picture: Picture, box: Box | None) -> Picture:
    """Return the part of `picture` inside `box`, with the coordinates in its metadata moved to match.

    Metadata whose positions cannot be moved are marked as lost, so that an export reports them.
    """
    region = crop_region(picture, box)
    pixels = picture.pixels[region]
    if box is None or pixels.shape == picture.pixels.shape:
        return picture
    part = replace(picture, pixels=pixels, alpha=None if picture.alpha is None else picture.alpha[region])
    return moved(part, Transform((len(picture.pixels), picture.pixels.shape[1]), box=box))
