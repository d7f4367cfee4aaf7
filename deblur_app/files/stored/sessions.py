"""Sessions on disk: a ZIP archive of one JSON document, and of the arrays and bytes that it names."""

import json
import math
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.failures import damaged
from deblur_app.files.stored.migrations import migrate_session

FORMAT = "deblur-app session"
VERSION = 4
SUFFIX = ".deblur"
_DOCUMENT = "session.json"
_CHUNK = 1 << 21
"""Arrays are copied this many bytes at a time, so that other threads never wait long for the interpreter."""


def is_session(path: Path) -> bool:
    """Whether `path` has a session's extension, or is a ZIP archive that holds a session's document."""
    if path.suffix.lower() == SUFFIX:
        return True
    try:
        if not path.is_file():
            return False
        with zipfile.ZipFile(path) as archive:
            return _DOCUMENT in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def write_session(path: Path, document: dict[str, Any], *, overwrite: bool = False) -> None:
    """Write `document` to `path` atomically. `overwrite` allows replacing a file.

    The document may nest JSON values, float arrays and bytes. An array that occurs twice is stored once.
    """
    members: dict[int, tuple[str, Array | bytes]] = {}

    def encoded(value: Any) -> Any:
        if isinstance(value, np.ndarray | bytes):
            kind, ending = ("$bytes", "bin") if isinstance(value, bytes) else ("$array", "npy")
            return {kind: members.setdefault(id(value), (f"{len(members)}.{ending}", value))[0]}
        if isinstance(value, dict):
            return {name: encoded(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [encoded(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return {"$float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value

    text = json.dumps({"format": FORMAT, "version": VERSION, "session": encoded(document)}, indent=1)
    with atomic_write(path, overwrite=overwrite) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_DOCUMENT, text, zipfile.ZIP_DEFLATED)
        for name, content in members.values():
            if isinstance(content, bytes):
                archive.writestr(name, content)
            else:
                _write_array(archive, name, np.ascontiguousarray(content))


def read_session(path: Path) -> dict[str, Any]:
    """Return the document that `write_session` saved at `path`, converted to the current format.

    Call it inside `failures.reading`, which turns the errors of a damaged archive into a `DeblurError`.
    """
    with zipfile.ZipFile(path) as archive:
        _check_sizes(archive, path.stat().st_size)
        header = json.loads(_read_bytes(archive, _DOCUMENT)) if _DOCUMENT in archive.namelist() else None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise DeblurError("It is not a deblur-app session.")
        if header["version"] > VERSION:
            raise DeblurError(
                f"It has session format {header['version']}, and this release reads up to {VERSION}. "
                "Update deblur-app."
            )
        readers = {
            "$array": cache(lambda name: _read_array(archive, name)),
            "$bytes": cache(lambda name: _read_bytes(archive, name)),
            "$float": float,
        }

        def decoded(value: Any) -> Any:
            if isinstance(value, list):
                return [decoded(item) for item in value]
            if not isinstance(value, dict):
                return value
            for kind in value.keys() & readers.keys():
                return readers[kind](value[kind])  # type: ignore[operator]
            return {name: decoded(item) for name, item in value.items()}

        document = decoded(header["session"])
    migrate_session(document, header["version"])
    return document


def _check_sizes(archive: zipfile.ZipFile, size: int) -> None:
    """Refuse an archive that would unpack to far more than its `size` in bytes, as no real session does."""
    members = archive.infolist()
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise DeblurError("It was packed again in a way that is not supported. Use the original file.")
    if sum(member.file_size for member in members) > (128 << 20) + 100 * size:
        raise damaged("it claims to hold far more than its size allows")


def _read_bytes(archive: zipfile.ZipFile, name: str) -> bytes:
    """Read no more than the member's stated size. A plain `read` would inflate all that it holds."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _write_array(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    raw = array.reshape(-1).view(np.uint8)
    with archive.open(name, "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, np.lib.format.header_data_from_array_1_0(array))
        for start in range(0, len(raw), _CHUNK):
            cancellation.checkpoint()
            member.write(raw[start : start + _CHUNK].data)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, column_major, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind != "f" or column_major or member.tell() + size != archive.getinfo(name).file_size:
            raise damaged(f"{name} is not a whole array of floats")
        raw = np.empty(size, np.uint8)
        for start in range(0, size, _CHUNK):
            cancellation.checkpoint()
            raw[start : start + _CHUNK] = np.frombuffer(member.read(_CHUNK), np.uint8)
    return raw.view(dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)
