"""PNG through libpng, as Pillow would cut 16-bit colour to 8 bits. The other chunks are handled here."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from deblur_app.files.failures import damaged
from deblur_app.files.formats import common
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.source import Source
from deblur_app.files.metadata import exif, iptc, profiles
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.previews import holds_picture

_RECIPE_KEY = b"deblur-app recipe\0"
_XMP_KEY = b"XML:com.adobe.xmp\0"
_RAW_KEY = b"Raw profile type "
"""Starts the key of a text chunk in which ImageMagick or ExifTool keeps a block as hexadecimal digits."""
_COPIES = (_RAW_KEY, b"exif:", b"xmp:", b"Thumb::")
"""Start the keys of text chunks into which other programs copy metadata."""
TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_CARRIED = {b"sCAL": "pixel size", b"oFFs": "position on the page", b"pCAL": "calibration of values"}
_HEADER_END = 33
_MAX_INFLATED = 16 << 20
_METRES_PER_INCH = 0.0254


def read(source: Source) -> Decoded:
    """Read a PNG of any depth and colour type. The frames of an animation are its pages."""
    import imagecodecs

    with source.path.open("rb") as file:
        columns, rows, bits, colour_type = struct.unpack(">16xIIBB", file.read(26))
    source.check_size(rows, columns)
    chunks, texts = source.once(_metadata)
    if b"acTL" in chunks and b"IEND" not in chunks:
        raise damaged("it ends too soon")
    decoded = common.read(source) if b"acTL" in chunks else None
    source.check_page(pages := decoded.pages if decoded else 1)
    if decoded is None or source.page == 0:
        decoded = Decoded(*split_alpha(imagecodecs.png_decode(source.path.read_bytes())), pages=pages)
    elif bits == 16 and (frame := _whole_frame(source, opaque=not colour_type & 4 and b"tRNS" not in chunks)):
        decoded = Decoded(*split_alpha(imagecodecs.png_decode(frame)), pages=pages)
    elif bits == 16:
        decoded.extras.append(Extra("full depth, as a frame that builds on others is read at 8 bits"))
    decoded.exif = chunks.get(b"eXIf")
    _read_colours(decoded, chunks, grey=not colour_type & 2)
    _read_texts(decoded, texts)
    upright = exif.orientation(exif.without_prefix(decoded.exif)) == 1
    for kind in sorted(chunks.keys() & _CARRIED.keys()):
        held = "PNG" if upright or kind == b"pCAL" else ""
        decoded.extras.append(Extra(_CARRIED[kind], held, kind.decode(), chunks[kind], kind == b"pCAL"))
    if len(density := chunks.get(b"pHYs", b"")) == 9:
        x, y, in_metres = struct.unpack(">IIB", density)
        decoded.dpi = exif.valid_dpi(_dpi(x), _dpi(y)) if in_metres else None
        if x != y and not in_metres:
            decoded.extras.append(Extra("pixel aspect ratio", "PNG" if upright else "", "pHYs", density))
    return decoded


def is_text_kept_in_crop(kind: bytes, body: bytes) -> bool:
    """Whether a text chunk holds neither a picture, nor a copy of metadata that give sizes and positions."""
    with suppress(IndexError, zlib.error):
        return not (body.startswith(_COPIES) or holds_picture(_text(kind, body)))
    return False


def holds_resolution(dpi: tuple[float, float] | None) -> bool:
    """Whether whole pixels per metre come within a percent of this resolution."""
    return all(50 <= value / _METRES_PER_INCH < 2**31 - 1 for value in dpi or ())


def write(file: BinaryIO, image: Encoded) -> None:
    """Write a PNG of 8 or 16 bits."""
    import imagecodecs

    room = image.samples.nbytes * 9 // 8 + 2 * len(image.samples) + 4096  # noise grows when deflated
    data = memoryview(imagecodecs.png_encode(image.samples, level=4, out=room))
    file.write(data[:_HEADER_END])
    file.writelines(_chunk(extra.key.encode(), extra.data) for extra in image.extras)
    if image.icc_profile:
        file.write(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc_profile)))
    if image.dpi:
        x, y = (round(value / _METRES_PER_INCH) for value in image.dpi)
        file.write(_chunk(b"pHYs", struct.pack(">IIB", x, y, 1)))
    if image.exif:
        file.write(_chunk(b"eXIf", image.exif))
    if image.xmp:
        file.write(_chunk(b"iTXt", _XMP_KEY + bytes(4) + image.xmp))
    if image.iptc:
        block = iptc.wrapped(image.iptc)
        text = f"\niptc\n{len(block):8}\n{block.hex(chr(10), -36)}\n"
        file.write(_chunk(b"tEXt", _RAW_KEY + b"iptc\0" + text.encode()))
    if image.recipe:  # Pillow refuses a file whose compressed text inflates beyond 1 MB
        file.write(_chunk(b"iTXt", _RECIPE_KEY + bytes(4) + image.recipe.encode()))
    file.write(data[_HEADER_END:])


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, even if another program has compressed it, or None."""
    for kind, body in _chunks(path):
        if kind in TEXTS and body.startswith(_RECIPE_KEY):
            return _text(kind, body).decode(errors="replace")
    return None


