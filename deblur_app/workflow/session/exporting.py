"""Exports that can be stopped. An encoder cannot, so it writes a draft that takes the file's place last."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write

Value = TypeVar("Value")

_CHUNK = 1 << 22


def unless_stopped(path: Path, write: Callable[[Path], Value]) -> Value:
    """Make or replace `path` by what `write` makes. After an interruption, `path` is as it was."""
    with (
        atomic_write(path, overwrite=True) as file,
        tempfile.TemporaryDirectory(prefix=".deblur-", dir=path.parent) as folder,
    ):
        draft = Path(folder, path.name)
        try:
            outcome = write(draft)
        except DeblurError as error:
            raise DeblurError(str(error).replace(folder, str(path.parent))) from None
        with draft.open("rb") as written:
            for chunk in cancellation.checked(iter(lambda: written.read(_CHUNK), b"")):
                file.write(chunk)
        cancellation.checkpoint()
    return outcome
