"""Restoring many files by one recipe."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from deblur_app.engine.photo import tiling
from deblur_app.engine.runtime import threads
from deblur_app.errors import DeblurError
from deblur_app.files.export.writing import check_writable
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.export import check_export, export_image
from deblur_app.workflow.restore.many import processes
from deblur_app.workflow.restore.many.jobs import Job
from deblur_app.workflow.restore.many.stack import StackRestoration
from deblur_app.workflow.restore.recipes.masks import check_mask
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import memory
from deblur_app.workflow.restore.volume.choices import is_volumetric
from deblur_app.workflow.restore.volume.stack_file import VolumeFileRestoration

_PROCESS_BYTES = 300 * 2**20
"""The memory that a worker process takes before it has a picture."""
_USUAL_KERNEL = 64, 64
"""The PSF's shape that is assumed when memory is estimated."""


@dataclass(frozen=True)
class Outcome:
    """What became of a job."""

    job: Job
    status: Literal["restored", "skipped", "failed"]
    message: str = ""
    figures: dict[str, Any] | None = None
    """The restoration's report."""
    unchanged: bool = False
    """Whether a picture that counts as restored was written as it is, for want of a blur or by the guard."""

    def report(self) -> dict[str, Any]:
        """The outcome as JSON values."""
        paths = {"input": str(self.job.source), "output": str(self.job.target)}
        figures = {**self.figures, "unchanged": self.unchanged} if self.figures else {}
        return {**paths, "status": self.status, "message": self.message, **figures}


def tally(outcomes: Sequence[Outcome]) -> str:
    """Return the count of each status. Programs read this line, so its form must stay."""
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in ("restored", "skipped", "failed"))


def unchanged_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """Return a sentence on how many pictures were left unchanged, if any were."""
    count = sum(outcome.unchanged for outcome in outcomes)
    verb = "was" if count == 1 else "were"
    return [f"Of the restored pictures, {count} {verb} left unchanged."] if count else []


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
    """Restore each job's file by `recipe`, and yield the outcomes in order.

    A bad file does not stop the rest.

    `page` counts from 0. Writes are atomic, so an output that exists is complete, and is skipped unless
    `overwrite` is set. Up to `abreast` small pictures run at once, each in a process of its own; closing the
    generator cancels those. `cancellation.interruptible` cancels a file that runs in this process.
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
    """Return how many of `count` files like `picture` to restore at once, given the cores and free memory."""
    fitting = int(memory.available() / _room_for(picture))
    return max(min(threads.cores(), count // 2, fitting), 1)


def _room_for(picture: Picture) -> float:
    """Return the bytes that a process needs for `picture`, or infinity if it would use every core."""
    if math.prod(picture.pixels.shape[:2]) > tiling.LARGEST_UNTILED:
        return math.inf
    return _PROCESS_BYTES + memory.needed(picture.pixels, np.ones(_USUAL_KERNEL), tiled=False, clean=True)


class _TooLarge(Exception):
    """The picture is too large to be restored at the same time as others."""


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
        """Restore the job's file and return the outcome, or None if it needs more memory than `room`."""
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
        if job.conflict and (overwrite or not job.may_be_done):
            raise DeblurError(job.conflict)
        if job.target.is_file() and not overwrite:
            return Outcome(job, "skipped", f"{job.target} exists already.")
        job.target.parent.mkdir(parents=True, exist_ok=True)
        check_writable(job.target, overwrite)
        if is_volumetric(recipe.psf):
            volumes = VolumeFileRestoration(job.source, job.target, recipe, depth=depth, overwrite=overwrite)
            for _ in volumes:
                pass
            return Outcome(job, "restored", " ".join(volumes.notes), volumes.report())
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
        check_export(job.target, picture, recipe, depth=depth, quality=self.quality)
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
        message = " ".join([*pages, *result.notes])
        return Outcome(job, "restored", message, result.report(), result.unchanged)
