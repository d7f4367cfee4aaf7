"""Writes that either finish or leave the old file whole."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.failures import one_line, shown

_ADVICE = {
    errno.ENOSPC: "the disk is full. Free some space or choose another disk.",
    errno.EDQUOT: "the disk quota is used up. Free some space or choose another disk.",
    errno.EFBIG: "the file is too large for this disk. Choose another disk or a smaller format.",
    errno.EROFS: "the disk is read-only. Choose another folder.",
    errno.EACCES: "permission is denied, or another program has it open. Choose another name or folder.",
    errno.EPERM: "permission is denied. Choose another name or folder.",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one.",
}


class FileExists(DeblurError):
    """The destination exists already, and the caller has not allowed it to be replaced."""


def check_destination(path: Path, overwrite: bool = False) -> None:
    """Raise a `DeblurError` if `path` could not be written, so that long work need not begin.

    An existing file raises `FileExists` unless `overwrite` is true. The check leaves nothing on the disk.
    """
    with _explained(path):
        probe = _temporary(_target(path, overwrite))
        probe.touch(exist_ok=False)  # permission bits are unreliable on network shares
        probe.unlink()


@contextmanager
def atomic_write(path: Path, *, overwrite: bool = False) -> Iterator[BinaryIO]:
    """Yield a temporary binary file, which becomes `path` if the block ends without an error.

    The file can also be read and sought. An existing `path` raises `FileExists` unless `overwrite` is true,
    and any failure of the disk becomes a `DeblurError` that names the remedy.
    """
    with _explained(path):
        target = _target(path, overwrite)
        temporary = _temporary(target)
        file = temporary.open("x+b")
        try:
            with file:
                _inherit_permissions(target, temporary)
                yield file
                file.flush()
                os.fsync(file.fileno())
            cancellation.checkpoint()  # an encoder cannot be stopped, but its file need not appear
            if overwrite:
                temporary.replace(target)
            elif not _rename_unless_taken(temporary, target):
                raise _exists(path)
        finally:
            with suppress(OSError):
                temporary.unlink()
        _sync_folder(target.parent)


def _target(path: Path, overwrite: bool) -> Path:
    """Return the real file behind `path`, after following links, or raise if it may not be written."""
    if "\0" in str(path):
        raise _cannot(path, "the name holds a null character. Choose another name.")
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise _cannot(path, f"the folder {shown(target.parent)} does not exist. Create it or choose another.")
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return target
    if not stat.S_ISREG(mode):
        raise _cannot(
            path, f"it is a {'folder' if stat.S_ISDIR(mode) else 'device or pipe'}. Give a file name."
        )
    if not overwrite:
        raise _exists(path)
    if not os.access(target, os.W_OK):
        raise _cannot(path, "the file is read-only. Make it writable or choose another name.")
    return target


def _temporary(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")


def _inherit_permissions(target: Path, temporary: Path) -> None:
    with suppress(OSError):  # a new file, or a disk without permissions
        old = target.stat()
        temporary.chmod(stat.S_IMODE(old.st_mode))
        if hasattr(os, "chown"):
            os.chown(temporary, -1, old.st_gid)
            os.chown(temporary, old.st_uid, -1)


def _rename_unless_taken(temporary: Path, target: Path) -> bool:
    """Give the temporary file its final name, or return False if another program has taken that name.

    It makes a hard link, which fails on an existing file where a rename would replace it.
    """
    try:
        os.link(temporary, target)
    except OSError:  # taken, or a disk without hard links
        if target.exists():
            return False
        temporary.replace(target)
    return True


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open folders
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fallback = (
            f"{one_line(error.strerror or error)}. Check the disk's free space or choose another place."
        )
        raise _cannot(path, _ADVICE.get(error.errno or 0, fallback)) from error


def _cannot(path: Path, why: str) -> DeblurError:
    return DeblurError(f"Cannot write {shown(path)}: {why}")


def _exists(path: Path) -> FileExists:
    return FileExists(f"{shown(path)} already exists. Choose another name, or agree to replace it.")
