"""Undo and redo over immutable values."""

from collections import deque
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Undoable(Generic[Value]):
    """A value that remembers its last `depth` changes."""

    def __init__(self, value: Value, depth: int = 200) -> None:
        self.value = value
        self._past: deque[Value] = deque(maxlen=depth)
        self._future: deque[Value] = deque()
        self._gesture: object = None

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def set(self, value: Value, gesture: object = None) -> None:
        """Change the value. Consecutive changes of one `gesture`, such as a drag, are undone together."""
        if gesture is None or gesture is not self._gesture:
            self._past.append(self.value)
        self.value, self._gesture = value, gesture
        self._future.clear()

    def step(self, *, back: bool) -> None:
        """Undo the last change or, if not going `back`, redo the last one undone. With none, do nothing."""
        source, target = (self._past, self._future) if back else (self._future, self._past)
        if source:
            target.append(self.value)
            self.value, self._gesture = source.pop(), None
