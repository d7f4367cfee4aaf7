"""Pairing the inputs of a batch with their outputs."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from deblur_app.errors import DeblurError
from deblur_app.files.export.targets import EXPORT_FORMATS
from deblur_app.files.reading import READABLE_SUFFIXES

_FALLBACK_SUFFIX = ".tif"


@dataclass(frozen=True)
class Job:
    """One input and its output."""

    source: Path
    target: Path
    conflict: str | None = None
    """The error message, if the output would overwrite an input or another job's output."""


def plan_batch(inputs: Sequence[Path], folder: Path, suffix: str | None = None) -> list[Job]:
    """Make a job for each file in `inputs`, and for each image in a folder among them.

    An output goes into `folder` under its input's stem. It keeps the extension too, unless `suffix` is given
    or the format cannot be written (then it is TIFF). Inputs that would share an output all fail, so that a
    rerun never mistakes one's result for another's.
    """
    writable = {ending for kind in EXPORT_FORMATS for ending in kind.suffixes}
    suffix = suffix and "." + suffix.lower().lstrip(".")
    if suffix and suffix not in writable:
        raise DeblurError(f"Cannot write {suffix} files. Choose one of {', '.join(sorted(writable))}.")
    sources = list({os.path.realpath(path): path for path in _files(inputs)}.values())
    if not sources:
        raise DeblurError("There are no images to restore. Give image files, or folders that hold some.")
    targets = [
        folder
        / (path.stem + (suffix or (path.suffix if path.suffix.lower() in writable else _FALLBACK_SUFFIX)))
        for path in sources
    ]
    claims, originals = Counter(map(_identity, targets)), set(map(_identity, sources))
    jobs = []
    for source, target in zip(sources, targets, strict=True):
        conflict = None
        if _identity(target) in originals:
            conflict = f"{target} is one of the originals. Choose another output folder."
        elif claims[_identity(target)] > 1:
            conflict = f"{source} and another input would both be saved as {target.name}. Rename one."
        jobs.append(Job(source, target, conflict))
    return jobs


def _files(inputs: Sequence[Path]) -> Iterator[Path]:
    for path in inputs:
        if not path.is_dir():
            yield path
            continue
        try:
            children = sorted(path.iterdir())
        except OSError as error:
            raise DeblurError(f"Cannot list the folder {path}: {error.strerror}.") from None
        for child in children:
            if (
                child.suffix.lower() in READABLE_SUFFIXES
                and not child.name.startswith(".")
                and child.is_file()
            ):
                yield child


def _identity(path: Path) -> str:
    """Equal for paths that some file system takes for the same file."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()
