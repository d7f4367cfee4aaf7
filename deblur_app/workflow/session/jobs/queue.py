"""The one queue through which all slow work leaves the window's thread."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Protocol, TypeVar

from deblur_app.errors import DeblurError
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.kinds import Kind

Value = TypeVar("Value")


class Threads(Protocol):
    """What the queue needs from a toolkit: threads, and a way back to the window's thread."""

    def start(self, work: Callable[[], object], done: Callable[[], object]) -> None:
        """Call `work` on a new thread, and `done` on the window's thread once that thread has ended."""

    def post(self, callback: Callable[[], object], delay: float = 0.0) -> None:
        """Call `callback` on the window's thread, after `delay` seconds. Workers pass no delay."""

    def join(self) -> None:
        """Wait for every thread to end."""


class JobQueue:
    """Runs the jobs of each `Kind` one at a time, each on a thread of its own.

    Call every method on the window's thread. The events and the jobs' callbacks arrive there too. A worker
    thread runs only `Job.execute`, and reports back by posting its job's number.

    Each kind has at most one current job. A report with any other number comes from a job that has been
    cancelled or replaced, and is ignored, so a stale result never reaches the state.
    """

    def __init__(self, threads: Threads) -> None:
        self.changed = Event[()]()
        """A job that is not `silent` has been submitted, has ended or was cancelled."""
        self.failed = Event[str]()
        """The message of a job's `DeblurError`. Any other exception goes to `sys.excepthook`."""
        self._threads, self._numbers = threads, count(1)
        self._jobs: list[tuple[Kind, Job]] = []
        self._on_a_thread: set[Kind] = set()
        self._closed = False

    def of(self, kind: Kind) -> list[Job]:
        """Return the current job of `kind`, followed by those that wait for it."""
        return [job for own, job in self._jobs if own is kind]

    def current(self, kind: Kind) -> Job | None:
        """Return the job of `kind` whose end is reported next."""
        return next(iter(self.of(kind)), None)

    def busy(self, kind: Kind) -> bool:
        return self.current(kind) is not None

    @property
    def stoppable(self) -> bool:
        """Whether there is a job of a kind that Stop ends."""
        return any(kind.stoppable for kind, _ in self._jobs)

    def submit(self, kind: Kind, job: Job) -> None:
        """Run `job` in place of the current one of its kind, or after the others if they go `in_order`."""
        if self._closed:
            return
        if not kind.in_order:
            self._drop(kind)
        job.number = next(self._numbers)
        self._jobs.append((kind, job))
        if job.delay:
            self._threads.post(partial(self._end_delay, kind, job.number), job.delay)
        self._move_on(kind)

    def call(self, kind: Kind, work: Callable[[], Value], then: Callable[[Value], object]) -> None:
        """Submit a job that calls `work` on a worker and hands its result to `then`."""
        self.submit(kind, Job(work, then))

    def cancel(self, kind: Kind) -> None:
        """Drop the current job of `kind`, if there is one. None of its callbacks is called any more."""
        if self._drop(kind):
            self._move_on(kind)

    def close(self) -> None:
        """Drop every job, wait for the threads, and ignore later jobs."""
        self._closed = True
        while self._jobs:
            self._jobs.pop()[1].drop()
        self._threads.join()

    def _drop(self, kind: Kind) -> bool:
        if job := self.current(kind):
            self._jobs.remove((kind, job))
            job.drop()
        return job is not None

    def _numbered(self, kind: Kind, number: int) -> Job | None:
        job = self.current(kind)
        return job if job and job.number == number else None

    def _move_on(self, kind: Kind) -> None:
        """Start the current job, but not before a dropped one has let go of its thread."""
        if (job := self.current(kind)) and not job.delay and kind not in self._on_a_thread:
            self._on_a_thread.add(kind)
            produced = partial(self._threads.post, partial(self._deliver, kind, job.number))
            self._threads.start(partial(job.execute, produced), partial(self._finish, kind, job.number))
        if not kind.silent:
            self.changed.emit()

    def _end_delay(self, kind: Kind, number: int) -> None:
        if job := self._numbered(kind, number):
            job.delay = 0
            self._move_on(kind)

    def _deliver(self, kind: Kind, number: int) -> None:
        while (job := self._numbered(kind, number)) and job.items:
            job.each(job.items.popleft())

    def _finish(self, kind: Kind, number: int) -> None:
        self._deliver(kind, number)
        self._on_a_thread.remove(kind)
        job = self._numbered(kind, number)
        try:
            if job:
                self._jobs.remove((kind, job))
                self._report(job)
        finally:
            if job:
                job.ended(job.error is None)
            self._move_on(kind)

    def _report(self, job: Job) -> None:
        if isinstance(job.error, DeblurError):
            (job.failed or self.failed.emit)(str(job.error))
        elif job.error:
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)
        else:
            job.then(job.result)
