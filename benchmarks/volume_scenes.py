"""Simulated z-stacks. Each is cut from a larger specimen, so light comes in from beyond its faces.

The seed decides the specimen, the optics, the voxel, the exposure and the background. The engine's constants
were fitted on the seeds `TUNING`, the stop also on wider and emptier stacks of such seeds. The benchmark
reports `HELD_OUT`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, spatial

from deblur_app.engine.psf.volume import diffraction
from deblur_app.engine.runtime.arrays import Array

TUNING, HELD_OUT = range(21), range(1000, 1021)
Shape = tuple[int, int, int]
_OPTICS = (1.4, 1.518), (1.2, 1.333), (1.25, 1.406), (0.95, 1.0), (1.05, 1.333)
"""Numerical aperture and immersion index."""


@dataclass(frozen=True, eq=False)
class Stack:
    """Photon `counts`, and the `sharp` volume and the `psf` that they came from."""

    name: str
    counts: Array
    sharp: Array
    psf: Array
    voxel: diffraction.Voxel


def _texture(rng: np.random.Generator, places: Array, grain: float) -> Array:
    """Gaussian noise of variance 1 whose grain has a size in micrometres."""
    noise = ndimage.gaussian_filter(rng.standard_normal(places.shape[:3]), grain / places[1, 1, 1])
    return noise / noise.std()


def _anywhere(rng: np.random.Generator, places: Array, count: int, margin: float = 0.0) -> Array:
    return places[-1, -1, -1] * rng.uniform(margin, 1 - margin, (count, 3))


def _scattered(places: Array, points: Array, weights: Array | float) -> Array:
    edges = [step * (np.arange(n + 1) - 0.5) for step, n in zip(places[1, 1, 1], places.shape, strict=False)]
    return np.histogramdd(points, edges, weights=np.broadcast_to(weights, len(points)))[0]


def _curves(rng: np.random.Generator, places: Array, count: int, length: float, bend: float) -> Array:
    volume, steps = np.zeros(places.shape[:3]), int(length / 0.04)
    for start in _anywhere(rng, places, count):
        heading = rng.normal(0, (0.4, 1, 1)) + rng.normal(0, bend, (steps, 3)).cumsum(axis=0)
        path = 0.04 * (heading / np.linalg.norm(heading, axis=1, keepdims=True)).cumsum(axis=0)
        volume += _scattered(places, start + path - path[steps // 2], rng.lognormal(0, 0.4))
    return volume


def _blobs(rng: np.random.Generator, places: Array, count: int, radii: tuple[float, float]) -> list[Array]:
    """For each of some dented ellipsoids, the distance from its middle, which is 1 on its surface."""
    dents = 1 + 0.05 * _texture(rng, places, 0.7)
    return [
        dents * np.linalg.norm((places - middle) / rng.uniform(*radii, 3), axis=-1)
        for middle in _anywhere(rng, places, count, 0.2)
    ]


def _nuclei(rng: np.random.Generator, places: Array) -> Array:
    inside = np.max([rng.uniform(0.5, 1) * (blob < 1) for blob in _blobs(rng, places, 3, (1.1, 2.2))], axis=0)
    nucleoli = _texture(rng, places, 0.5) > 1.5
    return inside * np.exp(rng.uniform(0.2, 0.6) * _texture(rng, places, 0.18)) * (1 - 0.7 * nucleoli)


def _vesicles(rng: np.random.Generator, places: Array) -> Array:
    shells = (np.exp(-(((blob - 1) / 0.07) ** 2)) for blob in _blobs(rng, places, 8, (0.6, 2.2)))
    return np.sum([rng.uniform(0.4, 1) * shell for shell in shells], axis=0)


def _microtubules(rng: np.random.Generator, places: Array) -> Array:
    return _curves(rng, places, int(rng.integers(15, 70)), 12, 0.04)


def _mitochondria(rng: np.random.Generator, places: Array) -> Array:
    tubes = ndimage.gaussian_filter(_curves(rng, places, 40, 3, 0.15), 0.15 / places[1, 1, 1])
    return np.tanh((4 * tubes / tubes.max()) ** 2)


def _spots(rng: np.random.Generator, places: Array) -> Array:
    """Single molecules in a faintly glowing cell."""
    count = int(rng.integers(100, 500))
    cell = _blobs(rng, places, 1, (2.5, 4))[0] < 1
    return _scattered(places, _anywhere(rng, places, count), rng.lognormal(0, 0.5, count)) + 0.002 * cell


def _epithelium(rng: np.random.Generator, places: Array) -> Array:
    """The walls between cells that fill the volume."""
    distances = spatial.KDTree(_anywhere(rng, places, 25)).query(places, 2)[0]
    return np.exp(-((np.diff(distances)[..., 0] / 0.2) ** 2) + 0.3 * _texture(rng, places, 0.5))


def _tissue(rng: np.random.Generator, places: Array) -> Array:
    """Dye everywhere, with no empty space."""
    return np.exp(0.7 * np.tanh(2 * _texture(rng, places, 0.8)) + 0.3 * _texture(rng, places, 0.2))


SPECIMENS: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "nuclei": _nuclei,
    "vesicles": _vesicles,
    "microtubules": _microtubules,
    "mitochondria": _mitochondria,
    "spots": _spots,
    "epithelium": _epithelium,
    "tissue": _tissue,
}


def stack(seed: int, size: Shape = (24, 64, 64), reach: Shape = (10, 18, 18)) -> Stack:
    """Return the stack of a `seed`, with `size` voxels and a PSF that has this `reach` from its middle."""
    rng, name = np.random.default_rng(seed), list(SPECIMENS)[seed % len(SPECIMENS)]
    (aperture, index), wavelength = _OPTICS[rng.integers(len(_OPTICS))], rng.uniform(0.45, 0.68)
    is_confocal, depth = seed % 4 == 3, rng.uniform(0, 4) * (seed % 5 == 0)
    objective = diffraction.Objective(aperture, wavelength, index, 1.38 if depth else index, depth)
    side = objective.airy_radius * rng.uniform(0.27, 0.45)
    voxel = max(objective.axial_radius * rng.uniform(0.2, 0.4), side), side, side
    shape = 2 * reach[0] + 1, 2 * reach[1] + 1, 2 * reach[2] + 1
    if is_confocal:
        psf = diffraction.confocal(objective, voxel, shape, 0.92 * wavelength, 1.0)
    else:
        psf = diffraction.widefield(objective, voxel, shape)
    places = np.moveaxis(np.indices([n + 2 * r for n, r in zip(size, reach, strict=True)]), 0, -1) * voxel
    specimen = ndimage.gaussian_filter(
        SPECIMENS[name](rng, places), rng.uniform(0.06, 0.11) / np.array(voxel)
    )
    blurred = signal.fftconvolve(specimen, psf, "valid").clip(0)
    photons = 30 * 6 ** (seed // len(SPECIMENS) % 3 + rng.uniform())
    background = 10 ** rng.uniform(-2.5, -1)
    inside = specimen[tuple(slice(r, -r) for r in reach)]
    light, sharp = (photons * (volume / blurred.max() + background) for volume in (blurred, inside))
    label = f"{name}, {'confocal' if is_confocal else 'widefield'}, {photons:.0f} photons"
    return Stack(label, rng.poisson(light).astype(np.float32), sharp.astype(np.float32), psf, voxel)
