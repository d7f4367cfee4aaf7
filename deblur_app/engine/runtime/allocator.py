"""Whether glibc keeps freed memory for the process. With another C library these do nothing."""

import ctypes
import sys

_KEEPING = {-1: 512 * 2**20, -3: 31 * 2**20, -8: 1}
"""M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX."""


def keep_freed_memory() -> None:
    """Otherwise each step's arrays go back to the system, and the next step faults them in again."""
    for option, value in _KEEPING.items():
        _call("mallopt", option, value)


def return_freed_memory() -> None:
    """What is kept counts as used, to the system."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
