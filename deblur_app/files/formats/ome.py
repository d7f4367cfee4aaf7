"""OME-XML, for the one plane that a TIFF page holds or for a whole stack."""

import math
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np

MICRONS = {"m": 1e6, "cm": 1e4, "mm": 1e3, "µm": 1.0, "nm": 1e-3, "Å": 1e-4, "pm": 1e-6, "in": 25400.0}
"""The number of micrometres in each unit of length."""
_AXES = "ZCT"


def plane(description: str, page: int, samples: int) -> tuple[bytes, tuple[float, float] | None, int]:
    """The XML of the plane in directory `page`, its pixel size in microns, and how many channels it has.

    Raises ValueError, LookupError or SyntaxError if the description does not cover that page.
    """
    root = _parsed(description)
    image, pixels, place = _locate(root, page, samples)
    namespace = root.tag.removesuffix("OME")
    _keep(root, "Image", [image])
    for name in ("Plate", "Screen", "Dataset", "Project"):  # these point to the other images
        _keep(root, name, [])
    channels = pixels.findall("{*}Channel")
    count = samples if len(channels) == int(pixels.get("SizeC", 1)) else 1
    _keep(pixels, "Channel", channels := channels[place["C"] * count :][:count])
    planes = pixels.findall("{*}Plane")
    planes = [one for one in planes if all(int(one.get(f"The{axis}", 0)) == place[axis] for axis in _AXES)]
    _keep(pixels, "Plane", planes)
    for one in planes:
        one.attrib |= {f"The{axis}": "0" for axis in _AXES}
        _keep(one, "HashSHA1", [])
    _keep(pixels, "TiffData", [])
    pixels.insert(len(channels), ElementTree.Element(namespace + "TiffData", IFD="0", PlaneCount="1"))
    pixels.attrib |= {"SizeZ": "1", "SizeT": "1", "SizeC": str(samples)}
    return _written(root), _pixel_size(pixels), len(channels)


def stack(description: str, pages: int, samples: int) -> tuple[bytes, dict[str, int]]:
    """The XML for another file with the same pages, and the first image's axes, the fastest last.

    Raises as `plane` does, and also if the description covers planes in other files.
    """
    root = _parsed(description)
    pixels = _locate(root, 0, samples)[1]
    _locate(root, pages - 1, samples)
    for block in root.findall(".//{*}TiffData"):
        if (block.findtext("{*}UUID") or root.get("UUID")) != root.get("UUID"):
            raise ValueError("it spans several files")
        _keep(block, "UUID", [])
    for one in root.findall(".//{*}Plane"):
        _keep(one, "HashSHA1", [])
    sizes = dict(zip(pixels.attrib["DimensionOrder"][2:], _sizes(pixels, samples), strict=True))
    return _written(root), {axis: size for axis, size in reversed(sizes.items()) if size > 1}


def _parsed(description: str) -> Any:
    if "<!DOCTYPE" in description:
        raise ValueError("entities could expand without bound")
    return ElementTree.fromstring(description)


def _sizes(pixels: Any, samples: int) -> list[int]:
    """Return the number of pages along each axis, from the axis that changes fastest to the slowest."""
    order = pixels.attrib["DimensionOrder"][2:]
    return [max(1, int(pixels.get(f"Size{a}", 1)) // (samples if a == "C" else 1)) for a in order]


def _written(root: Any) -> bytes:
    """Return the XML as bytes, without the attributes that applied only to the file that it came from."""
    namespace = root.tag.removesuffix("OME")
    for pixels in root.findall(".//{*}Pixels"):
        for name in ("SignificantBits", "BigEndian", "Interleaved"):
            pixels.attrib.pop(name, None)
    root.attrib.pop("UUID", None)
    for element in root.iter():  # readers look for <OME> without a prefix
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)


def with_sample_type(xml: bytes, dtype: np.dtype) -> bytes:
    """`xml` for samples of another type."""
    name = {"float32": "float", "float64": "double"}.get(dtype.name, dtype.name)
    return re.sub(rb'(<Pixels\b[^<>]*? (?:Pixel)?Type=")\w*', rb"\g<1>" + name.encode(), xml)


def cropped(xml: bytes, box: tuple[int, int, int, int]) -> bytes:
    """Return `xml` for the part at top, left, height and width. Its regions of interest are dropped."""
    for name, size in ((b"Y", box[2]), (b"X", box[3])):
        xml = re.sub(rb'(<Pixels\b[^<>]*? Size%s=")\d*' % name, rb"\g<1>%d" % size, xml)
    return re.sub(rb"<ROIRef\b[^<>]*/>|<ROI\b.*?</ROI>", b"", xml, flags=re.DOTALL)


def _locate(root: Any, page: int, samples: int) -> tuple[Any, Any, dict[str, int]]:
    """The image and pixels of a directory, and its index along Z, C and T."""
    for image in root.findall("{*}Image"):
        for pixels in image.findall("{*}Pixels"):
            order, sizes = pixels.attrib["DimensionOrder"][2:], _sizes(pixels, samples)
            for block in pixels.findall("{*}TiffData"):
                if (block.findtext("{*}UUID") or root.get("UUID")) != root.get("UUID"):
                    continue  # it lies in another file
                count = block.get("PlaneCount", block.get("NumPlanes", 1 if "IFD" in block.attrib else 0))
                if 0 <= (index := page - int(block.get("IFD", 0))) < (int(count) or math.prod(sizes)):
                    first = [int(block.get(f"First{axis}", 0)) for axis in order]
                    index += int(np.ravel_multi_index(first, sizes, order="F"))
                    place = map(int, np.unravel_index(index, sizes, order="F"))
                    return image, pixels, dict(zip(order, place, strict=True))
    raise LookupError(page)


def _keep(parent: Any, name: str, kept: list[Any]) -> None:
    parent[:] = [child for child in parent if child.tag.rpartition("}")[2] != name or child in kept]


def _pixel_size(pixels: Any) -> tuple[float, float] | None:
    x, y = (
        float(pixels.get(f"PhysicalSize{axis}", 0))
        * MICRONS.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "XY"
    )
    return (x, y or x) if x > 0 else None
