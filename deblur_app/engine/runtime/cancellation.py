"""Lets another thread interrupt long numerical work between two of its short steps."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_should_stop: ContextVar[Callable[[], bool]] = ContextVar("should_stop", default=lambda: False)


class Interrupted(BaseException):
    """Raised at a checkpoint. Like KeyboardInterrupt, it is no error and passes `except Exception`."""


@contextmanager
def interruptible(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Within the block, and on this thread, checkpoints raise once `should_stop()` is true."""
    outer = _should_stop.get()
    token = _should_stop.set(lambda: should_stop() or outer())
    try:
        yield
    finally:
        _should_stop.reset(token)


def checkpoint() -> None:
    """Raise `Interrupted` if an enclosing `interruptible` block has been asked to stop."""
    if _should_stop.get()():
        raise Interrupted


def checked(items: Iterable[Item]) -> Iterator[Item]:
    """Yield `items`, with a checkpoint before each."""
    for item in items:
        checkpoint()
        yield item
