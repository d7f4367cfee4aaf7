"""Running independent pieces of work on every core."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from deblur_app.engine import pacing

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8
_in_worker = contextvars.ContextVar("in_worker", default=False)


def cores() -> int:
    """How many threads to use: the cores that this process may run on, up to eight."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_THREADS)


def share() -> int:
    """The threads that one piece of work may use: one, if it already runs beside others."""
    return 1 if _in_worker.get() else cores()


@contextmanager
def mapper(
    count: int, *, spread: bool = True
) -> Iterator[Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]]:
    """An interruptible `map` over `count` items, on the calling thread and, if `spread`, others."""

    def in_turn(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return [work(item) for item in pacing.paced(items)]

    width = min(count, share()) if spread else 1
    if width < 2:
        yield in_turn
        return
    with ThreadPoolExecutor(width - 1) as pool:

        def each(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
            ours, *theirs = (items[i * count // width : (i + 1) * count // width] for i in range(width))
            others = [pool.submit(contextvars.copy_context().run, in_turn, work, part) for part in theirs]
            return in_turn(work, ours) + [outcome for other in others for outcome in other.result()]

        yield each


def in_order(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
    """`map` on threads. It runs only a little ahead, and drops running work when closed or interrupted."""
    abandoned = threading.Event()

    def run(item: Item) -> Outcome:
        _in_worker.set(True)
        with pacing.interruptible(abandoned.is_set):
            pacing.checkpoint()
            return work(item)

    with ThreadPoolExecutor(cores()) as pool:
        pending: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(contextvars.copy_context().run, run, item))
                if len(pending) > cores() + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            abandoned.set()
