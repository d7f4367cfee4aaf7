"""Refusing a job that cannot fit in memory before it starts."""

import math

import psutil

from deblur_app.engine.photo import tiling
from deblur_app.engine.runtime import allocator, cgroups, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_BYTES_PER_VALUE = 160
"""Peak working memory per pixel and channel of an equation."""
_CLEANING_BYTES = 220
"""The further bytes per pixel that the cleaning network takes."""


def needed(pixels: Array, kernel: Array, *, tiled: bool, clean: bool = False) -> int:
    """Estimate the bytes that restoring `pixels` with the PSF `kernel` takes, beyond the pixels themselves.

    `tiled` tells whether they are solved in tiles, and `clean` whether the cleaning network runs.
    """
    size, at_once = pixels.shape[:2], 1
    if tiled:
        solved = max((tile.solved for tile in tiling.tiles(size, kernel.shape)), key=_area)
        size, at_once = tuple(span.stop - span.start for span in solved), threads.cores()
    area = math.prod(n + k for n, k in zip(size, kernel.shape, strict=True))
    return 2 * pixels.nbytes + at_once * area * (
        math.prod(pixels.shape[2:]) * _BYTES_PER_VALUE + clean * _CLEANING_BYTES
    )


def available() -> int:
    """The free memory in bytes, within a container's limit if there is one."""
    return int(min(psutil.virtual_memory().available, _allowed()))


def check(pixels: Array, kernel: Array, *, tiled: bool, clean: bool = False) -> None:
    """Raise a `DeblurError` that names both amounts if more memory is `needed` than is `available`."""
    remedy = "crop the image" if tiled else "use open edges with tiles, as the auto preset does"
    require(needed(pixels, kernel, tiled=tiled, clean=clean), remedy)


def require(wanted: int, remedy: str) -> None:
    """Raise a `DeblurError` unless `wanted` bytes are `available`. `remedy` says how to need fewer."""
    if wanted <= available():
        return
    allocator.return_freed_memory()
    if wanted > (free := available()):
        confined = _allowed() < psutil.virtual_memory().available
        room = "Raise the memory limit of this container or job" if confined else "Close other programs"
        raise DeblurError(
            f"This restoration needs about {_amount(wanted)} of memory, and {_amount(free)} is free. "
            f"{room}, or {remedy}."
        )


def _allowed() -> float:
    free = cgroups.free_memory(psutil.Process().memory_info().rss)
    return math.inf if free is None else free


def _amount(size: int) -> str:
    return f"{size / 2**30:.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"


def _area(region: tiling.Region) -> int:
    return math.prod(span.stop - span.start for span in region)
