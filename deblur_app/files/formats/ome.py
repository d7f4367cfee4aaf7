"""OME-XML, for the one plane that a TIFF page holds or for a whole stack."""

import math
import re
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any
from xml.etree import ElementTree

import numpy as np

from deblur_app.files.metadata.previews import holds_picture

MICRONS = {"m": 1e6, "cm": 1e4, "mm": 1e3, "µm": 1.0, "nm": 1e-3, "Å": 1e-4, "pm": 1e-6, "in": 25400.0}
"""The number of micrometres in each unit of length."""
UNREADABLE = (ValueError, LookupError, SyntaxError, TypeError, AttributeError, OverflowError, RecursionError)
_AXES = "ZCT"
_STALE = {
    "regions of interest": rb"<(?:\w+:)?ROIRef\b[^<>]*/>|<((?:\w+:)?ROI)\b(?:[^<>]*/>|.*?</\1>)",
    "stage positions": rb' Position[XY](?:Unit)?="[^"]*"|<StageLabel\b[^<>]*/>',
    "attached files": rb"(?<=>)[^<>]++(?=</(?:\w+:)?BinData>)",
}


class Description:
    """The OME-XML `text` of the TIFF file called `name`, whose directories have these `samples` per pixel.

    It and its methods raise one of `UNREADABLE` if the XML is wrong or does not cover the page in question.
    """

    def __init__(self, text: str, name: str, samples: Sequence[int]) -> None:
        self._text, self._name, self._samples, root = text, name, samples, _parsed(text)
        self.root = root
        self.places: dict[int, tuple[int, dict[str, int]]] = {}
        """For each directory, the number of its image (often a stage position), and its Z, C and T."""
        self.declared = 0
        """The number of directories that the file should have."""
        self._pixels = [image.find("{*}Pixels") for image in root.findall("{*}Image")]
        self._channels = [len(pixels.findall("{*}Channel")) for pixels in self._pixels]
        for number, pixels in enumerate(self._pixels):
            for block in pixels.findall("{*}TiffData"):
                if self._is_here(block, root):
                    self._add(number, block)

    def pixel_size(self, page: int) -> tuple[float, float] | None:
        """The width and the height of a pixel in micrometres, if they are stated."""
        pixels = self._pixels[self.places[page][0]]
        x, y = (
            float(pixels.get(f"PhysicalSize{axis}", 0))
            * MICRONS.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
            for axis in "XY"
        )
        return (x, y or x) if x > 0 else None

    def channels(self, page: int) -> int:
        """The number of channels in one page. The samples of an RGB channel count as one."""
        number = self.places[page][0]
        return (
            self._samples[page] if self._channels[number] == int(self._pixels[number].get("SizeC", 1)) else 1
        )

    def axes(self) -> dict[str, int]:
        """The lengths of the axes along which the pages lie, the fastest last. P counts the images.

        It is empty unless the pages fill that grid in order.
        """
        sizes = {"P": len({number for number, _ in self.places.values()})}
        sizes |= reversed(_sizes(self._pixels[self.places[0][0]], self._samples[0]).items())
        if math.prod(sizes.values()) != len(self._samples):
            return {}
        places = (self.places[page][1] for page in range(len(self._samples)))
        in_order = all(
            dict(zip(list(sizes)[1:], index[1:], strict=True)) == place
            for index, place in zip(np.ndindex(*sizes.values()), places, strict=True)
        )
        return {axis: size for axis, size in sizes.items() if size > 1 and in_order}

    def of_plane(self, page: int) -> bytes:
        """The XML for a file that holds only the plane in directory `page`."""
        root, (number, place), count = _parsed(self._text), self.places[page], self.channels(page)
        image, namespace = root.findall("{*}Image")[number], root.tag.removesuffix("OME")
        pixels = image.find("{*}Pixels")
        _keep_images(root, [image])
        _keep(pixels, "Channel", channels := pixels.findall("{*}Channel")[place["C"] * count :][:count])
        planes = pixels.findall("{*}Plane")
        planes = [one for one in planes if all(int(one.get(f"The{a}", 0)) == place[a] for a in _AXES)]
        _keep(pixels, "Plane", planes)
        for one in planes:
            one.attrib |= {f"The{axis}": "0" for axis in _AXES}
        _keep(pixels, "TiffData", [])
        pixels.insert(len(channels), ElementTree.Element(namespace + "TiffData", IFD="0", PlaneCount="1"))
        pixels.attrib |= {"SizeZ": "1", "SizeT": "1", "SizeC": str(self._samples[page])}
        return _written(root)

    @cached_property
    def of_stack(self) -> bytes | None:
        """The XML for another file with the same pages, or None if one of its images spans several files."""
        root, numbers = _parsed(self._text), {number for number, _ in self.places.values()}
        _keep_images(root, [image for n, image in enumerate(root.findall("{*}Image")) if n in numbers])
        for block in root.findall(".//{*}TiffData"):
            if not self._is_here(block, root):
                return None
            _keep(block, "UUID", [])
        return _written(root) if len(self.places) == len(self._samples) else None

    def _is_here(self, block: Any, root: Any) -> bool:
        link = block.find("{*}UUID")
        return link is None or link.text in (None, root.get("UUID")) or link.get("FileName") == self._name

    def _add(self, number: int, block: Any) -> None:
        """Record the directories that one TiffData element assigns to the image of that `number`."""
        start = max(int(block.get("IFD", 0)), 0)
        sizes = _sizes(self._pixels[number], self._samples[min(start, len(self._samples) - 1)])
        lengths, count = list(sizes.values()), block.get("PlaneCount", block.get("NumPlanes"))
        first = int(np.ravel_multi_index([int(block.get(f"First{a}", 0)) for a in sizes], lengths, order="F"))
        left = math.prod(lengths) - first
        end = start + min(int(count or "IFD" in block.attrib) or left, left)
        self.declared = max(self.declared, end)
        for page in range(start, min(end, len(self._samples))):
            place = map(int, np.unravel_index(first + page - start, lengths, order="F"))
            self.places.setdefault(page, (number, dict(zip(sizes, place, strict=True))))


