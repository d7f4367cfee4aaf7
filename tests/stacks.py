"""A small z-stack with its PSF and its sharp original, and files that hold it."""

from functools import cache

import numpy as np
import tifffile
from scipy import ndimage, signal

from deblur_app.engine.psf.volume import diffraction

VOXEL = 0.25, 0.1, 0.1
OPTICS = "widefield:1.3,520,1.515,9,13"


@cache
def psf():
    return diffraction.widefield(diffraction.Objective(1.3, 0.52, 1.515, 1.515), VOXEL, (9, 13, 13))


@cache
def capture(seed=0, size=(12, 30, 34), photons=300):
    """Photon counts of shells and spots that go on beyond the faces, and the sharp volume."""
    rng, shape = np.random.default_rng(seed), np.add(size, psf().shape) - 1
    places = np.moveaxis(np.indices(shape), 0, -1) * VOXEL
    specimen = np.zeros(shape)
    for middle in rng.uniform(0.15, 0.85, (shape.prod() // 9000, 3)) * shape * VOXEL:
        specimen += np.exp(-(((np.linalg.norm(places - middle, axis=-1) - 0.7) / 0.08) ** 2))
    specimen[tuple(rng.integers(0, shape, (shape.prod() // 2000, 3)).T)] += 12
    specimen = ndimage.gaussian_filter(specimen, (0.4, 0.8, 0.8))
    blurred = signal.fftconvolve(specimen, psf(), "valid").clip(0)
    light, sharp = (photons * (v / blurred.max() + 0.02) for v in (blurred, specimen[4:-4, 6:-6, 6:-6]))
    return rng.poisson(light).astype(np.float32), sharp.astype(np.float32)


def score(volume, sharp):
    """The PSNR of the square roots."""
    return 10 * np.log10(sharp.max() / np.mean((np.sqrt(volume.clip(0)) - np.sqrt(sharp)) ** 2))


def imagej(path, volume, axes="ZYX", voxel=VOXEL, **metadata):
    metadata |= {"axes": axes, "spacing": voxel[0], "unit": "um"}
    tifffile.imwrite(path, volume, imagej=True, resolution=(1 / voxel[2], 1 / voxel[1]), metadata=metadata)
    return path
