"""Whether glibc keeps freed memory for the process. With another C library these do nothing."""

import ctypes
import sys

_KEEPING = {-1: 512 * 2**20, -3: 31 * 2**20, -8: 1}
"""M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX."""


def keep_freed_memory() -> None:
    """Make the process keep freed memory, so that each step need not fault its arrays' pages in again."""
    for option, value in _KEEPING.items():
        _call("mallopt", option, value)


def return_freed_memory() -> None:
    """Give the memory that was kept back to the system, which counts it as used until then."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
