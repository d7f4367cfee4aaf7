"""Exports and saves: done off the window's thread, in order, and never dropped for a newer one."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from deblur_app.gui.control.state import Controller, SessionState

Value = TypeVar("Value")

_USUAL_PACES = {".png": 4e-8, ".webp": 6e-8, ".jpg": 1e-8}
"""Seconds per value for a kind of file, until one has been written and timed."""
_OTHER_PACE = 2e-8


@dataclass(frozen=True)
class _Task:
    doing: str
    work: Callable[[], Any]
    then: Callable[[Any], object]
    writes: bool
    kind: str
    values: int
    share: Callable[[], float] | None


class TaskQueue(Controller):
    """A queue on one worker."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._queue: deque[_Task] = deque()
        self._active: _Task | None = None
        self._started, self._paces = 0.0, dict(_USUAL_PACES)
        self.worker.ended.connect(self._next)

    @property
    def writing(self) -> bool:
        """Whether closing now would lose a file."""
        active = [self._active] if self._active and self.worker.busy else []
        return any(task.writes for task in (*active, *self._queue))

    @property
    def active(self) -> _Task | None:
        return self._active if self.worker.busy else None

    @property
    def progress(self) -> float | None:
        """The task's own word, or else a guess from the time, because encoders do not tell."""
        if self.active and self.active.share:
            return self.active.share()
        if not (task := self.active) or not task.values:
            return None
        return min(
            (time.monotonic() - self._started) / (task.values * self._paces.get(task.kind, _OTHER_PACE)), 0.95
        )

    def stop(self) -> None:
        """A file that is being written stays as it was."""
        if self.active:
            self.worker.cancel()
            self._state.status.emit("Stopped.")
            self.worker.ended.emit()

    def add(
        self,
        doing: str,
        work: Callable[[], Value],
        then: Callable[[Value], object],
        *,
        writes: bool = True,
        size: tuple[str, int] = ("", 0),
        share: Callable[[], float] | None = None,
    ) -> None:
        """`doing` is the status meanwhile. `then` follows on the window's thread, unless the work fails.

        `size` is the extension of a file to write and the number of values in it. `share` is what is done.
        """
        self._queue.append(_Task(doing, work, then, writes, *size, share))
        self._next()

    def write(self, path: Path, work: Callable[[], object]) -> None:
        """A task that makes one file, and says so."""
        self.add(f"Saving {path.name}…", work, lambda _: self._state.status.emit(f"Saved {path.name}."))

    def _next(self) -> None:
        if not self.worker.busy:
            self._active = self._queue.popleft() if self._queue else None
            if self._active:
                self._state.status.emit(self._active.doing)
                self._started = time.monotonic()
                self.worker.call(self._active.work, partial(self._done, self._active))

    def _done(self, task: _Task, value: object) -> None:
        if (seconds := time.monotonic() - self._started) > 0.5 and task.values:
            self._paces[task.kind] = seconds / task.values
        task.then(value)

    def _failed(self, message: str) -> None:
        self._state.status.emit("")
        self._state.complain(message)
