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
    """A path that prints on one line, whatever its name holds."""
    return "".join(
        c if c.isprintable() or not (c.isascii() or "\ud800" <= c <= "\udfff") else "?" for c in str(path)
    )


def one_line(detail: object) -> str:
    """A library's message, short enough to quote."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(detail)).split()).rstrip(".")
    return text if len(text) <= 100 else text[:99] + "…"


def damaged(detail: object) -> DeblurError:
    """For use inside `reading`, which puts the file's name in front."""
    return DeblurError(f"The file is damaged or incomplete ({one_line(detail)}). Copy or export it again.")


def optional(module: str, purpose: str) -> Any:
    """Import a decoder that is installed with an extra."""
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
    """Check that `path` is a file with something in it, and name it in every failure of the block."""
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
        return str(damaged("its structure cannot be read"))  # these messages speak of code, not of the file
    return str(damaged(error))
