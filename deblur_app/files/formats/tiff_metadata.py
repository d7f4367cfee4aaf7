"""What the tags of a TIFF page say of it: pixel size, calibration, map coordinates and captions."""

import json
import re
from contextlib import suppress
from typing import Any, BinaryIO

from deblur_app.files.formats import ome
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.metadata import exif, iptc
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.tiff_tags import IPTC, PHOTOSHOP, XMP, Field, read_tags

_CFA_SIZE, _CFA_PATTERN, _GDAL_METADATA, _GDAL_NO_DATA = 33421, 33422, 42112, 42113
_CARRIED = {
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), "map coordinates"),
    **dict.fromkeys((286, 287), "position on the page"),
    **dict.fromkeys((_CFA_SIZE, _CFA_PATTERN), "colour filter pattern"),
    _GDAL_METADATA: "GDAL metadata",
    _GDAL_NO_DATA: "no-data value",
}
_HANDLED = {XMP, IPTC, PHOTOSHOP, 32995, 32996, 32997, 32998, 34675, 50674, *exif.DESCRIPTIVE, *_CARRIED}
_FIRST_PRIVATE = 32768
_IMAGEJ_UNITS = {"um": "µm", "micron": "µm", "microns": "µm", "\\u00B5m": "µm", "\\u00C5": "Å", "inch": "in"}
_IMAGEJ_LAYOUT = re.compile(r"ImageJ|images|channels|slices|frames|hyperstack|mode|loop|min|max")
_IMAGEJ_VALUES = re.compile(r"cf|c\d|vunit|zeroclip")


def describe(decoded: Decoded, file: BinaryIO, page: Any, first: Any) -> None:
    """Add the metadata of `page` to `decoded`. In a stack, the `first` page holds those of all pages."""
    blocks = {
        tag: item.data
        for one in (first, page)
        for tag, item in read_tags(file, (XMP, IPTC, PHOTOSHOP), one.offset).items()
        if isinstance(item, Field)
    }
    records, paths = iptc.unwrapped(blocks.get(PHOTOSHOP, b""))
    decoded.xmp, decoded.iptc = blocks.get(XMP), blocks.get(IPTC) or records
    decoded.extras += paths + _tags(page)
    if _CFA_PATTERN in page.tags or page.photometric == 32803:
        decoded.mosaic = page.tags.valueof(_CFA_SIZE, (2, 2)) == (2, 2)
        decoded.measured = True
    resolution = _resolution(page)
    if resolution and page.resolutionunit in (2, 3, 4, 5):
        decoded.dpi = exif.valid_dpi(*resolution, {2: 1, 3: 2.54, 4: 25.4, 5: 25400}[page.resolutionunit])
    unit = _description(decoded, page, first)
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


def imagej_entries(description: str) -> dict[str, str]:
    """Return the key=value lines of an ImageJ description."""
    return dict(line.split("=", 1) for line in description.splitlines() if "=" in line)


def _resolution(page: Any) -> tuple[float, float] | None:
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        (x, x_unit), (y, y_unit) = page.tags[282].value, page.tags[283].value
        if min(x, y, x_unit, y_unit) > 0 and max(x / x_unit, y / y_unit) < 2**32:
            return x / x_unit, y / y_unit
    return None


def _tags(page: Any) -> list[Extra]:
    """Return the page's special tags as extras. Those that give positions are lost if the page is turned."""
    upright, found = page.tags.valueof(exif.ORIENTATION, 1) == 1, []
    for tag in page.tags:
        if name := _CARRIED.get(tag.code):
            found.append(Extra(name))
            of_counts = tag.code in (_GDAL_METADATA, _GDAL_NO_DATA)
            with suppress(TypeError, ValueError):
                value = list(tag.value) if isinstance(tag.value, bytes) else tag.value
                data = json.dumps([tag.code, int(tag.dtype), tag.count, value], default=list).encode()
                if upright or of_counts:
                    found[-1] = Extra(name, "TIFF", "tag", data, of_counts)
    private = {tag.name for tag in page.tags if tag.code >= _FIRST_PRIVATE and tag.code not in _HANDLED}
    if "IJMetadata" in private:
        found.append(Extra("ImageJ labels, colour tables and overlays"))
    if names := sorted(private - {"IJMetadata", "IJMetadataByteCounts"}):
        found.append(Extra(f"private TIFF tags ({', '.join(names[:4])}{', …' * (len(names) > 4)})"))
    return found


def _description(decoded: Decoded, page: Any, first: Any) -> str | None:
    """Read a description that is meant for programs. Returns ImageJ's unit of length."""
    text = first.description
    if first.is_ome:
        decoded.extras.append(Extra("OME metadata"))
        with suppress(ValueError, LookupError, SyntaxError, TypeError, RecursionError):
            xml, size, channels = ome.plane(text, page.index, page.samplesperpixel)
            decoded.composite |= channels > 1
            turned = (decoded.orientation or 1) > 4
            decoded.dpi = exif.valid_dpi(25400 / size[0], 25400 / size[1]) if size else decoded.dpi
            if not turned:
                decoded.extras[-1] = Extra("OME metadata", "TIFF", "ome", xml)
    elif first.is_imagej:
        entries = imagej_entries(text)
        decoded.composite |= entries.get("mode") == "composite" and page.bitspersample > 8
        for key, value in entries.items():
            if not _IMAGEJ_LAYOUT.fullmatch(key):
                of_counts = bool(_IMAGEJ_VALUES.fullmatch(key))
                name = "calibration of values" if of_counts else "ImageJ calibration"
                decoded.extras.append(Extra(name, "TIFF", "imagej", f"{key}={value}\n".encode(), of_counts))
        unit = entries.get("unit")
        return _IMAGEJ_UNITS.get(unit or "", unit)
    elif text.startswith(("{", "<?xml")) and not re.fullmatch(r'\{("(shape|axes|truncated)":[^:]*)+\}', text):
        decoded.extras.append(Extra("description"))
    return None
