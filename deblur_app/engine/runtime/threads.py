"""Running independent pieces of work on every core."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar
from weakref import WeakValueDictionary

from deblur_app.engine.runtime import cancellation, cgroups

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8
_in_worker = contextvars.ContextVar("in_worker", default=False)
_pools: WeakValueDictionary[int, ThreadPoolExecutor] = WeakValueDictionary()


def cores() -> int:
    """How many threads to use: the cores that this process may run on, within its quota, up to eight."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, cgroups.cpu_quota() or _MOST_THREADS, _MOST_THREADS)


def share() -> int:
    """Return how many threads the caller may use: 1 if it is itself one of several workers, or else all."""
    return 1 if _in_worker.get() else cores()


def pool() -> ThreadPoolExecutor:
    """Return the thread pool of `each`, which lives only while somebody holds a reference to it.

    Starting threads is slow, so hold it across many calls of `each`. A forked process gets its own.
    """
    return _pools.get(os.getpid()) or _pools.setdefault(os.getpid(), ThreadPoolExecutor(_MOST_THREADS))


def each(work: Callable[[Item], Outcome], items: Sequence[Item], *, spread: bool = True) -> list[Outcome]:
    """Return `[work(item) for item in items]`, computed on several threads unless `spread` is false.

    It is meant for short work, and has a checkpoint before each item.
    """
    count = len(items)
    width = min(count, share()) if spread and count > 1 else 1
    if width == 1:
        return [work(item) for item in cancellation.checked(items)]

    def beside_others(part: Sequence[Item]) -> list[Outcome]:
        _in_worker.set(True)
        return each(work, part)

    ours, *theirs = (items[i * count // width : (i + 1) * count // width] for i in range(width))
    helpers = pool()
    others = [helpers.submit(contextvars.copy_context().run, beside_others, part) for part in theirs]
    try:
        outcomes = contextvars.copy_context().run(beside_others, ours)
        while others:  # a failed future, if kept, would tie its traceback's arrays into a reference cycle
            outcomes += others.pop(0).result()
    finally:
        wait(others)
    return outcomes


def in_order(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
    """Yield `work(item)` for each of `items` in order, computed on one thread for each core.

    It runs only a little ahead of its consumer, and cancels running work when it is closed or interrupted.
    """
    abandoned = threading.Event()

    def run(item: Item) -> Outcome:
        _in_worker.set(True)
        with cancellation.interruptible(abandoned.is_set):
            cancellation.checkpoint()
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
