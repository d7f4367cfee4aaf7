"""Cutting a part out of a picture, so that the coordinates in its metadata stay true."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

from deblur_app.errors import DeblurError
from deblur_app.files.formats import fits, ome
from deblur_app.files.formats.fits_header import is_bottom_up, reference_keys
from deblur_app.files.metadata import exif
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Picture

Box = tuple[int, int, int, int]
"""The top row, left column, height and width of a rectangle, in pixels."""

_TIE_POINTS, _TRANSFORMATION, _POLYNOMIALS = 33922, 34264, 50844
_ON_THE_PAGE = 286, 287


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
    corner = len(picture.pixels) - box[0] - box[2] if is_bottom_up(picture.fits_header) else box[0], box[1]
    return replace(
        picture,
        pixels=pixels,
        alpha=None if picture.alpha is None else picture.alpha[region],
        exif=picture.exif and exif.upright(picture.exif, pixels.shape),
        fits_header=picture.fits_header and _moved_header(picture.fits_header, corner),
        extras=tuple(_moved_extras(picture, (*corner, *box[2:]))),
    )


def _moved_header(text: str, corner: tuple[int, int]) -> str:
    """Return the FITS header for a crop whose first stored row and column are `corner`."""
    header = fits.library().Header.fromstring(text)
    for axis, offset in ((2, corner[0]), (1, corner[1])):
        references = reference_keys(header, axis)
        for key, sign in [*((key, -1) for key in (*references, f"LTV{axis}")), (f"CNPIX{axis}", 1)]:
            if isinstance(value := header.get(key, 0.0 if sign < 0 else None), int | float):
                header[key] = value + sign * offset
    for key in ("DATASEC", "TRIMSEC", "BIASSEC"):
        header.remove(key, ignore_missing=True)
    return header.tostring()


def _moved_extras(picture: Picture, box: Box) -> Iterator[Extra]:
    """Yield the picture's extras as they apply to `box`, whose rows are counted in the file's order."""
    for extra in picture.extras:
        if extra.key == "tag":
            yield _moved_tag(extra, *box[:2])
        elif extra.key == "imagej" and (found := re.fullmatch(rb"([xy])origin=([-+.\deE]+)\n", extra.data)):
            origin = float(found[2]) - box[found[1] == b"x"]
            yield extra._replace(data=b"%sorigin=%r\n" % (found[1], origin))
        elif extra.key == "ome":
            yield extra._replace(data=ome.cropped(extra.data, box))
        elif extra.key == "extension":
            yield extra._replace(data=_moved_table(extra.data, box))
        else:
            yield extra
    for axis, offset in zip(b"yx", box, strict=False):
        name = bytes([axis]) + b"origin="
        calibrated = [extra for extra in picture.extras if extra.key == "imagej"]
        if offset and calibrated and not any(extra.data.startswith(name) for extra in calibrated):
            yield Extra("ImageJ calibration", "TIFF", "imagej", b"%s%d\n" % (name, -offset))


def _moved_table(data: bytes, box: Box) -> bytes:
    """Shift a FITS distortion table to the crop. Its CRVAL cards give its position in the image's pixels."""
    if not re.search(rb"EXTNAME = '(WCSDVARR|D2IMARR)", data[:28800]):
        return data

    def moved(card: re.Match[bytes]) -> bytes:
        value = float(card[2].replace(b"D", b"E")) - box[card[1] == b"1"]
        return (b"CRVAL%s  = %20.12G" % (card[1], value)).ljust(len(card[0]))

    return re.sub(rb"CRVAL([12])  = ( *[-+.\dED]+ *)(?<=.{30})", moved, data, count=2)


def _moved_tag(extra: Extra, top: int, left: int) -> Extra:
    code, kind, count, value = json.loads(extra.data)
    if code == _TIE_POINTS and count % 6 == 0:
        value[0::6], value[1::6] = [n - left for n in value[0::6]], [n - top for n in value[1::6]]
    elif code == _TRANSFORMATION and count == 16:
        for row in (0, 4, 8):
            value[row + 3] += value[row] * left + value[row + 1] * top
    elif code == _POLYNOMIALS and count > 3:
        value[2:4] = value[2] - top, value[3] - left
    elif code in (*_ON_THE_PAGE, _TIE_POINTS, _TRANSFORMATION, _POLYNOMIALS):
        return Extra(extra.name)
    return extra._replace(data=json.dumps([code, kind, count, value]).encode())
