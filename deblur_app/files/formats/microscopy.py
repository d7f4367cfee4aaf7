"""The voxel size and the optics of a z-stack, as OME-XML or ImageJ state them."""

import math
import re
from contextlib import suppress
from typing import Any, cast

from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.files.formats import imagej, ome
from deblur_app.files.formats.tiff_metadata import IMAGEJ_UNITS, resolution_of
from deblur_app.files.formats.tiff_pages import TiffPages

_IMMERSIONS = {"oil": 1.515, "water": 1.333, "waterdipping": 1.333, "air": 1.0, "glycerol": 1.456}
_INFO_KEYS = {
    "na": r"lens ?na|numerical ?aperture|objective ?na",
    "wavelength": r"em(?:ission)? ?wavelength",
    "excitation": r"ex(?:citation)? ?wavelength",
    "immersion": r"refracti(?:ve|on) ?index",
}
"""What the importers of ImageJ call each value in the notes that they attach to a stack."""
_PLAUSIBLE = {"na": (0.01, 2), "wavelength": (100, 3000), "excitation": (100, 3000), "immersion": (1, 2.5)}


def acquisition(file: TiffPages, page: int, channel: int) -> Acquisition:
    """Return what `file` says of the stack that `page` belongs to. Implausible values are left out.

    `channel` counts a page's samples too, from 0.
    """
    values: dict[str, float | None] = {}
    with suppress(*ome.UNREADABLE):
        values = (
            _of_ome(file.ome, file.page(page).index, channel) if file.ome else _of_imagej(file.first, channel)
        )
    limits = {name: _PLAUSIBLE.get(name, (1e-4, 1e4)) for name in values}
    kept = {name: one for name, one in values.items() if one and limits[name][0] <= one <= limits[name][1]}
    if kept.get("na", 0) >= kept.get("immersion", math.inf):
        del kept["immersion"]  # it is the specimen's, or a default
    return Acquisition(**cast(dict[str, Any], kept))


def _of_ome(about: ome.Description, page: int, channel: int) -> dict[str, float | None]:
    root, (number, place) = about.root, about.places[page]
    image = root.findall("{*}Image")[number]
    pixels, settings = image.find("{*}Pixels"), image.find("{*}ObjectiveSettings")
    lenses = root.findall("{*}Instrument/{*}Objective")
    lenses = [lens for lens in lenses if settings is None or lens.get("ID") == settings.get("ID")]
    lens = lenses[0] if len(lenses) == 1 else {}
    count = about.channels(page)
    channels = pixels.findall("{*}Channel")[place["C"] * count + channel % count :]
    values = {axis.lower(): _length(pixels, f"PhysicalSize{axis}", "µm") for axis in "ZYX"}
    for name, key in (("wavelength", "EmissionWavelength"), ("excitation", "ExcitationWavelength")):
        values[name] = 1000 * _length(channels[0], key, "nm") if channels else 0
    index = _number(None if settings is None else settings.get("RefractiveIndex"))
    immersion = _IMMERSIONS.get(lens.get("Immersion", "").lower())
    return {
        **values,
        "y": values["y"] or values["x"],
        "na": _number(lens.get("LensNA")),
        "immersion": index or immersion,
    }


def _of_imagej(first: Any, channel: int) -> dict[str, float | None]:
    if not first.is_imagej:
        return {}
    entries, values = imagej.entries(first.description), dict[str, float | None]()
    unit = entries.get("unit", "")
    z, y, x = (
        ome.MICRONS.get(IMAGEJ_UNITS.get(name, name), 0)
        for name in (entries.get("zunit", unit), entries.get("yunit", unit), unit)
    )
    if resolution := resolution_of(first):
        values = {"x": x / resolution[0], "y": y / resolution[1]}
    values["z"] = z * abs(_number(entries.get("spacing")))
    stored = first.tags.valueof(imagej.METADATA)
    info = str(stored.get("Info", "")) if isinstance(stored, dict) else ""
    channels = int(entries.get("channels", 1))
    for name, key in _INFO_KEYS.items():
        pattern = rf"\b(?:{key})(?: ?#?\d{{1,3}})?(?: \(nm\))? *[=:] *([\d.]{{1,20}})"
        found = [_number(text) for text in re.findall(pattern, info, re.IGNORECASE)]
        if len(found) == channels or (len(set(found)) == 1 and name in ("na", "immersion")):
            values[name] = found[channel % len(found)]
    return values


def _length(element: Any, name: str, usual_unit: str) -> float:
    """Return an attribute of `element` in micrometres, or 0."""
    return _number(element.get(name)) * ome.MICRONS.get(element.get(f"{name}Unit", usual_unit), 0)


def _number(text: str | None) -> float:
    with suppress(ValueError):
        return float(text or 0)
    return 0.0
