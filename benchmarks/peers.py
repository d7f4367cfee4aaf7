"""How soon a default run on one grey megapixel matches two tuned solvers, with one core for each side.

Each peer's weight is tuned against the sharp image. Its time is that of its first iterate within 0.05 dB
of its best. Ours, noise estimation included, is that of our first iterate that is at least as good.
"""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import solvers
from benchmarks.common import Row, fastest, one_core, photograph, restoration, shake
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.runtime.arrays import Array

_NEAR = 0.05


def primal_dual(blurred: Array, sharp: Array, weight: float) -> list[tuple[float, float]]:
    """The PSNR and seconds of each iterate."""
    curve: list[tuple[float, float]] = []
    started = time.perf_counter()

    def record(x: Array) -> None:
        nonlocal started
        now = time.perf_counter()
        curve.append((psnr(x.clip(0, 1), sharp), now - started))
        started += time.perf_counter() - now

    solvers.primal_dual(blurred, shake(), weight, 120, record)
    return curve


def beside(name: str, score: float, seconds: float, blurred: Array, sharp: Array) -> Row:
    """A peer's time over ours to the same PSNR."""
    scores = [psnr(update.pixels().clip(0, 1), sharp) for update in restoration(blurred)]
    n = next((n for n, ours in enumerate(scores) if ours >= score), None)
    if n is None:
        return f"1 MP grey: {name} ÷ ours", 0, f"{score:.2f} dB is never reached; best {max(scores):.2f}"

    def ours() -> None:
        next(update for update in restoration(blurred) if update.step and update.step.n == n).pixels()

    fast = fastest(ours)
    source = f"{seconds:.2f} s and {fast:.2f} s (n = {n}) to {score:.2f} dB; ours ends at {scores[-1]:.2f} dB"
    return f"1 MP grey: {name} ÷ ours", seconds / fast, source


def measure(_: Path | None) -> list[Row]:
    with one_core():
        return list(_rows())


def _rows() -> Iterator[Row]:
    blurred, sharp = photograph(1000, 1000, colour=False)
    curve = max((primal_dual(blurred, sharp, weight) for weight in (5e-4, 9e-4, 1.6e-3)), key=max)
    score, seconds = next(point for point in curve if point[0] >= max(curve)[0] - _NEAR)
    yield beside("PyProximal TV", score, seconds, blurred, sharp)

    def quality(weight: float, iterations: int) -> float:
        return psnr(solvers.ictm(blurred, shake(), weight, iterations).clip(0, 1), sharp)

    best, weight = max((quality(weight, 60), weight) for weight in np.geomspace(1e-4, 0.1, 10))
    count = next(n for n in range(1, 61) if quality(weight, n) >= best - _NEAR)
    seconds = fastest(partial(solvers.ictm, blurred, shake(), weight, count))
    yield beside("DIPlib ICTM", quality(weight, count), seconds, blurred, sharp)
