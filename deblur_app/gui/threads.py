"""All that the session's job queue gets from Qt: QThreads, and the way back to the window's thread."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal, Slot

_STACK_BYTES = 16 * 2**20
"""A margin for the compiler's recursion: macOS would give only 512 KiB, and unused pages cost nothing."""


class _Worker(QThread):
    def __init__(self, work: Callable[[], object], done: Callable[[], object]) -> None:
        super().__init__()
        self.work, self.done = work, done
        self.setStackSize(_STACK_BYTES)

    def run(self) -> None:
        if sys.platform == "linux":  # where Qt's priorities do nothing, and niceness belongs to the thread
            with suppress(OSError):
                os.nice(5)
        self.work()


class QtThreads(QObject):
    """Implements `jobs.queue.Threads`. Call `join` before `parent` is destroyed, or else Qt aborts."""

    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.workers: list[_Worker] = []
        """Those whose end has yet to be reported."""
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def start(self, work: Callable[[], object], done: Callable[[], object]) -> None:
        self.workers.append(worker := _Worker(work, done))
        worker.finished.connect(self._report_one, Qt.ConnectionType.QueuedConnection)
        worker.start(QThread.Priority.LowPriority)

    def post(self, callback: Callable[[], object], delay: float = 0.0) -> None:
        if delay:
            QTimer.singleShot(round(1000 * delay), self, callback)
        else:
            self._posted.emit(callback)

    def join(self) -> None:
        for worker in self.workers:
            worker.wait()

    @Slot(object)
    def _call(self, callback: Callable[[], object]) -> None:
        callback()

    @Slot()
    def _report_one(self) -> None:
        """Each worker sends one signal, so there is always one that has finished."""
        worker = next(worker for worker in self.workers if worker.isFinished())
        self.workers.remove(worker)
        worker.wait()
        worker.done()
