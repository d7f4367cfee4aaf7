"""Writing TIFF."""

import struct
from typing import Any, BinaryIO

from deblur_app.files import exif
from deblur_app.files.formats import xmp
from deblur_app.files.formats.encoded import Encoded

MAX_CLASSIC_BYTES = 4_000_000_000
"""Larger images are written as BigTIFF, without EXIF."""
_XMP = 700


def write(file: BinaryIO, image: Encoded) -> None:
    """Deflated, which every current reader understands. The recipe goes into XMP."""
    import tifffile

    samples = image.samples
    options: dict[str, Any] = {}
    if image.dpi:
        options |= {"resolution": tuple(min(value, 2**31) for value in image.dpi), "resolutionunit": "inch"}
    if image.recipe:
        packet = xmp.packet(image.recipe)
        options["extratags"] = [(_XMP, "B", len(packet), packet, True)]
    extras = ["unspecified"] * (0 if image.colours == 3 else image.colours - 1) + [
        "unassalpha"
    ] * image.has_alpha
    tifffile.imwrite(
        file,
        samples,
        byteorder="<",
        bigtiff=samples.nbytes > MAX_CLASSIC_BYTES,
        photometric="rgb" if image.colours == 3 else "minisblack",
        planarconfig="contig" if samples.ndim == 3 else None,
        extrasamples=extras or None,
        compression="adobe_deflate",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind != "f",  # ImageJ cannot read the predictor for floats
        iccprofile=image.icc_profile,
        metadata=None,
        software=False,
        buffersize=1 << 24,
        **options,
    )
    if image.exif:
        _append_exif(file, image.exif)


def _append_exif(file: BinaryIO, block: bytes) -> None:
    """Tifffile writes no EXIF, so append the tags and a new first directory that lists old and new."""
    start = _aligned_end(file)
    file.write(exif.for_tiff(block, start) or bytes(6))
    file.seek(4)
    (first,) = struct.unpack("<I", file.read(4))
    entries = _entries(file, start) | _entries(file, first)
    merged = _aligned_end(file)
    file.write(struct.pack("<H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries)) + bytes(4))
    file.seek(4)
    file.write(struct.pack("<I", merged))


def _aligned_end(file: BinaryIO) -> int:
    file.write(bytes(file.seek(0, 2) % 2))
    return file.tell()


def _entries(file: BinaryIO, directory: int) -> dict[int, bytes]:
    file.seek(directory)
    entries = [file.read(12) for _ in range(int.from_bytes(file.read(2), "little"))]
    return {int.from_bytes(entry[:2], "little"): entry for entry in entries}
