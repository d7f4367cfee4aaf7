"""A copy of unsaved work that outlives a crash."""

import time
import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile
from PySide6.QtWidgets import QWidget

from deblur_app.errors import DeblurError
from deblur_app.files.stored.sessions import SUFFIX
from deblur_app.gui.dialogs import prompts
from deblur_app.workflow.session.control.opening import Opener
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState

_LEAST_DELAY = 2.0
_REST = 20
"""The pause before a copy, as a multiple of the time that the last one took."""


class Recovery:
    """Keeps a copy of the unsaved work of `state` in `folder`.

    Each window has a file and a lock there. A file whose lock can be taken was left by a crash.
    """

    def __init__(self, state: SessionState, folder: Path) -> None:
        self._state, self._folder = state, folder
        self.path = folder / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock_for(self.path)
        self._delay, self._written = _LEAST_DELAY, False
        state.unsaved_changed.connect(self._schedule)
        state.filmstrip_changed.connect(self._schedule)

    def offer(self, window: QWidget, opener: Opener) -> bool:
        """Ask about what crashes have left, newest first. Returns whether something is being opened."""
        for path in self._left_behind():
            lock = _lock_for(path)
            if not lock.tryLock(0):
                continue
            detail = "Deblur did not close properly, and a session had not been saved."
            answer = prompts.ask(window, "Recover your work?", detail, "Recover", "Discard", safe="Not now")
            if answer == "Discard":
                _remove(path)
            lock.unlock()
            if answer == "Recover":
                opener.open_recovered(path, partial(self._take_over, path))
                return True
        return False

    def save(self) -> None:
        """Write the copy now, if there is unsaved work."""
        if not self._at_stake():
            return
        if self._state.jobs.busy(kinds.RECOVERY):
            self._schedule()
            return
        from deblur_app.workflow.session.storage.workspace import Workspace, save_workspace

        state, self._written = self._state, True
        workspace = Workspace(state.session(), state.other_pages, state.filmstrip).snapshot()

        def write() -> float:
            started = time.perf_counter()
            self._claim()
            save_workspace(self.path, workspace)
            return max(_LEAST_DELAY, _REST * (time.perf_counter() - started))

        state.jobs.submit(kinds.RECOVERY, Job(write, partial(setattr, self, "_delay"), failed=self._failed))

    def close(self) -> None:
        """Remove the copy, since a clean end leaves nothing to recover. Close the job queue first."""
        _remove(self.path)
        self._lock.unlock()

    def _failed(self, message: str) -> None:
        self._state.status.emit(f"There is no recovery copy. {message}")

    def _at_stake(self) -> bool:
        state = self._state
        pending = any(entry.pending for entry in state.filmstrip.entries)
        return state.unsaved or bool(state.other_pages) or pending

    def _schedule(self) -> None:
        jobs = self._state.jobs
        if self._at_stake():
            if not jobs.busy(kinds.RECOVERY_WAIT):
                jobs.submit(kinds.RECOVERY_WAIT, Job(then=lambda _: self.save(), delay=self._delay))
        elif self._written:
            self._written, self._delay = False, _LEAST_DELAY
            jobs.submit(kinds.RECOVERY, Job(partial(_remove, self.path)))

    def _claim(self) -> None:
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise DeblurError(f"Cannot make the folder {self._folder}: {error.strerror}.") from None
        if not self._lock.isLocked():
            self._lock.tryLock(0)

    def _take_over(self, path: Path) -> None:
        with suppress(OSError, DeblurError):
            self._claim()
            path.replace(self.path)
            _remove(path)
        self._written = True
        self._state.mark_changed()
        count, name = len(self._state.runs), self._state.source.name
        runs = f" and {count} finished run{'s' * (count > 1)}" if count else ""
        others = ", and the rest of the filmstrip" * bool(self._state.filmstrip.entries)
        others += ", and the runs of other pages" * bool(self._state.other_pages)
        self._state.tell(f"Recovered {name} with its settings{runs}{others}. Save the session to keep it.")

    def _left_behind(self) -> list[Path]:
        try:
            return sorted(self._folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime)
        except OSError:
            return []


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process is gone
    return lock


def _remove(path: Path) -> None:
    """Remove `path`, and the temporary file of any write to it that a crash cut short."""
    with suppress(OSError):
        for file in (path, *path.parent.glob(f".{path.stem}*.tmp")):
            file.unlink(missing_ok=True)
