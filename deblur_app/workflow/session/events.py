"""Telling listeners that something has happened, without Qt."""

import sys
from collections.abc import Callable
from typing import Generic, TypeVarTuple

Values = TypeVarTuple("Values")


class Event(Generic[*Values]):
    """A list of functions that `emit` calls with its arguments, in the order in which they were connected.

    It belongs to the window's thread. As with a Qt signal, an exception in one listener goes to
    `sys.excepthook`, so that it cannot leave the sender's change half done.
    """

    def __init__(self) -> None:
        self._listeners: list[Callable[[*Values], object]] = []

    def connect(self, listener: Callable[[*Values], object]) -> None:
        self._listeners.append(listener)

    def emit(self, *values: *Values) -> None:
        for listener in self._listeners:
            try:
                listener(*values)
            except Exception as error:
                sys.excepthook(type(error), error, error.__traceback__)
