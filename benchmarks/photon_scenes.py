"""Seeded frames as a telescope or a microscope records them, with their sharp scenes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, ndimage, signal, special

from deblur_app.engine.psf.models import Airy, Moffat
from deblur_app.engine.runtime.arrays import Array

REACH = 16
"""Of every PSF, in pixels."""
EXPOSURES = (30.0, 500.0, 8000.0)
"""Photons at a scene's 99.9th percentile, each varied by a factor of up to 1.5."""
Generator = np.random.Generator
Camera = tuple[float, float, float]
"""Gain, offset and read noise."""


@dataclass(frozen=True, eq=False)
class Frame:
    """`counts` are 16-bit, and `sharp` is in photons."""

    name: str
    counts: Array
    sharp: Array
    psf: Array
    gain: float
    """Photons per count."""
    offset: float
    read_noise: float

    def photons(self, counts: Array) -> Array:
        return (counts.astype(float) - self.offset) * self.gain

    def psnr(self, counts: Array) -> float:
        """On square roots, so that faint and bright parts both count, and without the rim."""
        error = (np.sqrt(self.photons(counts).clip(0)) - np.sqrt(self.sharp))[REACH:-REACH, REACH:-REACH]
        return float(10 * np.log10(self.sharp.max() / np.mean(error**2)))


def points(side: int, places: Array, fluxes: Array, width: float) -> Array:
    """Gaussian spots of deviation `width` at `places` (N × 2), which need not be whole pixels."""
    rows, columns = (np.exp(-0.5 * ((np.arange(side) - at[:, None]) / width) ** 2) for at in places.T)
    return (rows * (fluxes / rows.sum(axis=1) / columns.sum(axis=1))[:, None]).T @ columns


def clouds(rng: Generator, side: int, slope: float) -> Array:
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    field = fft.irfft2(fft.rfft2(rng.normal(size=(side, side))) * (frequency + 2 / side) ** -slope)
    return (field - field.mean()) / field.std()


def _stars(rng: Generator, side: int, count: int | None = None) -> Array:
    count = count or int(rng.integers(80, 500))
    fluxes = 1 + rng.pareto(1.0, count).clip(0, 200)
    return points(side, rng.uniform(0, side - 1, (count, 2)), fluxes, rng.uniform(0.6, 1.2))


def _galaxy(rng: Generator, side: int) -> Array:
    y, x = np.mgrid[:side, :side] - side * rng.uniform(0.35, 0.65, (2, 1, 1))
    radius, angle = np.hypot(y / rng.uniform(0.5, 1), x) + 1, np.arctan2(y, x)
    arms = np.exp(0.9 * np.cos(2 * angle - 5 * np.log(radius)) + 0.4 * clouds(rng, side, 1.4))
    disk = np.exp(-radius / (side / 6)) * arms + 12 * np.exp(-np.sqrt(radius / 2))
    return disk + 2 * _stars(rng, side, 40) + 2 * np.sqrt(disk) * _stars(rng, side, 150)


def _nebula(rng: Generator, side: int) -> Array:
    dust = special.expit(6 * clouds(rng, side, 2.0) + 2)
    return np.exp(0.3 * clouds(rng, side, 1.6)) * (0.4 + 0.6 * dust) + _stars(rng, side, 50)


def _filaments(rng: Generator, side: int) -> Array:
    image = np.zeros((3 * side, 3 * side))
    for _ in range(rng.integers(12, 50)):
        heading = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.015, 1200))
        path = rng.uniform(0, 3 * side, (2, 1)) + np.cumsum([np.sin(heading), np.cos(heading)], axis=1) / 2
        np.add.at(image, tuple(path.astype(int) % (3 * side)), rng.uniform(0.15, 1))
    return ndimage.gaussian_filter(image, 3 * rng.uniform(0.6, 1.3))[::3, ::3]


def _cells(rng: Generator, side: int) -> Array:
    """Bodies with bright membranes, and beads."""
    field = ndimage.gaussian_filter(rng.normal(size=(side, side)), 12)
    depth = (field / field.std() - 0.4) * 17
    body = special.expit(2 * depth) * np.exp(0.3 * clouds(rng, side, 1.3))
    beads = points(side, rng.uniform(0, side - 1, (60, 2)), rng.uniform(10, 30, 60), 1.3)
    return 0.5 * body + np.exp(-((depth / 1.6) ** 2)) + beads


SCENES: dict[str, Callable[[Generator, int], Array]] = {
    "galaxy": _galaxy,
    "nebula": _nebula,
    "stars": _stars,
    "filaments": _filaments,
    "cells": _cells,
}


def random_psf(rng: Generator) -> Array:
    size = 2 * REACH + 1
    if rng.random() < 0.5:
        return Moffat(fwhm=rng.uniform(2.8, 5.5), beta=rng.uniform(2.5, 4.5), size=size).kernel()
    return Airy(radius=rng.uniform(3.5, 6.5), size=size).kernel()


def frames(seed: int, side: int = 256) -> Iterator[Frame]:
    """Each scene at each exposure, with its own PSF, sky and camera."""
    rng = np.random.default_rng(seed)
    for (name, draw), exposure in product(SCENES.items(), EXPOSURES):
        scene, psf = draw(rng, side + 2 * REACH), random_psf(rng)
        tilt = 1 + rng.choice([0, 0.3]) * np.linspace(-1, 1, len(scene))
        scene = scene / np.quantile(scene, 0.999) + 10 ** rng.uniform(-2.3, -1) * tilt
        scene *= exposure * 1.5 ** rng.uniform(-1, 1)
        camera = random_camera(rng)
        yield exposed(rng, f"{name} {exposure:g}", scene.clip(0, 60000 * camera[0]), psf, camera)


def random_camera(rng: Generator) -> Camera:
    if rng.random() < 0.3:  # it counts photons
        return 1.0, 0.0, 0.0
    gain, offset, read = rng.uniform((0.4, 50, 0.8), (2.5, 500, 3))
    return gain, offset, read


def exposed(rng: Generator, name: str, scene: Array, psf: Array, camera: Camera) -> Frame:
    """`scene` has a margin of `REACH`."""
    gain, offset, read = camera
    photons = rng.poisson(signal.fftconvolve(scene, psf, "valid").clip(0))
    counts = np.rint(rng.normal(photons, read) / gain + offset).clip(0, 65535).astype(np.uint16)
    return Frame(name, counts, scene[REACH:-REACH, REACH:-REACH], psf, gain, offset, read)
