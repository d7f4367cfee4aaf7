"""The usual way to restore a volume, written with SciPy alone, and the score by which it is compared."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import fft

from deblur_app.engine.runtime import grids
from deblur_app.engine.runtime.arrays import Array

_MOST_ITERATIONS = 400


def root_psnr(volume: Array, sharp: Array) -> float:
    """The PSNR of the square roots, which gives faint and bright parts the weight that photon noise does."""
    error = np.sqrt(volume.clip(0)) - np.sqrt(sharp)
    return float(10 * np.log10(sharp.max() / np.mean(np.square(error), dtype=float)))


@dataclass(frozen=True)
class Best:
    """The best iterate's score and number, and the processor time that it took to get there."""

    psnr: float
    n: int
    seconds: float


def richardson_lucy(counts: Array, psf: Array, sharp: Array) -> Best:
    """Find the best iterate of Richardson–Lucy by looking at the `sharp` volume, which is not timed.

    It has the acceleration of Biggs and Andrews (1997) and the open faces of Bertero and Boccacci (2005).
    """
    started, seen = time.process_time(), tuple(map(slice, counts.shape))
    shape = tuple(fft.next_fast_len(int(n), real=True) for n in np.add(counts.shape, psf.shape) - 1)
    transfer = fft.rfftn(grids.wrapped(psf.astype(np.float32), shape))
    mirrored = transfer.conj()

    def adjoint(values: Array) -> Array:
        return np.maximum(fft.irfftn(fft.rfftn(values, shape) * mirrored, shape), 0)

    gain = 1 / (adjoint(np.ones_like(counts)) + 1e-6)
    x = guess = np.full(shape, counts.mean(), np.float32)
    best, seconds, earlier = Best(-np.inf, 0, 0), 0.0, None
    for n in range(1, _MOST_ITERATIONS):
        predicted = np.maximum(fft.irfftn(fft.rfftn(guess) * transfer, shape)[seen], 1e-6)
        following = guess * gain * adjoint(counts / predicted)
        move = following - guess
        momentum = 0 if earlier is None else np.clip(np.vdot(move, earlier) / np.vdot(earlier, earlier), 0, 1)
        x, guess, earlier = following, np.maximum(following + momentum * (following - x), 1e-9), move
        seconds += time.process_time() - started
        if (score := root_psnr(x[seen], sharp)) > best.psnr:
            best = Best(score, n, seconds)
        if n > 1.5 * best.n + 10:
            break
        started = time.process_time()
    return best
