"""The limits that Linux control groups, v1 or v2, set on this process: a container's, a job's, a service's.

The process's own group and every group above it count. Other systems have none of the files, so no limits.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_USUAL_MOUNT = Path("/sys/fs/cgroup")
_NO_LIMIT = 2**62
"""Version 1 writes a number above this where version 2 writes "max"."""


@cache
def cpu_quota() -> int | None:
    """Return how many cores' worth of time the process may use, rounded up, or None if there is no limit."""
    quotas = []
    for group in _groups("cpu"):
        words = _read(group / "cpu.max").split()
        with suppress(ValueError, ZeroDivisionError):
            time, period = words or (_read(group / f"cpu.cfs_{part}_us") for part in ("quota", "period"))
            quotas.append(math.ceil(int(time) / int(period)))
    return min((quota for quota in quotas if quota > 0), default=None)


def free_memory(own: int) -> int | None:
    """Return the bytes left under the tightest limit, or None if there is no limit.

    `own` is the process's own use in bytes, which stands in for a group's where that cannot be read.
    """
    free = []
    for group in _groups("memory"):
        stat = dict(line.partition(" ")[::2] for line in _read(group / "memory.stat").splitlines())
        limits = [_read(group / f"memory.{name}") for name in ("max", "high", "limit_in_bytes")]
        limit = min(_numbers(*limits, stat.get("hierarchical_memory_limit", "")), default=_NO_LIMIT)
        if limit < _NO_LIMIT:
            usage = _numbers(_read(group / "memory.current"), _read(group / "memory.usage_in_bytes"))
            cached = (stat.get(f"total_{n}", stat.get(n, "")) for n in ("active_file", "inactive_file"))
            # The file cache can be reclaimed.
            used = max(usage[0] - sum(_numbers(*cached)), 0) if usage else own
            free.append(max(limit - used, 0))
    return min(free, default=None)


def _groups(controller: str) -> set[Path]:
    """The folders that may hold this controller's limits."""
    rows = (line.split(":", 2) for line in _read(_PROCESS / "cgroup").splitlines())
    places = {row[1]: PurePosixPath(row[2]) for row in rows if len(row) == 3}
    folders = {_USUAL_MOUNT, _USUAL_MOUNT / controller}
    for names, place in places.items():
        if not names or controller in names.split(","):
            for root, mount in _mounts(names, controller):
                if place.is_relative_to(root):
                    inner = place.relative_to(root)
                    folders |= {mount / part for part in (inner, *inner.parents)}
    return folders


def _mounts(names: str, controller: str) -> Iterator[tuple[str, Path]]:
    """Each group that is mounted, and where, in the hierarchy of the controllers `names` (none for v2)."""
    for folder in (names, controller) if names else ("", "unified"):
        yield "/", _USUAL_MOUNT / folder
    for line in _read(_PROCESS / "mountinfo").splitlines():
        mount, _, system = line.partition(" - cgroup " if names else " - cgroup2 ")
        if system and (not names or controller in system.split()[-1].split(",")):
            root, point = (field.replace(r"\040", " ") for field in mount.split()[3:5])
            yield root, Path(point)


def _numbers(*texts: str) -> list[int]:
    return [int(text) for text in texts if text.isdecimal()]


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
