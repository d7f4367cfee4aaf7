"""Cutting ICU's data down to what Qt uses here: sorting file names, and changing case."""

import re
import struct
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

# Legacy encodings, word breaking, and the names and formats of each locale, for which Qt has its own tables.
UNUSED = re.compile(
    rb"/(brkitr|curr|lang|rbnf|region|translit|unit|zone)/|\.(cnv|cfu)$|^\w+/[a-z]{2,3}(_[A-Z\d]\w*)?\.res$"
)
_PACKAGE = re.compile(rb"..\xda\x27.{8}CmnD", re.DOTALL)


def slim(library: Path) -> None:
    """Make libicudata.so.N again, with fewer items."""
    symbol, original = f"icudt{library.suffix[1:]}_dat", library.read_bytes()
    found = _PACKAGE.search(original)
    if not found:
        return
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "data").write_bytes(without_unused(original[found.start() :]))
        source = f'.section .rodata\n.balign 16\n.globl {symbol}\n{symbol}:\n.incbin "data"\n'
        subprocess.run(["as", "-o", "data.o"], input=source.encode(), cwd=scratch, check=True)
        link = ["ld", "-shared", "-z", "noexecstack", "-soname", library.name, "data.o", "-o"]
        subprocess.run([*link, library.resolve()], cwd=scratch, check=True)


def without_unused(package: bytes) -> bytes:
    """A package is a header, a count, the offsets of each item's name and data, the names, and the data."""
    start = int.from_bytes(package[:2], "little")
    body = package[start:]
    table = list(struct.iter_unpack("<II", body[4 : 4 + 8 * int.from_bytes(body[:4], "little")]))
    items = {
        body[name : body.index(0, name)]: body[begin:end]
        for (name, begin), (_, end) in pairwise([*table, (0, len(body))])
    }
    kept = {name: data for name, data in items.items() if not UNUSED.search(name)}
    contents, name_offsets, offsets = bytearray(4 + 8 * len(kept)), [], [len(kept)]
    for name in kept:
        name_offsets.append(len(contents))
        contents += name + b"\0"
    for name_offset, data in zip(name_offsets, kept.values(), strict=True):
        contents += bytes(-len(contents) % 16)
        offsets += name_offset, len(contents)
        contents += data
    struct.pack_into(f"<{len(offsets)}I", contents, 0, *offsets)
    return package[:start] + contents
