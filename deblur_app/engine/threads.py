"""Running independent pieces of work on every core."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from deblur_app.engine import pacing

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8


def cores() -> int:
    """How many threads to use: the cores that this process may run on, up to eight."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_THREADS)


def in_order(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
    """`map` on threads. It runs only a little ahead, and drops running work when closed or interrupted."""
    abandoned = threading.Event()

    def run(item: Item) -> Outcome:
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
