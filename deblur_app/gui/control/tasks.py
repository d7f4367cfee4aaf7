"""Exports and saves: done off the window's thread, in order, and never dropped for a newer one."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from deblur_app.gui.control.state import Controller, SessionState

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Task:
    doing: str
    work: Callable[[], Any]
    then: Callable[[Any], object]
    writes: bool


class TaskQueue(Controller):
    """A queue on one worker."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._queue: deque[_Task] = deque()
        self._active: _Task | None = None
        self.worker.ended.connect(self._next)

    @property
    def writing(self) -> bool:
        """Whether closing now would lose a file."""
        active = [self._active] if self._active and self.worker.busy else []
        return any(task.writes for task in (*active, *self._queue))

    @property
    def stoppable(self) -> bool:
        """Whether a task is going that writes no file."""
        return self._active is not None and self.worker.busy and not self._active.writes

    def stop(self) -> None:
        if self.stoppable:
            self.worker.cancel()
            self._state.status.emit("Stopped.")
            self._next()

    def add(
        self, doing: str, work: Callable[[], Value], then: Callable[[Value], object], *, writes: bool = True
    ) -> None:
        """`doing` is the status meanwhile. `then` follows on the window's thread, unless the work fails."""
        self._queue.append(_Task(doing, work, then, writes))
        self._next()

    def write(self, path: Path, work: Callable[[], object]) -> None:
        """A task that makes one file, and says so."""
        self.add(f"Saving {path.name}…", work, lambda _: self._state.status.emit(f"Saved {path.name}."))

    def _next(self) -> None:
        if not self.worker.busy:
            self._active = self._queue.popleft() if self._queue else None
            if self._active:
                self._state.status.emit(self._active.doing)
                self.worker.call(self._active.work, self._active.then)

    def _failed(self, message: str) -> None:
        self._state.status.emit("")
        self._state.complain(message)
