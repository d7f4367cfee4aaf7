"""Sharing work among processes, where it spends too long in Python for threads to run side by side."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from deblur_app.engine.runtime import cancellation, threads
from deblur_app.files.failures import silence_libraries

Item = TypeVar("Item")
Value = TypeVar("Value")

_work: Callable[[Any], Any]
_abandoned: Any


def attempts(
    work: Callable[[Item], Value], items: Sequence[Item], count: int
) -> Generator[Value | None, None, None]:
    """Yield `work(item)` for each of `items` in order, computed in `count` processes of one thread each.

    If a process dies or the system allows none, None is yielded for each remaining item, which the caller
    must then do itself. Closing the generator cancels the work that is running.
    """
    # Forking saves the imports, but only Linux does it safely, and only with no other thread about.
    forks = sys.platform == "linux" and threading.active_count() == 1
    context, done = multiprocessing.get_context("fork" if forks else "spawn"), 0
    with suppress(BrokenExecutor, NotImplementedError, OSError), ExitStack() as stack:
        abandoned = context.RawValue("b")
        pool = ProcessPoolExecutor(count, context, _begin, (work, abandoned))
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(setattr, abandoned, "value", 1)
        with _interrupt_deferred():
            outcomes = pool.map(_attempt, items)
        for outcome in outcomes:
            yield outcome
            done += 1
    yield from [None] * (len(items) - done)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. Processes that start inside it never receive one.

    A spawned process imports for a second before it can ignore the signal itself, and would print a
    traceback if it were interrupted, or if its parent were while handing it its work.
    """
    held: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT):
            handler = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
            stack.callback(signal.signal, signal.SIGINT, handler)
        if sys.platform == "win32":  # both settings pass to new processes
            import ctypes

            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
            stack.callback(ctypes.windll.kernel32.SetConsoleCtrlHandler, None, False)
        else:
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if held:
        signal.raise_signal(signal.SIGINT)


def _begin(work: Callable[[Any], Any], abandoned: Any) -> None:
    global _work, _abandoned
    _work, _abandoned = work, abandoned
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    silence_libraries()  # a process that is spawned does not inherit its parent's filters
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(item: Any) -> Any:
    with suppress(cancellation.Interrupted), cancellation.interruptible(lambda: bool(_abandoned.value)):
        [outcome] = threads.in_order(_work, [item])  # which keeps it to one thread
        return outcome
    return None
