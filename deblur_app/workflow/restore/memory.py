"""Refusing a job that cannot fit in memory before it starts."""

import math
from pathlib import Path

import psutil

from deblur_app.engine.photo import tiling
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_BYTES_PER_VALUE = 160
"""Peak working memory per pixel and channel of an equation."""
_CGROUP = Path("/sys/fs/cgroup")


def needed(pixels: Array, kernel: Array, *, tiled: bool) -> int:
    """The bytes that restoring `pixels` takes, beyond the pixels themselves."""
    size, canvases = pixels.shape[:2], 1
    if tiled:
        solved = max((tile.solved for tile in tiling.tiles(size, kernel.shape)), key=_area)
        size, canvases = tuple(span.stop - span.start for span in solved), threads.cores()
    values = math.prod(n + k for n, k in zip(size, kernel.shape, strict=True)) * math.prod(pixels.shape[2:])
    return 2 * pixels.nbytes + canvases * values * _BYTES_PER_VALUE


def available() -> int:
    """The free memory in bytes, within a container's limit if there is one."""
    free = int(psutil.virtual_memory().available)
    try:
        return min(free, int((_CGROUP / "memory.max").read_text()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        return free


def check(pixels: Array, kernel: Array, *, tiled: bool) -> None:
    """Raise, naming the amount, if the job needs more than is free."""
    wanted, free = needed(pixels, kernel, tiled=tiled), available()
    if wanted > free:
        remedy = "crop the image" if tiled else "use open edges with tiles, as the auto preset does"
        raise DeblurError(
            f"This restoration needs about {wanted / 2**30:.1f} GiB of memory, and {free / 2**30:.1f} GiB "
            f"is free. Close other programs, or {remedy}."
        )


def _area(region: tiling.Region) -> int:
    return math.prod(span.stop - span.start for span in region)
