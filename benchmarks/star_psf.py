"""What `--psf stars` loses to the true PSF, on fields that make its stars hard to find."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.common import Row
from benchmarks.counts import ours
from benchmarks.photon_scenes import (
    REACH,
    SCENES,
    Frame,
    Generator,
    clouds,
    exposed,
    points,
    random_camera,
    random_psf,
)
from deblur_app import DeblurError, restore
from deblur_app.engine.runtime.arrays import Array

_SEED = 1
"""The constants were fitted on seeds 0, 2 and 3."""
_PEAKS = (1000.0, 5000.0, 20000.0, 3000.0)
"""Photons in the brightest pixel of a star of flux 100."""
_CLOSE = 0.5


def _stars(rng: Generator, side: int, count: int = 100) -> Array:
    """Points on whole pixels. Any others have a width, which cannot be told from the PSF's."""
    scene = np.zeros((side, side))
    np.add.at(scene, tuple(rng.integers(0, side, (2, count))), 3 * (1 + rng.pareto(0.9, count).clip(0, 50)))
    return scene


def _galaxies(rng: Generator, side: int) -> Array:
    """More small galaxies than stars, and as bright."""
    scene = _stars(rng, side, 40)
    for _ in range(60):
        y, x = np.mgrid[:side, :side] - rng.uniform(0, side, (2, 1, 1))
        turned = (x + 1j * y) * np.exp(1j * rng.uniform(0, np.pi))
        disk = np.exp(-np.hypot(turned.real, turned.imag / rng.uniform(0.3, 1)) / rng.uniform(0.8, 4))
        scene += disk / disk.sum() * 10 * (1 + min(rng.pareto(0.9), 50))
    return scene


def _spiral(rng: Generator, side: int) -> Array:
    disk = ndimage.gaussian_filter(SCENES["galaxy"](rng, side), 2)
    return _stars(rng, side, 60) + 0.5 * disk


def _nebula(rng: Generator, side: int) -> Array:
    return _stars(rng, side, 60) + 0.2 * np.exp(0.7 * clouds(rng, side, 1.6))


def _beads(rng: Generator, side: int, count: int = 50) -> Array:
    """All about as bright, and a quarter with another that touches them."""
    places = rng.integers(4, side - 4, (count, 2))
    places = np.r_[places, places[: count // 4] + rng.integers(-3, 4, (count // 4, 2))]
    return points(side, places, rng.normal(40, 5, len(places)), 0.25)


KINDS: dict[str, Callable[[Generator, int], Array]] = {
    "stars": _stars,
    "crowded stars": lambda rng, side: _stars(rng, side, side**2 // 55),
    "stars among galaxies": _galaxies,
    "stars on a spiral": _spiral,
    "stars on a nebula": _nebula,
    "beads": _beads,
    "crowded beads": lambda rng, side: _beads(rng, side, side**2 // 160),
}


def fields(kind: str, seed: int, side: int = 256) -> Iterator[Frame]:
    """One for each exposure, with its own PSF, sky and camera."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    for peak in _PEAKS:
        scene, psf = KINDS[kind](rng, side + 2 * REACH), random_psf(rng)
        scene = scene * peak / 100 / psf.max() + 10 ** rng.uniform(1, 2.5)
        yield exposed(rng, kind, scene, psf, random_camera(rng))


def loss(frame: Frame) -> float:
    """In dB. A frame in which no star is found counts as it is."""
    try:
        found = restore(frame.counts, "stars").image * np.iinfo(np.uint16).max
    except DeblurError:
        found = frame.counts
    return frame.psnr(ours(frame)) - frame.psnr(found)


def measure(_: Path | None) -> Iterator[Row]:
    for kind in KINDS:
        losses = np.array([loss(frame) for frame in fields(kind, _SEED)])
        yield (
            f"PSF from {kind}: loss to the true one, dB",
            losses.mean(),
            f"{np.sum(losses > _CLOSE)} of {len(losses)} over {_CLOSE}; worst {losses.max():.2f}",
        )
