"""`auto:moffat` on simulated planets, beside `auto` and the true PSF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import deblur_app
from benchmarks.common import Row
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Moffat
from deblur_app.engine.runtime.arrays import Array

TUNING, HELD_OUT = range(12), range(100, 112)


def planet(seed: int, side: int = 224) -> tuple[Array, Array, Moffat]:
    """Return a noisy frame of a planet, its sharp original and its seeing. Some have a phase or rings."""
    rng = np.random.default_rng(seed)
    y, x = (np.indices((2 * side, 2 * side)) - side + rng.uniform(-9, 9, (2, 1, 1))) / side
    radius = rng.uniform(0.25, 0.33) if seed % 4 == 3 else rng.uniform(0.35, 0.7)
    u, v = x / radius, y / radius / rng.uniform(0.92, 1)
    facing = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    phase = rng.uniform(0.3, 0.9) * (seed % 4 == 2)
    lit = np.maximum(facing * np.cos(phase) + u * np.sin(phase), 0) * (facing > 0)
    belts, spots = (ndimage.gaussian_filter(rng.standard_normal(x.shape), grain) for grain in ((5, 90), 4))
    scene = (
        0.6 * lit ** rng.uniform(0.1, 0.7) * np.exp(0.15 * belts / belts.std() + 0.06 * spots / spots.std())
    )
    rings = np.hypot(u, v / 0.4)
    scene = np.where((seed % 4 == 3) & (rings > 1.4) & (rings < 2.2) & ((facing == 0) | (v > 0)), 0.45, scene)
    sharp = scene.reshape(side, 2, side, 2).mean(axis=(1, 3)) + 0.01
    seeing = Moffat(fwhm=rng.uniform(3, 8), beta=rng.uniform(2, 4.5))
    blurred, photons = (
        signal.fftconvolve(sharp - 0.01, seeing.kernel(), "same") + 0.01,
        10 ** rng.uniform(4, 5.5),
    )
    return rng.poisson(blurred * photons) / photons, sharp, seeing


def measure(_: Path | None) -> Iterator[Row]:
    scores = []
    for seed in HELD_OUT:
        frame, sharp, seeing = planet(seed)
        blurs = "auto", "auto:moffat", str(seeing)
        scores.append(
            [psnr(frame, sharp), *(psnr(deblur_app.restore(frame, blur).image, sharp) for blur in blurs)]
        )
    for name, score in zip(
        ("input", "auto", "auto:moffat", "true PSF"), np.mean(scores, axis=0), strict=True
    ):
        yield f"Planets: {name}, dB", float(score), f"{len(scores)} frames"
