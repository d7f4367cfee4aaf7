"""Pairing the inputs of a batch with their outputs."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from deblur_app.errors import DeblurError
from deblur_app.files.export.targets import EXPORT_FORMATS, NPY
from deblur_app.files.export.writing import embedded_recipe
from deblur_app.files.reading import READABLE_SUFFIXES

_FALLBACK_SUFFIX = ".tif"


@dataclass(frozen=True)
class Job:
    """One input and its output."""

    source: Path
    target: Path
    conflict: str | None = None
    """The error message, if the output would overwrite an input or another job's output."""
    may_be_done: bool = False
    """Whether the input that it would overwrite could be its own result from an earlier run."""


def plan_batch(inputs: Sequence[Path], folder: Path, suffix: str | None = None) -> list[Job]:
    """Make a job for each file in `inputs`, and for each image in a folder among them.

    An output goes into `folder` under its input's stem. It keeps the extension too, unless `suffix` is given
    or the format cannot be written (then it is TIFF). Inputs that would share an output all fail, so that a
    rerun never mistakes one's result for another's. An input that is the finished result of another input
    gets no job, so the results may lie among the inputs.
    """
    writable = {ending for kind in EXPORT_FORMATS for ending in kind.suffixes}
    suffix = suffix and "." + suffix.lower().lstrip(".")
    if suffix and suffix not in writable:
        raise DeblurError(f"Cannot write {suffix} files. Choose one of {', '.join(sorted(writable))}.")
    sources = list({os.path.realpath(path): path for path in _files(inputs)}.values())
    if not sources:
        raise DeblurError("There are no images to restore. Give image files, or folders that hold some.")

    def target_of(path: Path) -> Path:
        own = path.suffix if path.suffix.lower() in writable else _FALLBACK_SUFFIX
        return folder / (path.stem + (suffix or own))

    outputs = {name for path in sources if (name := _identity(target_of(path))) != _identity(path)}
    results = {path for path in sources if _identity(path) in outputs and _may_be_result(path)}
    sources = [path for path in sources if path not in results]
    targets = list(map(target_of, sources))
    # A NumPy file holds no recipe that would prove it a result, so it is skipped but never replaced.
    unproven = {_identity(path) for path in results if path.suffix.lower() in NPY.suffixes}
    claims, originals = Counter(map(_identity, targets)), set(map(_identity, sources))
    jobs = []
    for source, target in zip(sources, targets, strict=True):
        conflict = None
        may_be_done = _identity(target) in unproven and claims[_identity(target)] == 1
        if _identity(target) in originals or may_be_done:
            conflict = f"{target} is one of the originals. Choose another output folder."
        elif claims[_identity(target)] > 1:
            conflict = f"{source} and another input would both be saved as {target.name}. Rename one."
        jobs.append(Job(source, target, conflict, may_be_done))
    return jobs


def _may_be_result(path: Path) -> bool:
    with suppress(DeblurError):
        return path.suffix.lower() in NPY.suffixes or embedded_recipe(path) is not None
    return False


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
