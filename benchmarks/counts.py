"""Photon counts, beside scikit-image's Richardson–Lucy stopped at its best iterate, on one core.

The peer is told the camera's gain and offset, gets mirrored padding, and is timed for that iterate alone.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal
from skimage.restoration import richardson_lucy

from benchmarks.common import Row, fastest, one_core
from benchmarks.photon_scenes import REACH, Frame, frames
from deblur_app import restore
from deblur_app.engine.runtime.arrays import Array

_SEED = 3
"""The constants were fitted on seeds 0 to 2."""
_MOST_ITERATIONS = 200
_INSIDE = np.s_[REACH:-REACH, REACH:-REACH]


def ours(frame: Frame) -> Array:
    return restore(frame.counts, frame.psf).image * np.iinfo(np.uint16).max


def peer(frame: Frame, iterations: int) -> Array:
    photons = richardson_lucy(_padded(frame), frame.psf, iterations, clip=False)
    return photons[_INSIDE] / frame.gain + frame.offset


def best_count(frame: Frame) -> int:
    """scikit-image shows no iterates, so the search repeats its recursion."""
    data, scores = _padded(frame), []
    estimate = np.full_like(data, 0.5)
    for _ in range(_MOST_ITERATIONS):
        ratio = data / (signal.fftconvolve(estimate, frame.psf, "same") + 1e-12)
        estimate *= signal.fftconvolve(ratio, frame.psf[::-1, ::-1], "same")
        scores.append(frame.psnr(estimate[_INSIDE] / frame.gain + frame.offset))
        if scores[-1] < max(scores) - 0.2:
            break
    return int(np.argmax(scores)) + 1


def _padded(frame: Frame) -> Array:
    return np.pad(frame.photons(frame.counts).clip(0), REACH, "symmetric")


def measure(_: Path | None) -> Iterator[Row]:
    rows = []
    with one_core():
        for frame in frames(_SEED):
            runs = partial(ours, frame), partial(peer, frame, best_count(frame))
            result, theirs = (run() for run in runs)
            light = frame.photons(result).sum() / frame.photons(frame.counts).sum()
            rows.append((frame.psnr(result), frame.psnr(theirs), *map(fastest, runs), light))
    our_psnr, their_psnr, our_time, their_time, lights = np.array(rows).T
    leads, count, wins = our_psnr - their_psnr, len(rows), np.count_nonzero(our_time <= their_time)
    yield (
        "Photon counts: lead over Richardson–Lucy's best iterate, dB",
        leads.mean(),
        f"{our_psnr.mean():.2f} and {their_psnr.mean():.2f} dB; the least of {count} is {leads.min():.2f}",
    )
    yield (
        "Photon counts: time ÷ Richardson–Lucy's",
        our_time.sum() / their_time.sum(),
        f"{our_time.sum():.2f} s and {their_time.sum():.2f} s; faster on {wins} of {count}",
    )
    yield "Photon counts: most light lost or gained, %", 100 * np.abs(lights - 1).max(), f"{count} frames"
