"""The sizes, regions and panorama areas in an XMP packet, after a turn or a crop.

Regions follow the Metadata Working Group's guidelines: they refer to the stored pixels, and one whose centre
is cut away is removed.
"""

import math
import re
from collections.abc import Callable
from typing import Any

from deblur_app.files.metadata import xmp
from deblur_app.files.metadata.geometry import CutAway, Transform
from deblur_app.files.metadata.previews import holds_picture

_EXIF, _TIFF = "http://ns.adobe.com/exif/1.0/", "http://ns.adobe.com/tiff/1.0/"
_SIZES = {
    _TIFF + "ImageLength": 0,
    _TIFF + "ImageWidth": 1,
    _EXIF + "PixelYDimension": 0,
    _EXIF + "PixelXDimension": 1,
}
_PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
_EDITS = re.compile(r"HasCrop|Crop.*|.*Corrections|Retouch.*|RedEye.*|Upright.*|Table_.*")
"""Camera Raw's settings that apply to a place in the picture."""
_OPTICS = re.compile(r"(Optical|Vignetting)Cent|PrincipalPoint|DewarpData|Foc(al|us)Point")
_UNREADABLE = (ArithmeticError, AttributeError, LookupError, ValueError)

Fields = dict[str, Any]
"""The attributes and elements of a structure, by their local names."""


def moved(packet: bytes, transform: Transform) -> tuple[bytes | None, list[str]]:
    """Return `packet` after `transform`, or None if nothing is left, and the names of what was dropped."""
    if (root := xmp.parsed(packet)) is None:
        return None, ["unreadable XMP data"]
    properties = list(xmp.properties(root))
    panorama = {item.localName: item for _, item in properties if item.namespaceURI == _PANORAMA}
    keeps_panorama, lost = _move_panorama(panorama, transform), list[str]()
    for owner, item in properties:
        if item.namespaceURI != _PANORAMA:
            loss = _move(item, transform, lost)
        else:
            loss = None if keeps_panorama and "InteriorRect" not in item.localName else "panorama area"
        if loss:
            xmp.remove(owner, item)
            lost.append(loss)
    return xmp.serialised(root) if any(xmp.properties(root)) else None, lost


def _move(item: Any, transform: Transform, lost: list[str]) -> str | None:
    """Edit one property. If it must be removed instead, return what to call it."""
    name = f"{item.namespaceURI}{item.localName}"
    if transform.box and (holds_picture(xmp.markup(item).encode()) or "makernote" in name.lower()):
        return "embedded previews"
    if item.namespaceURI.startswith(xmp.RAW_SETTINGS) and _EDITS.fullmatch(item.localName):
        return "Camera Raw crop and local edits"
    if _OPTICS.search(item.localName):
        return "optical centre and focus points"
    is_subject = name in (_EXIF + "SubjectArea", _EXIF + "SubjectLocation")
    try:
        if name in _SIZES:
            _set(item, transform.result[_SIZES[name]])
        elif is_subject:
            values = _items(item)
            for one, value in zip(values, transform.subject([int(_text(v)) for v in values]), strict=True):
                _set(one, value)
        elif item.localName in _REGIONS:
            lost += _move_regions(item, transform)
    except _UNREADABLE:
        return "subject position" if is_subject else "face and subject regions"
    return None


def _move_panorama(fields: Fields, transform: Transform) -> bool:
    """Move the area of the sphere that the picture covers, and tell whether that could be done.

    The area is that of the upright picture, and counts the pixels that it had before any resizing.
    """
    names = [f"CroppedArea{name}Pixels" for name in ("Top", "Left", "ImageHeight", "ImageWidth")]
    try:
        top, left, height, width = _numbers(fields, *names)
        rows, columns = transform.shape if transform.box else transform.result
        if not transform.box:
            return not transform.transposes or math.isclose(width / height, columns / rows, rel_tol=0.02)
        scales = (height / rows, width / columns) * 2
        area = [
            round(n + m * scale) for n, m, scale in zip((top, left, 0, 0), transform.box, scales, strict=True)
        ]
        if "FullPanoWidthPixels" in fields:
            area[1] %= round(float(_text(fields["FullPanoWidthPixels"])))
    except _UNREADABLE:
        return not transform.box
    _update(fields, dict(zip(names, area, strict=True)))
    return True