def _parsed(description: str) -> Any:
    if "<!DOCTYPE" in description:
        raise ValueError("entities could expand without bound")
    return ElementTree.fromstring(description)


def _sizes(pixels: Any, samples: int) -> dict[str, int]:
    """Return the number of pages along each axis, from the axis that changes fastest to the slowest."""
    order = pixels.attrib["DimensionOrder"][2:]
    if sorted(order) != sorted(_AXES):
        raise ValueError(order)
    return {a: max(1, int(pixels.get(f"Size{a}", 1)) // (samples if a == "C" else 1)) for a in order}


def _written(root: Any) -> bytes:
    """Return the XML as bytes, without the attributes that applied only to the file that it came from."""
    namespace = root.tag.removesuffix("OME")
    for pixels in root.findall(".//{*}Pixels"):
        for name in ("SignificantBits", "BigEndian", "Interleaved"):
            pixels.attrib.pop(name, None)
    for plane in root.findall(".//{*}Plane"):
        _keep(plane, "HashSHA1", [])
    root.attrib.pop("UUID", None)
    for element in root.iter():  # readers look for <OME> without a prefix
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)


def with_sample_type(xml: bytes, dtype: np.dtype) -> bytes:
    """`xml` for samples of another type."""
    name = {"float32": "float", "float64": "double"}.get(dtype.name, dtype.name)
    return re.sub(rb'(<Pixels\b[^<>]*? (?:Pixel)?Type=")\w*', rb"\g<1>" + name.encode(), xml)


@lru_cache(maxsize=1)  # every page of a stack carries the same XML
def with_voxel(xml: bytes, voxel: tuple[float, float, float]) -> bytes:
    """`xml` for voxels of these sides along z, y and x, in micrometres, which is OME's default unit."""
    sizes = "".join(f' PhysicalSize{axis}="{side:.9g}"' for axis, side in zip("ZYX", voxel, strict=True))

    def restated(tag: re.Match[bytes]) -> bytes:
        return b"<Pixels" + sizes.encode() + re.sub(rb' PhysicalSize[XYZ](?:Unit)?="[^"]*"', b"", tag[1])

    return re.sub(rb"<Pixels\b([^<>]*)", restated, xml)


@lru_cache(maxsize=1)
def moved(xml: bytes, shape: tuple[int, int]) -> tuple[bytes, tuple[str, ...]]:
    """Return `xml` for a cropped or mirrored picture of `shape`, and the names of what had to be dropped.

    A stage position cannot be moved, because OME says neither which pixel it refers to nor which way the
    stage's axes run in the picture. An attached file may be an overview of what was cut away.
    """
    for name, size in zip((b"Y", b"X"), shape, strict=True):
        xml = re.sub(rb'(<Pixels\b[^<>]*? Size%s=")\d*' % name, rb"\g<1>%d" % size, xml)
    lost = []
    for what, pattern in _STALE.items():
        xml, count = re.subn(pattern, b"", xml, flags=re.DOTALL)
        lost += [what] * bool(count)
    stripped = re.sub(rb">([^<]{64,})<", lambda text: b"><" if holds_picture(text[1]) else text[0], xml)
    return stripped, (*lost, *["embedded previews"] * (stripped != xml))


def _keep_images(root: Any, images: list[Any]) -> None:
    if len(images) < len(root.findall("{*}Image")):
        _keep(root, "Image", images)
        for name in ("Plate", "Screen", "Dataset", "Project"):  # these point to the other images
            _keep(root, name, [])


def _keep(parent: Any, name: str, kept: list[Any]) -> None:
    wanted = set(kept)
    parent[:] = [child for child in parent if child.tag.rpartition("}")[2] != name or child in wanted]
