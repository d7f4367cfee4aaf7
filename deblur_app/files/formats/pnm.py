"""PBM, PGM, PPM, PAM and PFM. Pillow would cut deep colour to 8 bits."""

import re

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.failures import damaged
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.source import Source

_FIELD = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]++)"
_BINARY = re.compile(rb"P[4-7]\s|P[4-7]?\Z")
_PAM_FIELDS = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")


def read(source: Source) -> Decoded:
    """Read one page. Binary images that follow each other in one file are its pages."""
    images = source.once(_images)
    source.check_page(len(images))
    kind, rows, columns, channels, top, start = images[source.page]
    decoded = _decoded(memoryview(source.content())[start:], kind, rows, columns, channels, top)
    decoded.pages = len(images)
    return decoded


def _images(source: Source) -> list[tuple[str, int, int, int, float, int]]:
    """Return the kind, rows, columns, channels, white level and position of each image in the file."""
    data, position = source.content(), 0
    images: list[tuple[str, int, int, int, float, int]] = []
    while not images or _BINARY.match(data, position):
        kind = chr(data[position + 1])
        columns, rows, channels, top, start = _header(data, position, kind)
        source.check_size(rows, columns, channels)
        images.append((kind, rows, columns, channels, top, start))
        row = (columns + 7) // 8 if kind == "4" else columns * channels * (1 if top < 256 else 2)
        position = start + rows * row if kind in "4567" else len(data)
    if position > len(data):
        raise damaged("it ends too soon")
    return images


def _decoded(data: memoryview, kind: str, rows: int, columns: int, channels: int, top: float) -> Decoded:
    shape = (rows, columns, channels)
    if kind in "fF":
        return Decoded(_shaped(data, "<f4" if top < 0 else ">f4", shape)[::-1])
    if not 1 <= top <= 65535:
        raise damaged(f"its white level is {top:g}")
    if kind == "4":
        bits = np.unpackbits(_shaped(data, "u1", (rows, (columns + 7) // 8)), axis=1, count=columns)
        return Decoded(bits == 0)
    if kind == "1":
        return Decoded(_shaped(re.sub(rb"#.*|\s", b"", data), "u1", shape) == ord("0"))
    if kind in "23":
        numbers = np.fromstring(re.sub(rb"#.*", b"", data), np.uint16, sep=" ")
        return Decoded(_shaped(numbers.tobytes(), "u2", shape), maximum=int(top))
    return Decoded(*split_alpha(_shaped(data, "u1" if top < 256 else ">u2", shape)), maximum=int(top))


def _header(data: bytes, start: int, kind: str) -> tuple[int, int, int, float, int]:
    """Columns, rows, channels, the white level and the position of the first sample."""
    if kind == "7":
        text = data[start : data.index(b"ENDHDR\n", start, start + (1 << 16)) + 7]
        fields = dict(re.findall(rb"^(\w+)[ \t]+(\d+)", text, re.MULTILINE))
        columns, rows, channels, top = (int(fields[name]) for name in _PAM_FIELDS)
        return columns, rows, channels, top, start + len(text)
    found = re.compile(rb"P." + _FIELD * (2 if kind in "14" else 3) + rb"\s").match(data, start)
    if not found:
        raise damaged("its header cannot be read")
    white = 1 if kind in "14" else float(found[3])
    return int(found[1]), int(found[2]), 3 if kind in "36F" else 1, white, found.end()


def _shaped(data: bytes | memoryview, dtype: str, shape: tuple[int, ...]) -> Array:
    count = int(np.prod(shape))
    if len(data) < count * np.dtype(dtype).itemsize:
        raise damaged("it ends too soon")
    return np.frombuffer(data, dtype, count).reshape(shape)
