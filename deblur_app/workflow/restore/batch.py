"""Restoring many files by one recipe."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from deblur_app.errors import DeblurError
from deblur_app.files.export_formats import EXPORT_FORMATS
from deblur_app.files.picture import Depth
from deblur_app.files.reading import READABLE_SUFFIXES, read_picture
from deblur_app.files.writing import check_writable
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stack import StackRestoration

_FALLBACK_SUFFIX = ".tif"


@dataclass(frozen=True)
class Job:
    """One input and its output."""

    source: Path
    target: Path
    conflict: str | None = None
    """Why the job must not run."""


@dataclass(frozen=True)
class Outcome:
    """What became of a job."""

    job: Job
    status: Literal["restored", "skipped", "failed"]
    message: str = ""
    figures: dict[str, Any] | None = None
    """The restoration's report."""

    def report(self) -> dict[str, Any]:
        """The outcome as JSON values."""
        paths = {"input": str(self.job.source), "output": str(self.job.target)}
        return {**paths, "status": self.status, "message": self.message, **(self.figures or {})}


def plan_batch(inputs: Sequence[Path], folder: Path, suffix: str | None = None) -> list[Job]:
    """A job per file, and per image in each input folder. Outputs keep their input's stem.

    They keep its extension too, unless `suffix` is given or the format cannot be written (then TIFF).
    Inputs that would share an output all fail, so that a rerun never mistakes one's result for another's.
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


def run_batch(
    jobs: Sequence[Job],
    recipe: Recipe,
    *,
    page: int | Literal["all"] = 0,
    depth: Depth | None = None,
    quality: int = 95,
    overwrite: bool = False,
) -> Iterator[Outcome]:
    """Restore each job's file, going on past bad ones. `cancellation.interruptible` cancels within a file.

    Writes are atomic, so an output that exists is a finished one, and is skipped unless `overwrite`.
    """

    def restore(job: Job) -> Outcome:
        if job.conflict:
            raise DeblurError(job.conflict)
        if job.target.is_file() and not overwrite:
            return Outcome(job, "skipped", f"{job.target} exists already.")
        job.target.parent.mkdir(parents=True, exist_ok=True)
        check_writable(job.target, overwrite)
        picture = read_picture(job.source, 0 if page == "all" else page)
        if page == "all" and picture.pages > 1:
            stack = StackRestoration(job.source, job.target, recipe, depth=depth, overwrite=overwrite)
            for _ in stack:
                pass
            return Outcome(job, "restored", " ".join(stack.notes), stack.report())
        result = Restoration(picture, recipe).run()
        if result.stop_reason == "diverged":
            raise DeblurError(result.summary())
        losses = export_image(
            job.target,
            result.pixels,
            picture,
            result.recipe,
            depth=depth,
            quality=quality,
            overwrite=overwrite,
        )
        pages = [f"Only page {picture.page + 1} of {picture.pages} was restored."] * (picture.pages > 1)
        result = replace(result, notes=(*result.notes, *losses))
        return Outcome(job, "restored", " ".join([*pages, *result.notes]), result.report())

    for job in jobs:
        try:
            outcome = restore(job)
        except DeblurError as error:
            outcome = Outcome(job, "failed", str(error))
        except OSError as error:
            outcome = Outcome(job, "failed", f"Cannot write to {job.target.parent}: {error.strerror}.")
        yield outcome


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
