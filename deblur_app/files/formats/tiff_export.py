"""Writing TIFF."""

import itertools
import json
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from deblur_app.engine.runtime import threads
from deblur_app.files.formats import imagej, no_data, ome
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.metadata import exif, xmp
from deblur_app.files.metadata.extras import data_for
from deblur_app.files.metadata.tiff_tags import IPTC, TEXT, XMP, Tags, byte_order, directory_bytes

MAX_CLASSIC_BYTES = 4_000_000_000
"""Larger images are written as BigTIFF, without EXIF."""


def write(file: BinaryIO, image: Encoded) -> None:
    """Write one page with deflate compression, which current readers all know. The recipe goes into XMP."""
    import tifffile

    samples = image.samples
    order: Any = byte_order(image.exif or b"")  # some EXIF values cannot be swapped
    tifffile.imwrite(
        file,
        samples,
        byteorder=order,
        bigtiff=samples.nbytes > MAX_CLASSIC_BYTES,
        compression="adobe_deflate",
        compressionargs={"level": 3},
        maxworkers=threads.cores(),
        predictor=samples.dtype.kind != "f",  # ImageJ cannot read the predictor for floats
        buffersize=1 << 24,
        **_metadata(image, order),
    )
    if tags := exif.descriptive(image.exif or b""):
        _append(file, tags, order)


def write_stack(file: BinaryIO, pages: Iterator[Encoded], count: int) -> None:
    """Write `count` pages uncompressed and contiguous, as ImageJ expects. The first holds the metadata."""
    import tifffile

    first = next(pages)
    order: Any = byte_order(first.exif or b"")
    is_big = count * first.samples.nbytes > MAX_CLASSIC_BYTES
    samples = (page.samples for page in itertools.chain([first], pages))
    layout: dict[str, Any] = {"shape": (count, *first.samples.shape), "dtype": first.samples.dtype}
    tifffile.imwrite(file, samples, byteorder=order, bigtiff=is_big, **layout | _metadata(first, order))
    if not is_big and (tags := exif.descriptive(first.exif or b"")):
        _append(file, tags, order)


def _metadata(image: Encoded, order: str) -> dict[str, Any]:
    """Return the image's metadata as keyword arguments of `tifffile.imwrite`."""
    of_imagej = imagej.tags(image, order)
    tags = [_tag(*json.loads(data)) for data in data_for(image.extras, "tag")] + of_imagej
    is_tinted = any(tag[0] == imagej.COLOUR_MAP for tag in tags)
    if image.no_data is not None:
        tags.append((no_data.TAG, TEXT, 0, f"{image.no_data:.17g}", False))
    blocks = {XMP: xmp.with_recipe(image.xmp, image.recipe), IPTC: image.iptc}
    tags += [(tag, 1 if tag == XMP else 7, len(data), data, True) for tag, data in blocks.items() if data]
    rgb = image.colours == 3 and not image.composite
    extras = ["unspecified"] * (0 if rgb else image.colours - 1) + ["unassalpha"] * image.has_alpha
    options: dict[str, Any] = {
        "photometric": "rgb" if rgb else "minisblack",
        "planarconfig": "contig" if image.samples.ndim == 3 else None,
        "extrasamples": extras or None,
        "iccprofile": image.icc_profile,
        "metadata": None,
        "software": False,
        "extratags": tags,
    }
    if image.dpi:
        options |= {"resolution": image.dpi, "resolutionunit": "inch"}
    for data in data_for(image.extras, "resolution"):  # in the unit of the input's description
        resolution, unit = json.loads(data)
        options |= {"resolution": tuple(resolution), "resolutionunit": unit}
    if (lines := data_for(image.extras, "imagej")) or of_imagej or is_tinted:
        options["description"] = b"ImageJ=1.11a\n" + b"".join(lines)
    for xml in data_for(image.extras, "ome"):
        options["description"] = ome.with_sample_type(xml, image.samples.dtype)
    return options


def _tag(code: int, kind: int, count: int, value: Any) -> tuple[int, int, int, Any, bool]:
    """Return a tag for `extratags`. Tifffile takes text that is not ASCII only as bytes."""
    if kind == TEXT:
        value = value.encode() if isinstance(value, str) else bytes(value)
    return code, kind, count, value, code != imagej.COLOUR_MAP  # every page has the colours


def _append(file: BinaryIO, tags: Tags, order: str) -> None:
    """Tifffile writes no EXIF, so append the tags and a new first directory that lists old and new."""
    start = _aligned_end(file)
    file.write(directory_bytes(tags, order, start))
    file.seek(4)
    (first,) = struct.unpack(order + "I", file.read(4))
    entries = _entries(file, start, order) | _entries(file, first, order)
    following, merged = file.read(4), _aligned_end(file)
    file.write(struct.pack(order + "H", len(entries)))
    file.write(b"".join(entries[tag] for tag in sorted(entries)) + following)
    file.seek(4)
    file.write(struct.pack(order + "I", merged))


def _aligned_end(file: BinaryIO) -> int:
    file.write(bytes(file.seek(0, 2) % 2))
    return file.tell()


def _entries(file: BinaryIO, directory: int, order: str) -> dict[int, bytes]:
    file.seek(directory)
    entries = [file.read(12) for _ in range(*struct.unpack(order + "H", file.read(2)))]
    return {struct.unpack_from(order + "H", entry)[0]: entry for entry in entries}