def _move_regions(item: Any, transform: Transform) -> list[str]:
    """Move each region in a list of them, and remove those that are cut away."""
    list_name, move = _REGIONS[item.localName]
    fields, lost = _fields(item), []
    if "AppliedToDimensions" in fields:
        size = _fields(fields["AppliedToDimensions"])
        if transform.transposes and _numbers(size, "h", "w") == [*transform.result] != [*transform.shape]:
            return []  # their writer had turned the picture upright
        _update(size, dict(zip("hw", transform.result, strict=True)))
    for region in _items(fields[list_name] if list_name else item):
        try:
            move(_fields(region), transform)
        except CutAway:
            region.parentNode.removeChild(region)
            lost.append("regions outside the crop")
    return lost


def _mwg_region(region: Fields, transform: Transform) -> None:
    """An area is a centre, with a width and a height, a diameter, or no size. ACDSee has two for a face."""
    for area in (_fields(item) for name, item in region.items() if name.endswith("Area")):
        relative = "unit" not in area or _text(area["unit"]) != "pixel"
        size = _numbers(area, "w", "h") if "w" in area else (0, 0)
        values = _rectangle(transform, relative, *_numbers(area, "x", "y"), *size)
        _update(area, dict(zip("xywh", values, strict=True)))
        if "d" in area and relative:
            _set(area["d"], float(_text(area["d"])) * min(transform.shape) / min(transform.result))


def _microsoft_region(region: Fields, transform: Transform) -> None:
    if "Rectangle" in region:  # a person may be named without one
        values = _from_corner(transform, True, *map(float, _text(region["Rectangle"]).split(",", 3)))
        _set(region["Rectangle"], ", ".join(f"{value:.6f}" for value in values))


def _iptc_region(region: Fields, transform: Transform) -> None:
    boundary = _fields(region["RegionBoundary"])
    relative, names = _text(boundary["rbUnit"]) != "pixel", ("rbX", "rbY", "rbW", "rbH")
    for shape in map(_fields, _items(boundary["rbVertices"])) if "rbVertices" in boundary else [boundary]:
        size = _numbers(shape, *names[2:]) if "rbW" in shape else (0, 0)
        values = _from_corner(transform, relative, *_numbers(shape, *names[:2]), *size)
        _update(shape, dict(zip(names, values, strict=True)))
    if "rbRx" in boundary and relative:
        _set(boundary["rbRx"], float(_text(boundary["rbRx"])) * transform.shape[1] / transform.result[1])


_REGIONS: dict[str, tuple[str, Callable[[Fields, Transform], None]]] = {
    "Regions": ("RegionList", _mwg_region),
    "RegionInfo": ("Regions", _microsoft_region),
    "ImageRegion": ("", _iptc_region),
}
"""For each property that holds regions: the field that lists them, if any, and how one is moved."""


def _rectangle(transform: Transform, relative: bool, *values: float) -> list[float]:
    """`Transform.rectangle`, for values in pixels or `relative` to the picture's sides."""
    before, after = (
        2 * (shape[::-1] if relative else (1, 1)) for shape in (transform.shape, transform.result)
    )
    pixels = transform.rectangle(*(value * side for value, side in zip(values, before, strict=True)))
    return [value / side for value, side in zip(pixels, after, strict=True)]


def _from_corner(transform: Transform, relative: bool, *values: float) -> list[float]:
    """`_rectangle`, for one that is given by its top left corner."""
    x, y, width, height = values
    x, y, width, height = _rectangle(transform, relative, x + width / 2, y + height / 2, width, height)
    return [x - width / 2, y - height / 2, width, height]


def _fields(node: Any) -> Fields:
    """RDF lets a structure's fields be attributes or elements, with or without a description round them."""
    found: Fields = {}
    for item in (*node.attributes.values(), *node.childNodes):
        is_wrapper = (item.namespaceURI, item.localName) == (xmp.RDF, "Description")
        if item.localName and item.prefix != "xmlns":
            found |= _fields(item) if is_wrapper else {item.localName: item}
    return found


def _items(node: Any) -> list[Any]:
    """The members of an array."""
    return [item for array in node.childNodes for item in array.childNodes if item.localName == "li"]


def _text(item: Any) -> str:
    return (item.value if item.nodeType == item.ATTRIBUTE_NODE else item.firstChild.data).strip()


def _numbers(fields: Fields, *names: str) -> list[float]:
    return [float(_text(fields[name])) for name in names]


def _set(item: Any, value: float | str) -> None:
    text = value if isinstance(value, str) else f"{value:.6f}".rstrip("0").rstrip(".")
    if item.nodeType == item.ATTRIBUTE_NODE:
        item.value = text
    else:
        item.firstChild.data = text


def _update(fields: Fields, values: dict[str, float]) -> None:
    for name in fields.keys() & values.keys():
        _set(fields[name], values[name])
