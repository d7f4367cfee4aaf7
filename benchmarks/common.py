"""The pictures, the shake and the stopwatch that the benchmarks share."""

import itertools
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import psutil
from scipy import ndimage
from skimage import data

from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

Row = tuple[str, float, str]
"""What was measured, the figure, and the raw values behind it."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CELL = 400
_WORK: list[Callable[[Any], Any]] = []


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of `work`, in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


@contextmanager
def one_core() -> Iterator[None]:
    """Confine every thread of this process to one core. Linux only."""

    def confine(cores: set[int]) -> None:
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, cores)

    confine({min(allowed := os.sched_getaffinity(0))})
    try:
        yield
    finally:
        confine(allowed)


def on_every_core(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`map`, in forked processes that have one core each and inherit `work`. Linux only."""
    context, cores = multiprocessing.get_context("fork"), os.sched_getaffinity(0)
    free = context.SimpleQueue()
    for core in cores:
        free.put(core)

    def start() -> None:
        os.sched_setaffinity(0, {free.get()})
        _WORK.append(work)

    with ProcessPoolExecutor(len(cores), context, start) as pool:
        yield from pool.map(_inherited_work, items)


def _inherited_work(item: Any) -> Any:
    return _WORK[0](item)


def mosaic(height: int, width: int, *, colour: bool) -> Array:
    """A sharp scene of any size, tiled from scikit-image's photographs."""
    sources = data.astronaut(), data.coffee(), data.rocket(), data.stereo_motorcycle()[0]
    cells = itertools.cycle([np.rot90(s[:_CELL, -_CELL:], turns) for turns in range(4) for s in sources][1:])
    scene = np.empty((height, width, 3), np.float32)
    for top, left in itertools.product(range(0, height, _CELL), range(0, width, _CELL)):
        scene[top : top + _CELL, left : left + _CELL] = next(cells)[: height - top, : width - left] / 255
    return scene if colour else scene.mean(axis=2)


def shake() -> Array:
    """A curved camera path in 21 × 21 pixels."""
    t = np.linspace(0, 1, 400)
    kernel = np.zeros((21, 21))
    np.add.at(kernel, (np.rint(2 + 16 * t**1.5).astype(int), np.rint(10 + 8 * np.sin(6 * t)).astype(int)), 1)
    kernel = ndimage.gaussian_filter(kernel, 0.5)
    return kernel / kernel.sum()


def photograph(height: int, width: int, *, colour: bool) -> tuple[Array, Array]:
    """A frame shaken with no wrap-around, with 1 % noise and rounded to 8 bits, and its sharp original."""
    scene, frame = mosaic(height + 20, width + 20, colour=colour), np.s_[10:-10, 10:-10]
    capture = blurred(scene, shake(), periodic=False)[frame]
    capture += 0.01 * np.random.default_rng(0).standard_normal(capture.shape, np.float32)
    return np.rint(255 * capture.clip(0, 1)) / 255, scene[frame]


def as_photograph(pixels: Array) -> Picture:
    """As if read from an 8-bit PNG."""
    return Picture(pixels.astype(np.float32), depth="8", white=1.0, gamma_coded=True)


def restoration(pixels: Array, **settings: Any) -> Restoration:
    """A run on a `photograph`, taken as measured data: by default it is not cleaned."""
    return Restoration(Picture(pixels), Recipe(psf=FreeForm.of(shake()), **settings))
