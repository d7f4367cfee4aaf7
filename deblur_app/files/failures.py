"""Whatever goes wrong in a decoder becomes one line that names the file."""

import importlib
import logging
import stat
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.errors import DeblurError


def shown(path: Path) -> str:
    """Return `path` as text for a one-line message, with "?" for each character that cannot be printed."""
    return "".join(
        c if c.isprintable() or not (c.isascii() or "\ud800" <= c <= "\udfff") else "?" for c in str(path)
    )


def one_line(detail: object) -> str:
    """Return a library's message or exception as one short line, without a full stop, for quoting."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(detail)).split()).rstrip(".")
    return text if len(text) <= 100 else text[:99] + "…"


def damaged(detail: object) -> DeblurError:
    """Return the error for a damaged file, quoting `detail`. `reading` adds the file's name to it."""
    return DeblurError(f"The file is damaged or incomplete ({one_line(detail)}). Copy or export it again.")


def optional(module: str, purpose: str) -> Any:
    """Import and return an optional `module`, or raise an error that says how to install it.

    `purpose` names what needs it, in the plural, such as "FITS files".
    """
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise DeblurError(
            f"{purpose} need an optional package. Install it with: pip install {package}"
        ) from None


def silence_libraries() -> None:
    """Keep the warnings and log messages of the image libraries off stderr, for the rest of the process.

    Only a front that owns the process may call this. Reading and writing never do, so inside another program
    the libraries' warnings follow that program's own filters.
    """
    warnings.filterwarnings("ignore", module=r"(PIL|astropy|tifffile|scipy\.io|deblur_app\.files)(\.|$)")
    for name in ("PIL", "imagecodecs", "tifffile"):
        logging.getLogger(name).addHandler(logging.NullHandler())


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Wrap the reading of `path`, so that any exception becomes a one-line `DeblurError` that names it.

    It first checks that `path` is a regular file and is not empty.
    """
    try:
        _check_file(path)
        with np.errstate(all="ignore"):  # a damaged file may hold any numbers; this affects only this thread
            yield
    except Exception as error:  # on damaged input, decoders raise every kind of exception
        raise DeblurError(f"Cannot open {shown(path)}. {_explanation(error)}") from error


def _check_file(path: Path) -> None:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "folder" if stat.S_ISDIR(status.st_mode) else "device or pipe"
        raise DeblurError(f"It is a {kind}; choose a file.")
    if not status.st_size:
        raise DeblurError("The file is empty. Copy or export it again.")


def _explanation(error: Exception) -> str:
    if isinstance(error, DeblurError):
        return str(error)
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return "There is no such file; check the name and the folder."
    if isinstance(error, PermissionError):
        return "Permission is denied; make the file readable or work on a copy."
    if isinstance(error, MemoryError):
        return "There is not enough memory; close other programs or use a smaller image."
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}; check the name and the disk."
    if isinstance(error, struct.error | LookupError | AttributeError | TypeError) or not str(error):
        return str(damaged("its structure cannot be read"))  # their own messages are about the code
    return str(damaged(error))