def _metadata(source: Source) -> tuple[dict[bytes, bytes], list[tuple[bytes, bytes]]]:
    """Return the body of each type of chunk but the pixels', and the type and body of every text chunk."""
    every = list(_chunks(source.path))
    return dict(every), [(kind, body) for kind, body in every if kind in TEXTS]


def _chunks(path: Path, pixels: bool = False) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and body of each chunk whose checksum is right, skipping pixel data unless `pixels`."""
    size, position, kind = path.stat().st_size, 8, b""
    with path.open("rb") as file:
        while kind != b"IEND" and position + 8 <= size:
            file.seek(position)
            length, kind = struct.unpack(">I4s", file.read(8))
            position += length + 12
            if position > size and kind != b"IEND":
                raise damaged("it ends too soon")
            if pixels or kind not in (b"IDAT", b"fdAT"):
                body = file.read(length)
                if zlib.crc32(kind + body) == int.from_bytes(file.read(4)):
                    yield kind, body


def _frames(source: Source) -> tuple[bytes, list[list[bytes]]]:
    """Return an animation's header, and for each frame but the first its control chunk and its data."""
    header, started, frames = b"", False, list[list[bytes]]()
    for kind, body in _chunks(source.path, pixels=True):
        header, started = header or body, started or kind == b"IDAT"
        if kind == b"fcTL" and started:
            frames.append([body])
        elif kind == b"fdAT":
            frames[-1].append(body[4:])
    return header, frames


def _whole_frame(source: Source, opaque: bool) -> bytes | None:
    """A later frame of an animation as a PNG of its own, unless it builds on the frames before."""
    header, frames = source.once(_frames)
    control, *data = frames[source.page - 1]
    if control[4:12] != header[:8] or (control[-1] and not opaque):
        return None
    chunks = _chunk(b"IHDR", header), _chunk(b"IDAT", b"".join(data)), _chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def _read_texts(decoded: Decoded, chunks: list[tuple[bytes, bytes]]) -> None:
    """Add the metadata in the text chunks. Only one chunk per known key is inflated, to bound the work."""
    texts = [(body.partition(b"\0")[0], kind, body) for kind, body in chunks]
    keys = (_XMP_KEY[:-1], *(_RAW_KEY + name for name in (b"xmp", b"iptc", b"8bim", b"exif", b"APP1")))
    blocks = {}
    for key, chunk in {key: (kind, body) for key, kind, body in texts if key in keys}.items():
        with suppress(ValueError, IndexError, zlib.error):
            text = _text(*chunk)
            blocks[key] = bytes.fromhex(text.split(b"\n", 3)[3].decode()) if key != keys[0] else text
    packet, raw_packet, records, resources, block, segment = (blocks.get(key) for key in keys)
    decoded.xmp, decoded.exif = packet or raw_packet, decoded.exif or block or segment
    decoded.iptc, paths = iptc.unwrapped(records or resources or b"")
    others = ((kind, body) for key, kind, body in texts if key not in (*keys, _RECIPE_KEY[:-1]))
    decoded.extras += paths + [Extra("text", "PNG", kind.decode(), body) for kind, body in others]


def _text(kind: bytes, body: bytes) -> bytes:
    text = body.partition(b"\0")[2]
    if kind == b"iTXt":
        content = text[2:].split(b"\0", 2)[2]
        return _inflated(content) if text[0] else content
    return _inflated(text[1:]) if kind == b"zTXt" else text


def _read_colours(decoded: Decoded, chunks: dict[bytes, bytes], grey: bool) -> None:
    """Set the profile from the first of these: code points, a profile, sRGB, or gamma and primaries."""
    codes = chunks.get(b"cICP", b"")
    if len(codes) == 4 and codes[:2] != b"\2\2":  # 2 is "unspecified"
        decoded.icc_profile = profiles.from_cicp(codes[0], codes[1], grey)
        decoded.extras.append(profiles.cicp_extra(codes[0], codes[1], bool(codes[3])))
        decoded.extras += [
            Extra("", "PNG", kind.decode(), chunks[kind]) for kind in (b"mDCV", b"cLLI") if kind in chunks
        ]
    else:
        decoded.icc_profile = _profile(chunks, grey)


def _profile(chunks: dict[bytes, bytes], grey: bool) -> bytes | None:
    with suppress(KeyError, zlib.error):
        return _inflated(chunks[b"iCCP"].partition(b"\0")[2][1:])
    if b"sRGB" in chunks:
        return None
    gamma = 100_000 / (int.from_bytes(chunks.get(b"gAMA", b"")[:4]) or 45455)
    primaries: profiles.Chromaticities = profiles.SRGB
    if len(chunks.get(b"cHRM", b"")) == 32:
        primaries = [value / 100_000 for value in struct.unpack(">8I", chunks[b"cHRM"])]
    return profiles.described(
        primaries, gamma if 0.1 < gamma < 10 and abs(gamma - 2.2) > 0.05 else None, grey
    )


def _dpi(per_metre: int) -> float:
    """Convert to pixels per inch, rounded if that gives the same stored value: 11811 per metre is 300."""
    dpi = per_metre * _METRES_PER_INCH
    return round(dpi) if round(round(dpi) / _METRES_PER_INCH) == per_metre else dpi


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MAX_INFLATED)


def _chunk(kind: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
