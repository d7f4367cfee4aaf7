"""Keeping a picture's metadata true when it is turned upright or cropped.

Whatever refers to a position follows the pixels, or is marked as lost so that an export reports it. After a
crop, nothing in the metadata shows what was cut away.
"""

import json
import re
import struct
from collections.abc import Callable
from dataclasses import replace

from deblur_app.files.formats import fits, fits_header, gain_map, imagej, ome, png
from deblur_app.files.metadata import exif, iptc, xmp_positions
from deblur_app.files.metadata.extras import Extra, data_for
from deblur_app.files.metadata.geometry import Transform
from deblur_app.files.metadata.previews import holds_picture
from deblur_app.files.picture import Picture

_TIE_POINTS, _TRANSFORMATION, _POLYNOMIALS = 33922, 34264, 50844
_ON_THE_PAGE = 286, 287
_PREVIEWS = Extra("embedded previews")


def moved(picture: Picture, transform: Transform) -> Picture:
    """Return `picture`, whose pixels have had `transform` applied, with metadata to match."""
    block, of_exif = exif.moved(picture.exif, transform) if picture.exif else (None, [])
    packet, of_xmp = xmp_positions.moved(picture.xmp, transform) if picture.xmp else (None, [])
    header, of_header, records, extras = picture.fits_header, list[str](), picture.iptc, picture.extras
    if transform.box:
        top, left, rows, columns = transform.box
        if fits_header.is_bottom_up(header):
            transform = replace(transform, box=(transform.shape[0] - top - rows, left, rows, columns))
        if header and transform.box:
            header, of_header = fits_header.cropped(fits.library(), header, transform.box)
        records = records and iptc.without_pictures(records)
        extras += _imagej_origins(extras, top, left)
    extras = tuple(new for old in extras for new in _MOVERS.get(old.key, _unmoved)(old, transform))
    extras += tuple(map(Extra, dict.fromkeys(of_exif + of_xmp + of_header)))
    return replace(picture, exif=block, xmp=packet, iptc=records, fits_header=header, extras=extras)


def _unmoved(extra: Extra, _: Transform) -> list[Extra]:
    return [extra]


def _imagej_origins(extras: tuple[Extra, ...], top: int, left: int) -> tuple[Extra, ...]:
    """Return the origins that a calibrated ImageJ picture leaves out for being 0, if a crop moves them."""
    lines = data_for(extras, "imagej")
    return tuple(
        Extra("ImageJ calibration", "TIFF", "imagej", name + b"0\n")
        for name, offset in ((b"yorigin=", top), (b"xorigin=", left))
        if offset and lines and not any(line.startswith(name) for line in lines)
    )


def _imagej_line(extra: Extra, transform: Transform) -> list[Extra]:
    if not (found := re.fullmatch(rb"([xy])origin=([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)\s*", extra.data)):
        return [extra]
    if not transform.box:
        return [Extra("ImageJ origin")]
    origin = float(found[2]) - transform.box[found[1] == b"x"]
    return [extra._replace(data=b"%sorigin=%r\n" % (found[1], origin))]


def _ome(extra: Extra, transform: Transform) -> list[Extra]:
    xml, lost = ome.moved(extra.data, transform.result)
    return [extra._replace(data=xml), *map(Extra, lost)]


def _gain_map(extra: Extra, transform: Transform) -> list[Extra]:
    data = gain_map.moved(extra.data, transform)
    return [extra._replace(data=data) if data else Extra(extra.name)]


def _png_offset(extra: Extra, transform: Transform) -> list[Extra]:
    if not transform.box or len(extra.data) != 9 or extra.data[8]:  # the last byte is 0 for pixels
        return [Extra(extra.name)]
    x, y = struct.unpack_from(">ii", extra.data)
    position = (min(n, 2**31 - 1) for n in (x + transform.box[1], y + transform.box[0]))
    return [extra._replace(data=struct.pack(">iix", *position))]


def _png_text(extra: Extra, transform: Transform) -> list[Extra]:
    stays = not transform.box or png.is_text_kept_in_crop(extra.key.encode(), extra.data)
    return [extra if stays else Extra("text that describes the uncropped picture")]


def _comment(extra: Extra, transform: Transform) -> list[Extra]:
    return [_PREVIEWS if transform.box and holds_picture(extra.data) else extra]


def _fits_table(extra: Extra, transform: Transform) -> list[Extra]:
    """Shift a FITS distortion table to the crop. Its CRVAL cards give its position in the image's pixels."""
    if not (box := transform.box) or not re.search(rb"EXTNAME = '(WCSDVARR|D2IMARR)", extra.data[:28800]):
        return [extra]

    def shifted(card: re.Match[bytes]) -> bytes:
        value = float(card[2].replace(b"D", b"E")) - box[card[1] == b"1"]
        return (b"CRVAL%s  = %20.12G" % (card[1], value)).ljust(len(card[0]))

    data = re.sub(rb"CRVAL([12])  = ( *[-+.\dED]+ *)(?<=.{30})", shifted, extra.data, count=2)
    return [extra._replace(data=data)]


def _tiff_tag(extra: Extra, transform: Transform) -> list[Extra]:
    """Shift map coordinates to the crop. The reader has already dropped those of a turned page."""
    code, kind, count, value = json.loads(extra.data)
    top, left = transform.box[:2] if transform.box else (0, 0)
    if code == _TIE_POINTS and count % 6 == 0:
        value[0::6], value[1::6] = [n - left for n in value[0::6]], [n - top for n in value[1::6]]
    elif code == _TRANSFORMATION and count == 16:
        for row in (0, 4, 8):
            value[row + 3] += value[row] * left + value[row + 1] * top
    elif code == _POLYNOMIALS and count > 3:
        value[2:4] = value[2] - top, value[3] - left
    elif code in (*_ON_THE_PAGE, _TIE_POINTS, _TRANSFORMATION, _POLYNOMIALS):
        return [Extra(extra.name)]
    return [extra._replace(data=json.dumps([code, kind, count, value]).encode())]


_MOVERS: dict[str, Callable[[Extra, Transform], list[Extra]]] = {
    "COM": _comment,
    "extension": _fits_table,
    gain_map.KEY: _gain_map,
    "imagej": _imagej_line,
    imagej.OVERLAYS: lambda extra, _: [Extra(extra.name)],
    "oFFs": _png_offset,
    "ome": _ome,
    "tag": _tiff_tag,
    **{kind.decode(): _png_text for kind in png.TEXTS},
}
"""What becomes of the extras with each key. The others say nothing of positions."""
