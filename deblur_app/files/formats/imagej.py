"""What ImageJ keeps in a TIFF beside its calibration: colour tables, display ranges, labels and overlays."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.metadata.extras import Extra, data_for
from deblur_app.files.metadata.tiff_tags import SHORT

SETTINGS, OVERLAYS = "ImageJ settings", "ImageJ overlays"
"""The keys of extras that hold entries of the IJMetadata tag as JSON. Overlays refer to positions."""
_NAMES = {
    "LUTs": "channel colours",
    "Ranges": "",
    "Labels": "ImageJ labels",
    "Info": "ImageJ notes",
    "Properties": "ImageJ notes",
    "ROI": "ImageJ overlays",
    "Overlays": "ImageJ overlays",
}
"""The entries that an export keeps, and what a note calls each."""
BYTE_COUNTS, METADATA, COLOUR_MAP = 50838, 50839, 320


def entries(description: str) -> dict[str, str]:
    """Return the key=value lines of an ImageJ description."""
    return dict(line.split("=", 1) for line in description.splitlines() if "=" in line)


def extras(first: Any, page: int | None) -> list[Extra]:
    """Return the entries of the `first` page's IJMetadata tag that apply to `page`, or to the whole stack."""
    if METADATA not in first.tags:
        return []
    if not isinstance(stored := first.tags.valueof(METADATA), dict):
        return [Extra("unreadable ImageJ labels, colour tables and overlays")]
    found = []
    for key, value in stored.items():
        found.append(Extra(_NAMES.get(key, "other ImageJ data")))
        is_overlay = key in ("ROI", "Overlays")
        with suppress(TypeError, ValueError, ZeroDivisionError):
            if key in _NAMES and not (is_overlay and page is not None):  # it may belong to another page
                data = json.dumps({key: _part(key, value, page, first)}).encode()
                found[-1] = Extra(_NAMES[key], "TIFF", OVERLAYS if is_overlay else SETTINGS, data)
    return found


def _part(key: str, value: Any, page: int | None, first: Any) -> Any:
    """Return what `page` needs of one entry, as JSON values. Tifffile unwraps a list of one."""
    if key in ("Info", "Properties"):
        return value
    values = list(value) if isinstance(value, list | tuple) else [value]
    if page is not None:
        index = page if key == "Labels" else page % int(entries(first.description).get("channels", 1))
        length = 2 if key == "Ranges" else 1
        if first.samplesperpixel == 1 or key == "Labels":
            values = values[index * length :][:length]
    if key in ("Labels", "Ranges"):
        return [(str if key == "Labels" else float)(one) for one in values]
    return [bytes(memoryview(one)).hex() for one in values]


def tags(image: Encoded, order: Any) -> list[Any]:
    """Return the IJMetadata tags of `image`, as `extratags` for a TIFF of that byte `order`."""
    import tifffile

    blocks = data_for(image.extras, SETTINGS) + data_for(image.extras, OVERLAYS)
    stored = {key: value for data in blocks for key, value in json.loads(data).items() if value}
    for key in stored.keys() & {"LUTs", "ROI", "Overlays"}:
        stored[key] = [np.frombuffer(bytes.fromhex(one), np.uint8) for one in stored[key]]
        stored[key] = stored[key] if key == "LUTs" else [one.tobytes() for one in stored[key]]
    if "Ranges" in stored:
        factor, offset = image.calibration
        stored["Ranges"] = [(value - offset) / factor for value in stored["Ranges"]]
    return list(tifffile.imagej_metadata_tag(stored, order))


def colour_table(colours: Any) -> Extra:
    """Return the 3 × 256 16-bit `colours` that tint a picture of one channel, as an extra."""
    if np.shape(colours) != (3, 256):
        return Extra("colour table")
    tag = COLOUR_MAP, SHORT, np.size(colours), np.ravel(colours).tolist()
    return Extra("colour table", "TIFF", "tag", json.dumps(tag).encode())
