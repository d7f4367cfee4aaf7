"""Exports, saves and other jobs that the user has asked for by name, which no later job may replace."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState

_USUAL_PACES = {".png": 4e-8, ".webp": 6e-8, ".jpg": 1e-8}
"""Seconds per value for a kind of file, until one has been written and timed."""
_OTHER_PACE = 2e-8


@dataclass(eq=False, kw_only=True)
class Task(Job):
    """A job with what the status bar needs to name it and to show its progress."""

    doing: str
    """The status line meanwhile, such as "Saving a.png…"."""
    writes: bool = True
    suffix: str = ""
    values: int = 0
    """How many values go into the file with this `suffix`. Encoders do not report, so time is the guide."""
    share: Callable[[], float] | None = None
    """Returns the share that is done, for a task that knows."""


class Tasks:
    """Submits tasks, which run in order, and tells how far the one in hand is."""

    def __init__(self, state: SessionState) -> None:
        self.failed = Event[()]()
        self._state, self._paces = state, dict(_USUAL_PACES)
        self._announced, self._started = 0, 0.0
        """The number of the latest task to become active, and the time at which it did."""
        state.jobs.changed.connect(self._announce)

    @property
    def writing(self) -> bool:
        """Whether closing now would lose a file."""
        return any(isinstance(task, Task) and task.writes for task in self._state.jobs.of(kinds.TASK))

    @property
    def active(self) -> Task | None:
        task = self._state.jobs.current(kinds.TASK)
        return task if isinstance(task, Task) else None

    def progress(self, task: Task) -> float | None:
        """Return the share of the active `task` that is done, or None if there is no telling."""
        if task.share:
            return task.share()
        expected = task.values * self._paces.get(task.suffix, _OTHER_PACE)
        return min((time.monotonic() - self._started) / expected, 0.95) if expected else None

    def add(self, task: Task) -> None:
        task.failed, task.ended = self._fail, partial(self._note_pace, task.suffix, task.values)
        self._state.jobs.submit(kinds.TASK, task)

    def read(self, path: Path, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """Add a task whose `work` reads the file at `path`, and hand what it returns to `then`."""
        self.add(Task(work, then, doing=f"Opening {path.name}…", writes=False))

    def write(self, path: Path, work: Callable[[], object]) -> None:
        """Add a task whose `work` makes the file at `path`, and say when that is saved."""
        saved = f"Saved {path.name}."
        self.add(Task(work, lambda _: self._state.status.emit(saved), doing=f"Saving {path.name}…"))

    def stop(self) -> None:
        """Drop the active task. A file that it was replacing stays as it was."""
        if self.active:
            self._state.status.emit("Stopped.")
            self._state.jobs.cancel(kinds.TASK)

    def _announce(self) -> None:
        if (task := self.active) and task.number != self._announced:
            self._announced, self._started = task.number, time.monotonic()
            self._state.status.emit(task.doing)

    def _note_pace(self, suffix: str, values: int, succeeded: bool) -> None:
        if succeeded and values and (seconds := time.monotonic() - self._started) > 0.5:
            self._paces[suffix] = seconds / values

    def _fail(self, message: str) -> None:
        self._state.fail(message)
        self.failed.emit()
