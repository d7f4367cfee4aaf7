"""Which format a file is in, going by its first bytes."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

_SIGNATURES = {
    "png": rb"\x89PNG\r\n\x1a\n",
    "jpeg": rb"\xff\xd8\xff",
    "raw": rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|II....HEAPCCDR|....ftypcrx |II\*\0....IIII",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "webp": rb"RIFF....WEBP",
    "avif": rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])",
    "heic": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "pnm": rb"P[1-7fF]\s+(\d|#|WIDTH|HEIGHT|DEPTH|MAXVAL|TUPLTYPE)",
    "mat": rb"MATLAB \d",
    "other image": rb"GIF8[79]a|BM....\0\0\0\0|qoif|\xff\x4f\xff\x51|\0\0\0\x0cjP",
    "zip": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
}


def sniff(path: Path) -> str | None:
    """Return the name of the file's format, which is a key of `_SIGNATURES`, or None if it is unknown."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            return "fits" if zlib.decompressobj(31).decompress(head, 9) == b"SIMPLE  =" else None
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head, re.DOTALL)), None)
