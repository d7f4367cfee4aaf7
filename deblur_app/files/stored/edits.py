"""The folder in which the window remembers edits: one small JSON file for each picture and each filmstrip.

A file that is damaged therefore costs only its own edits. Several programs may use the folder at once.
"""

import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.failures import reading, shown
from deblur_app.files.stored.recipes import Values

FORMAT = "deblur-app edits"
VERSION = 1
MOST_BYTES, MOST_FILES = 200 << 20, 10_000
_LOCK_SECONDS = 3.0
"""A lock that lasts this long was left by a crash."""


class Damaged(DeblurError):
    """A file of edits cannot be read. It may be replaced."""

    def __init__(self) -> None:
        super().__init__("Their file is damaged.")


class TooNew(DeblurError):
    """A file of edits comes from a later release. It is never replaced."""

    def __init__(self) -> None:
        super().__init__("Their file comes from a newer release. Update deblur-app.")


def content_key(path: Path) -> str:
    """Return a name for the content of the file at `path`, which stays when the file is moved or renamed."""
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, hashlib.sha256).hexdigest()[:32]


class EditFiles:
    """The files in `folder`, by name. Beyond `MOST_BYTES` or `MOST_FILES`, the longest unused are deleted."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, name: str) -> Values | None:
        """Return the values stored under `name`, or None if there are none. Raises `Damaged` or `TooNew`."""
        try:
            with self._path(name).open("rb") as file:
                document = json.loads(file.read(MOST_BYTES))
            newer = document["format"] == FORMAT and document["version"] > VERSION
            whole = newer or document["checksum"] == _checksum(document["values"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            raise Damaged from None
        if newer or not whole:
            raise TooNew if newer else Damaged
        with suppress(OSError):
            os.utime(self._path(name))
        return document["values"]

    def update(self, name: str, change: Callable[[Values | None], Values]) -> None:
        """Replace the values under `name` by `change(values)`, with no other program coming between."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._locked():
                try:
                    stored = self.read(name)
                except Damaged:
                    stored = None
                values = change(stored)
                document = {
                    "format": FORMAT,
                    "version": VERSION,
                    "checksum": _checksum(values),
                    "values": values,
                }
                with atomic_write(self._path(name), overwrite=True) as file:
                    file.write(json.dumps(document).encode() + b"\n")
        except OSError as error:
            raise DeblurError(f"Cannot write to {shown(self.folder)}: {error.strerror}.") from None

    def names(self, prefix: str = "") -> list[str]:
        """Return the stored names that begin with `prefix`."""
        with suppress(OSError):
            return [path.stem for path in self.folder.glob(f"{prefix}*.json")]
        return []

    def delete(self, name: str) -> None:
        try:
            self._path(name).unlink(missing_ok=True)
        except OSError as error:
            raise DeblurError(f"Cannot delete {shown(self._path(name))}: {error.strerror}.") from None

    def prune(self) -> None:
        """Delete the longest unused files until the folder is within its bounds."""
        files, size = [], 0
        for name in self.names():
            with suppress(OSError):
                files.append((self._path(name).stat(), name))
        for count, (status, name) in enumerate(sorted(files, key=lambda one: -one[0].st_mtime_ns), 1):
            size += status.st_size
            if count > MOST_FILES or (size > MOST_BYTES and count > 1):
                with suppress(DeblurError):
                    self.delete(name)

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.json"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Making a folder is atomic on every file system, so one serves as the lock."""
        lock, deadline = self.folder / "lock", time.monotonic() + _LOCK_SECONDS
        while time.monotonic() < deadline:
            with suppress(FileExistsError):
                lock.mkdir()
                break
            time.sleep(0.005)
        try:
            yield
        finally:
            with suppress(OSError):
                lock.rmdir()


def _checksum(values: object) -> int:
    return zlib.crc32(json.dumps(values, sort_keys=True).encode())
