"""What the tags of a TIFF page say of it: pixel size, calibration, map coordinates and captions."""

import json
import re
from contextlib import suppress
from typing import Any, BinaryIO

from deblur_app.files.formats import imagej, no_data, ome
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.source import Source
from deblur_app.files.formats.tiff_pages import TiffPages
from deblur_app.files.metadata import exif, iptc
from deblur_app.files.metadata.extras import Extra, listing
from deblur_app.files.metadata.tiff_tags import IPTC, PHOTOSHOP, TEXT, XMP, Field, read_tags

_CFA_SIZE, _CFA_PATTERN, _GDAL_METADATA = 33421, 33422, 42112
_CARRIED = {
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), "map coordinates"),
    **dict.fromkeys((286, 287), "position on the page"),
    **dict.fromkeys((_CFA_SIZE, _CFA_PATTERN), "colour filter pattern"),
    _GDAL_METADATA: "GDAL metadata",
}
_HANDLED = {XMP, IPTC, PHOTOSHOP, 32995, 32996, 32997, 32998, 34675, 50674, *exif.DESCRIPTIVE, *_CARRIED}
_HANDLED |= {no_data.TAG, imagej.BYTE_COUNTS, imagej.METADATA}
_FIRST_PRIVATE = 32768
_STATISTICS = re.compile(rb'<Item name="STATISTICS_[^<]*</Item>')
"""GDAL's cached minimum, maximum and mean, which it computes again if they are missing."""
IMAGEJ_UNITS = {"um": "µm", "micron": "µm", "microns": "µm", "\\u00B5m": "µm", "\\u00C5": "Å", "inch": "in"}
_IMAGEJ_LAYOUT = re.compile(r"ImageJ|images|channels|slices|frames|hyperstack|mode|loop|min|max")
_IMAGEJ_VALUES = re.compile(r"cf|c\d|vunit|zeroclip")


def describe(decoded: Decoded, source: Source, page: Any) -> None:
    """Add the metadata of `page` to `decoded`. In a stack, the first page holds those of all pages."""
    pages = source.once(TiffPages)
    file, first = pages.file, pages.first
    blocks = {
        tag: item.data
        for one in (first, page)
        for tag, item in read_tags(file, (XMP, IPTC, PHOTOSHOP), one.offset).items()
        if isinstance(item, Field)
    }
    records, paths = iptc.unwrapped(blocks.get(PHOTOSHOP, b""))
    own = blocks.get(IPTC, b"")  # some programs wrap it here too
    decoded.xmp = blocks.get(XMP)
    decoded.iptc = (iptc.unwrapped(own)[0] if own.startswith(b"8BIM") else own) or records
    decoded.extras += paths + _tags(page, file) + pages.losses(page)
    is_whole = source.in_stack or pages.count == 1
    decoded.extras += source.once(_imagej_extras) if is_whole else imagej.extras(first, source.page)
    if _CFA_PATTERN in page.tags or page.photometric == 32803:
        decoded.mosaic = page.tags.valueof(_CFA_SIZE, (2, 2)) == (2, 2)
        decoded.measured = True
    resolution = resolution_of(page)
    if resolution and page.resolutionunit in (2, 3, 4, 5):
        decoded.dpi = exif.valid_dpi(*resolution, {2: 1, 3: 2.54, 4: 25.4, 5: 25400}[page.resolutionunit])
    unit = _description(decoded, source, page)
    if resolution and unit in ome.MICRONS:
        decoded.dpi = exif.valid_dpi(*resolution, 25400 / ome.MICRONS[unit])
    if resolution and (unit or (not decoded.dpi and (resolution[0] != resolution[1] or resolution[0] > 1e6))):
        turned = (decoded.orientation or 1) > 4
        code = int(page.resolutionunit) if page.resolutionunit in (2, 3, 4, 5) else 1  # 1 is no unit
        data = json.dumps([resolution[:: -1 if turned else 1], code]).encode()
        decoded.extras.append(Extra("" if decoded.dpi else "pixel size", "TIFF", "resolution", data))


def is_measurement(first: Any) -> bool:
    """Whether the file comes from software for microscopes."""
    return first.is_imagej or first.is_ome or first.is_stk or first.is_lsm


def _imagej_extras(source: Source) -> list[Extra]:
    return imagej.extras(source.once(TiffPages).first, None)


def resolution_of(page: Any) -> tuple[float, float] | None:
    """Return the pixels per unit across and down that `page` states, if they are plausible."""
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        (x, x_unit), (y, y_unit) = page.tags[282].value, page.tags[283].value
        if min(x, y, x_unit, y_unit) > 0 and max(x / x_unit, y / y_unit) < 2**32:
            return x / x_unit, y / y_unit
    return None


def _tags(page: Any, file: BinaryIO) -> list[Extra]:
    """Return the page's special tags as extras. Those that give positions are lost if the page is turned."""
    upright, found = page.tags.valueof(exif.ORIENTATION, 1) == 1, []
    stored = read_tags(file, _CARRIED, page.offset)
    for tag in page.tags:
        if name := _CARRIED.get(tag.code):
            found.append(Extra(name))
            of_counts = tag.code == _GDAL_METADATA
            with suppress(TypeError, ValueError):
                value = tag.value
                if isinstance(item := stored.get(tag.code), Field) and item.kind == TEXT:
                    value = _STATISTICS.sub(b"", item.data)  # as bytes, which the GeoTIFF keys count
                value = list(value) if isinstance(value, bytes) else value
                data = json.dumps([tag.code, int(tag.dtype), tag.count, value], default=list).encode()
                if upright or of_counts:
                    found[-1] = Extra(name, "TIFF", "tag", data, of_counts)
    private = {tag.name for tag in page.tags if tag.code >= _FIRST_PRIVATE and tag.code not in _HANDLED}
    return [*found, *map(Extra, listing("private TIFF tags", sorted(private)))]


def _description(decoded: Decoded, source: Source, page: Any) -> str | None:
    """Read a description that is meant for programs. Returns ImageJ's unit of length."""
    pages = source.once(TiffPages)
    first, text = pages.first, pages.first.description
    if first.is_ome:
        decoded.extras.append(Extra("OME metadata"))
        with suppress(*ome.UNREADABLE):
            if about := pages.ome:
                decoded.composite |= about.channels(page.index) > 1
                if size := about.pixel_size(page.index):
                    decoded.dpi = exif.valid_dpi(25400 / size[0], 25400 / size[1])
                xml = about.of_stack if source.in_stack else about.of_plane(page.index)
                renumbered = source.in_stack and pages.count != len(pages.directories)
                if xml and decoded.turn <= 4 and not renumbered:
                    decoded.extras[-1] = Extra("OME metadata", "TIFF", "ome", xml)
    elif first.is_imagej:
        entries = imagej.entries(text)
        decoded.composite |= entries.get("mode") == "composite" and page.bitspersample > 8
        for key, value in entries.items():
            if not _IMAGEJ_LAYOUT.fullmatch(key):
                of_counts = bool(_IMAGEJ_VALUES.fullmatch(key))
                name = "calibration of values" if of_counts else "ImageJ calibration"
                decoded.extras.append(Extra(name, "TIFF", "imagej", f"{key}={value}\n".encode(), of_counts))
        unit = entries.get("unit")
        return IMAGEJ_UNITS.get(unit or "", unit)
    elif text.startswith(("{", "<?xml")) and not re.fullmatch(r'\{("(shape|axes|truncated)":[^:]*)+\}', text):
        decoded.extras.append(Extra("description"))
    return None
