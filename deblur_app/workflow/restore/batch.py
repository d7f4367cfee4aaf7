"""Restoring many files by one recipe."""

import math
import os
import unicodedata
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from deblur_app.engine.photo import tiling
from deblur_app.engine.runtime import threads
from deblur_app.errors import DeblurError
from deblur_app.files.export_formats import EXPORT_FORMATS
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.reading import READABLE_SUFFIXES, read_picture
from deblur_app.files.writing import check_writable
from deblur_app.workflow.restore import memory, processes
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.masks import check_mask
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stack import StackRestoration

_FALLBACK_SUFFIX = ".tif"
_PROCESS_BYTES = 300 * 2**20
_USUAL_KERNEL = 64, 64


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
    abreast: int = 1,
) -> Generator[Outcome, None, None]:
    """Restore each job's file, going on past bad ones. `cancellation.interruptible` cancels within a file.

    Writes are atomic, so an output that exists is a finished one, and is skipped unless `overwrite`.
    Up to `abreast` small pictures run at once, each in a process; closing the generator cancels those.
    """
    task = _Task(recipe, page, depth, quality, overwrite)
    if abreast < 2:
        yield from map(task.outcome, jobs)
        return
    attempt = replace(task, room=memory.available() / abreast).attempt
    with closing(processes.attempts(attempt, jobs, abreast)) as attempts:
        for job, outcome in zip(jobs, attempts, strict=True):
            yield outcome or task.outcome(job)


def most_abreast(picture: Picture, count: int) -> int:
    """How many of `count` files like `picture` to restore at once."""
    fitting = int(memory.available() / _room_for(picture))
    return max(min(threads.cores(), count // 2, fitting), 1)


def _room_for(picture: Picture) -> float:
    """The bytes that it takes beside others. A large one is best left alone, since it uses every core."""
    if math.prod(picture.pixels.shape[:2]) > tiling.LARGEST_UNTILED:
        return math.inf
    return _PROCESS_BYTES + memory.needed(picture.pixels, np.ones(_USUAL_KERNEL), tiled=False, clean=True)


class _TooLarge(Exception):
    """The picture must have the machine to itself."""


@dataclass(frozen=True)
class _Task:
    """What is done to every file."""

    recipe: Recipe
    page: int | Literal["all"]
    depth: Depth | None
    quality: int
    overwrite: bool
    room: float = math.inf
    """The bytes that one file may take."""

    def attempt(self, job: Job) -> Outcome | None:
        """The outcome, or None if there is no room."""
        with suppress(_TooLarge):
            return self.outcome(job)
        return None

    def outcome(self, job: Job) -> Outcome:
        try:
            return self._restore(job)
        except DeblurError as error:
            return Outcome(job, "failed", str(error))
        except OSError as error:
            return Outcome(job, "failed", f"Cannot write to {job.target.parent}: {error.strerror}.")

    def _restore(self, job: Job) -> Outcome:
        recipe, depth, overwrite = self.recipe, self.depth, self.overwrite
        if job.conflict:
            raise DeblurError(job.conflict)
        if job.target.is_file() and not overwrite:
            return Outcome(job, "skipped", f"{job.target} exists already.")
        job.target.parent.mkdir(parents=True, exist_ok=True)
        check_writable(job.target, overwrite)
        picture = read_picture(job.source, 0 if self.page == "all" else self.page)
        if recipe.mask:
            check_mask(recipe.mask, picture)
        if _room_for(picture) > self.room:
            raise _TooLarge
        if self.page == "all" and picture.pages > 1:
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
            quality=self.quality,
            overwrite=overwrite,
        )
        pages = [f"Only page {picture.page + 1} of {picture.pages} was restored."] * (picture.pages > 1)
        result = replace(result, notes=(*result.notes, *losses))
        return Outcome(job, "restored", " ".join([*pages, *result.notes]), result.report())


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
