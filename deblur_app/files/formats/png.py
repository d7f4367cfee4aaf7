"""PNG through libpng, as Pillow would cut 16-bit colour to 8 bits. The other chunks are handled here."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from deblur_app.files import exif, profiles
from deblur_app.files.failures import damaged
from deblur_app.files.formats import common
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.source import Source

_RECIPE_KEY = b"deblur-app recipe\0"
_HEADER_END = 33
_MAX_INFLATED = 64 << 20
_METRES_PER_INCH = 0.0254


def read(source: Source) -> Decoded:
    """Every depth and colour type; the frames of an animation are pages."""
    import imagecodecs

    with source.path.open("rb") as file:
        columns, rows, _, colour_type = struct.unpack(">16xIIBB", file.read(26))
    source.check_size(rows, columns)
    chunks = dict(_metadata(source.path))
    decoded = common.read(source) if b"acTL" in chunks else None
    source.check_page(decoded.pages if decoded else 1)
    if decoded is None or source.page == 0:
        samples = imagecodecs.png_decode(source.path.read_bytes())
        decoded = Decoded(*split_alpha(samples), pages=decoded.pages if decoded else 1)
    decoded.icc_profile = _profile(chunks, grey=not colour_type & 2)
    decoded.exif = chunks.get(b"eXIf")
    if chunks.get(b"pHYs", b"")[8:] == b"\1":
        x, y = (_dpi(value) for value in struct.unpack(">IIx", chunks[b"pHYs"]))
        decoded.dpi = exif.valid_dpi(x, y)
    return decoded


def write(file: BinaryIO, image: Encoded) -> None:
    """8 or 16 bits."""
    import imagecodecs

    room = image.samples.nbytes * 9 // 8 + 2 * len(image.samples) + 4096  # noise grows when deflated
    data = memoryview(imagecodecs.png_encode(image.samples, level=4, out=room))
    file.write(data[:_HEADER_END])
    if image.icc_profile:
        file.write(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc_profile)))
    if image.dpi:
        x, y = (min(max(round(value / _METRES_PER_INCH), 1), 2**31 - 1) for value in image.dpi)
        file.write(_chunk(b"pHYs", struct.pack(">IIB", x, y, 1)))
    if image.exif:
        file.write(_chunk(b"eXIf", image.exif))
    if image.recipe:  # Pillow refuses a file whose compressed text inflates beyond 1 MB
        file.write(_chunk(b"iTXt", _RECIPE_KEY + bytes(4) + image.recipe.encode()))
    file.write(data[_HEADER_END:])


def recipe(path: Path) -> str | None:
    """The embedded recipe, also after another program has compressed it."""
    for kind, body in _metadata(path):
        if body.startswith(_RECIPE_KEY):
            text = body.removeprefix(_RECIPE_KEY)
            if kind == b"iTXt":
                content = text[2:].split(b"\0", 2)[2]
                return (_inflated(content) if text[0] else content).decode()
            return (_inflated(text[1:]) if kind == b"zTXt" else text).decode(errors="replace")
    return None


def _metadata(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """The intact chunks other than pixels."""
    size, position, kind = path.stat().st_size, 8, b""
    with path.open("rb") as file:
        while kind != b"IEND" and position + 8 <= size:
            file.seek(position)
            length, kind = struct.unpack(">I4s", file.read(8))
            position += length + 12
            if position > size and kind != b"IEND":
                raise damaged("it ends too soon")
            if kind not in (b"IDAT", b"fdAT"):
                body = file.read(length)
                if zlib.crc32(kind + body) == int.from_bytes(file.read(4)):
                    yield kind, body


def _profile(chunks: dict[bytes, bytes], grey: bool) -> bytes | None:
    """A file with both code points and a profile means the same by them, so the profile is kept."""
    with suppress(KeyError, zlib.error):
        return _inflated(chunks[b"iCCP"].partition(b"\0")[2][1:])
    if len(chunks.get(b"cICP", b"")) == 4:
        return profiles.from_cicp(chunks[b"cICP"][0], chunks[b"cICP"][1], grey)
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
    """300 dpi is stored as 11811 per metre, which is 299.9994."""
    dpi = per_metre * _METRES_PER_INCH
    return round(dpi) if round(round(dpi) / _METRES_PER_INCH) == per_metre else dpi


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MAX_INFLATED)


def _chunk(kind: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
