"""One piece of slow work, which can stream items and be paused, stepped and stopped."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError


def _nothing(*_: object) -> None:
    pass


@dataclass(eq=False)
class Job:
    """A worker thread iterates over `stream()` and then calls `work()`. A job may have either or both.

    Those two must not touch the session's state. The callbacks may, because `JobQueue` calls them on the
    window's thread. That thread also calls every method here but `execute`.
    """

    work: Callable[[], Any] = _nothing
    """It is also called after `stop`, so that it can return the result so far."""
    then: Callable[[Any], object] = _nothing
    """Takes what `work` returned, unless the job failed."""
    stream: Callable[[], Iterable[Any]] = tuple
    each: Callable[[Any], object] = _nothing
    """Takes each item of `stream`, in order. Keep it cheap, and redraw from a timer."""
    failed: Callable[[str], object] | None = None
    """Takes the message of a `DeblurError`, in place of the queue's `failed` event."""
    ended: Callable[[bool], object] = _nothing
    """Comes last, whatever the outcome, and takes whether the job succeeded."""
    delay: float = 0.0
    """Seconds to wait before starting. A job that is replaced within them costs nothing."""
    paused: bool = False
    """A job that starts paused still produces its first item."""

    def __post_init__(self) -> None:
        self.number = 0
        self.items: deque[Any] = deque()
        """Those that the worker has produced and `each` has yet to take."""
        self.result: Any = None
        self.error: Exception | None = None
        self._gate = threading.Condition()
        self._steps, self._deadline = 0, 0.0
        self._stopped = self._dropped = False

    def pause(self, paused: bool, steps: int = 0) -> None:
        """Hold the stream after its next item and `steps` more, or let it go on."""
        with self._gate:
            self.paused, self._steps = paused, (self._steps + steps) * paused
            self._gate.notify()

    def stop(self, patience: float = 0.0) -> None:
        """End the stream at its next item, or at a cancellation checkpoint after `patience` seconds."""
        self._deadline, self._stopped = time.monotonic() + patience, True
        self.pause(False)

    def drop(self) -> None:
        """End both the stream and `work` at the next checkpoint."""
        self._dropped = True
        self.stop()

    def execute(self, produced: Callable[[], object]) -> None:
        """Do the job on the calling worker thread, and call `produced` after each item."""
        try:
            with suppress(cancellation.Interrupted), cancellation.interruptible(self._is_overdue):
                self._iterate(iter(self.stream()), produced)
            with suppress(cancellation.Interrupted), cancellation.interruptible(lambda: self._dropped):
                cancellation.checkpoint()
                self.result = self.work()
        except MemoryError:
            self.error = DeblurError("Memory ran out. Close other programs, or delete some runs.")
        except Exception as error:
            self.error = error

    def _is_overdue(self) -> bool:
        return self._stopped and time.monotonic() >= self._deadline

    def _iterate(self, items: Iterable[Any], produced: Callable[[], object]) -> None:
        try:
            for item in items:
                self.items.append(item)
                produced()
                with self._gate:
                    self._gate.wait_for(lambda: not self.paused or self._steps or self._stopped)
                    self._steps = max(self._steps - 1, 0)
                if self._stopped:
                    return
        finally:
            if isinstance(items, Generator):
                items.close()
