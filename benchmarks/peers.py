"""How soon a default run on one grey megapixel matches two tuned solvers.

Each peer's weight is tuned against the sharp image. Its time is that of its first iterate within 0.05 dB
of its best. Ours, noise estimation included, is that of our first iterate that is at least as good.
"""

import time
from collections.abc import Iterator
from functools import partial

import diplib
import numpy as np
import pylops
import pyproximal
from scipy import signal

from benchmarks.common import Row, fastest, photograph, restoration, shake
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.runtime.arrays import Array

_NEAR = 0.05


def primal_dual(blurred: Array, sharp: Array, weight: float) -> list[tuple[float, float]]:
    """The PSNR and seconds of each iterate of a TV deconvolution with open edges."""
    shape, frame = tuple(n + 20 for n in blurred.shape), np.s_[10:-10, 10:-10]
    blur = pylops.signalprocessing.Convolve2D(shape, shake().astype(np.float32), (10, 10), dtype="float32")
    crop = pylops.Pad(blurred.shape, ((10, 10), (10, 10)), dtype="float32").H
    # Scaling the gradient to norm 1, like the blur, lets both take the longest steps.
    gradient = pylops.Gradient(shape, sampling=8**0.5, kind="forward", dtype="float32")
    terms = [pyproximal.L2(b=blurred.ravel()), pyproximal.L21(ndim=2, sigma=weight * 8**0.5)]
    curve: list[tuple[float, float]] = []
    started = time.perf_counter()

    def record(x: Array) -> None:
        nonlocal started
        now = time.perf_counter()
        curve.append((psnr(x.reshape(shape)[frame].clip(0, 1), sharp), now - started))
        started += time.perf_counter() - now

    pyproximal.optimization.primaldual.PrimalDual(
        pyproximal.Box(0, 1),
        pyproximal.VStack(terms, nn=[blurred.size, gradient.shape[0]]),
        pylops.VStack([crop @ blur, gradient]),
        np.pad(blurred, 10, "edge").ravel(),
        tau=14,
        mu=0.05,
        niter=120,
        callback=record,
    )
    return curve


def ictm(blurred: Array, weight: float, iterations: int) -> Array:
    """DIPlib's solver, on the frame mirrored and tapered to its mean."""
    pad, mean = 40, blurred.mean()
    taper = np.outer(*(signal.windows.tukey(n + 2 * pad, 2 * pad / (n + 2 * pad)) for n in blurred.shape))
    padded = (mean + taper * (np.pad(blurred, pad, "symmetric") - mean)).astype(np.float32)
    kernel = diplib.Image(shake().astype(np.float32))
    solved = diplib.IterativeConstrainedTikhonovMiller(padded, kernel, weight, 0, iterations, options=set())
    return np.array(solved)[pad:-pad, pad:-pad]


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


def measure() -> Iterator[Row]:
    blurred, sharp = photograph(1000, 1000, colour=False)
    curve = max((primal_dual(blurred, sharp, weight) for weight in (5e-4, 9e-4, 1.6e-3)), key=max)
    score, seconds = next(point for point in curve if point[0] >= max(curve)[0] - _NEAR)
    yield beside("PyProximal TV", score, seconds, blurred, sharp)

    def quality(weight: float, iterations: int) -> float:
        return psnr(ictm(blurred, weight, iterations).clip(0, 1), sharp)

    best, weight = max((quality(weight, 60), weight) for weight in np.geomspace(1e-4, 0.1, 10))
    count = next(n for n in range(1, 61) if quality(weight, n) >= best - _NEAR)
    seconds = fastest(partial(ictm, blurred, weight, count))
    yield beside("DIPlib ICTM", quality(weight, count), seconds, blurred, sharp)
