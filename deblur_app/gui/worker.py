"""Running any iterator on a QThread, with pause, step and stop."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QThread, Signal, Slot

from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError

Value = TypeVar("Value")

_STACK_BYTES = 16 * 2**20
"""A margin for the compiler's recursion: macOS would give only 512 KiB, and unused pages cost nothing."""


@dataclass(eq=False)
class _Request:
    """One job, and all that its thread shares with the window's."""

    number: int
    job: Callable[[], Iterable[Any]]
    conclude: Callable[[], Any]
    paused: bool = False
    then: Callable[[Any], object] | None = None
    steps: int = 0
    stopped: bool = False
    deadline: float = 0.0
    """Until then, a job that is stopped may finish its item."""
    dropped: bool = False
    gate: threading.Condition = field(default_factory=threading.Condition)
    items: deque[Any] = field(default_factory=deque)
    outcome: Any = None
    error: Exception | None = None

    def change(self, **values: Any) -> None:
        with self.gate:
            vars(self).update(values)
            self.gate.notify()

    def overdue(self) -> bool:
        return self.dropped or (self.stopped and time.monotonic() >= self.deadline)

    def wait_while_paused(self) -> None:
        with self.gate:
            self.gate.wait_for(lambda: not self.paused or self.steps or self.stopped)
            self.steps = max(self.steps - 1, 0)


def _yield_to_the_window() -> None:
    """Lower the priority of this thread and those it starts. Qt's own setting does nothing on Linux."""
    if sys.platform == "linux":  # where niceness belongs to the thread
        with suppress(OSError):
            os.nice(5)


class _Thread(QThread):
    woke = Signal()

    def __init__(self, request: _Request) -> None:
        super().__init__()
        self.request = request
        self.setStackSize(_STACK_BYTES)

    def run(self) -> None:
        request = self.request
        _yield_to_the_window()
        try:
            with suppress(cancellation.Interrupted), cancellation.interruptible(request.overdue):
                self._iterate(iter(request.job()))
            with suppress(cancellation.Interrupted), cancellation.interruptible(lambda: request.dropped):
                cancellation.checkpoint()
                request.outcome = request.conclude()
        except MemoryError:
            request.error = DeblurError("Memory ran out. Close other programs, or delete some runs.")
        except Exception as error:
            request.error = error

    def _iterate(self, items: Iterable[Any]) -> None:
        try:
            for item in items:
                self.request.items.append(item)
                self.woke.emit()
                self.request.wait_while_paused()
                if self.request.stopped:
                    return
        finally:
            if isinstance(items, Generator):
                items.close()


class Worker(QObject):
    """Runs one job at a time. Every signal and callback arrives on the worker's owner's thread.

    Requests are numbered: a new one drops its predecessor, of which nothing more is heard. Call `shut_down`
    before the worker is destroyed, because Qt aborts when a running thread is.
    """

    produced = Signal(object)
    """Each item, in order. Keep the slot cheap, and redraw from a timer."""
    finished = Signal(object)
    """The job ended or was stopped. Carries what `conclude` returned."""
    failed = Signal(str)
    """The job raised a `DeblurError`. Any other exception goes to `sys.excepthook`."""
    ended = Signal()
    """Follows the end of a job that was not dropped, whatever its outcome."""
    state_changed = Signal()
    """`busy` or `paused` may have changed."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._count = 0
        self._current: _Request | None = None
        self._thread: _Thread | None = None
        self._shut = False

    @property
    def busy(self) -> bool:
        """Whether a job's end is still to be reported."""
        return self._current is not None

    @property
    def running(self) -> bool:
        """Whether there is a thread, be it only that of a dropped job."""
        return self._thread is not None

    @property
    def paused(self) -> bool:
        return self._current is not None and self._current.paused

    def start(
        self,
        job: Callable[[], Iterable[Any]],
        conclude: Callable[[], Any] = lambda: None,
        *,
        paused: bool = False,
    ) -> int:
        """Iterate over `job()` and then call `conclude()`, both on the thread. Returns the request's number.

        `conclude` also runs after `stop`. A job that starts paused produces its first item.
        """
        return self._submit(_Request(self._count + 1, job, conclude, paused))

    def call(self, function: Callable[[], Value], then: Callable[[Value], object]) -> int:
        """Call `function` on the thread and, unless it fails or is dropped, hand its value to `then`."""
        return self._submit(_Request(self._count + 1, tuple, function, then=then))

    def pause(self) -> None:
        """Hold the job after its next item."""
        self._change(paused=True)

    def resume(self) -> None:
        self._change(paused=False, steps=0)

    def step(self) -> None:
        """Produce one more item, and hold."""
        if self._current:
            with self._current.gate:
                self._current.change(steps=self._current.steps + self._current.paused, paused=True)
            self.state_changed.emit()

    def stop(self, patience: float = 0.0) -> None:
        """End the job at its next item or, after `patience` seconds, checkpoint. `finished` follows."""
        self._change(deadline=time.monotonic() + patience, stopped=True, paused=False)

    def cancel(self) -> None:
        """Drop the job: nothing more is heard of it."""
        if self._drop():
            self.state_changed.emit()

    def shut_down(self) -> None:
        """Drop the job, wait for its thread, and ignore later requests."""
        self._shut = True
        self._drop()
        if self._thread:
            self._thread.wait()

    def _drop(self) -> bool:
        request, self._current = self._current, None
        if request:
            request.change(stopped=True, dropped=True)
        return request is not None

    def _change(self, **values: Any) -> None:
        if self._current:
            self._current.change(**values)
            self.state_changed.emit()

    def _submit(self, request: _Request) -> int:
        if not self._shut:
            self._drop()
            self._count, self._current = request.number, request
            self._launch()
            self.state_changed.emit()
        return request.number

    def _launch(self) -> None:
        """A request waits for its dropped predecessor, so that threads cannot pile up."""
        if self._thread is None and self._current:
            self._thread = _Thread(self._current)
            self._thread.woke.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
            self._thread.finished.connect(self._retire, Qt.ConnectionType.QueuedConnection)
            self._thread.start(QThread.Priority.LowPriority)

    @Slot()
    def _deliver(self) -> None:
        request = self._current
        while request and request is self._current and request.items:
            self.produced.emit(request.items.popleft())

    @Slot()
    def _retire(self) -> None:
        assert self._thread is not None
        self._deliver()
        self._thread.wait()
        request, self._thread = self._thread.request, None
        if request is not self._current:
            self._launch()
            return
        self._current = None
        try:
            self._report(request)
        finally:
            self.ended.emit()
            self.state_changed.emit()

    def _report(self, request: _Request) -> None:
        if isinstance(request.error, DeblurError):
            self.failed.emit(str(request.error))
        elif request.error:
            sys.excepthook(type(request.error), request.error, request.error.__traceback__)
        elif request.then:
            request.then(request.outcome)
        else:
            self.finished.emit(request.outcome)


def shut_down_all(owner: QObject) -> None:
    """Shut down every worker among the descendants of `owner`, as a window must when it closes."""
    workers = owner.findChildren(Worker)
    for worker in workers:
        worker._drop()
    for worker in workers:
        worker.shut_down()
