"""Small frames of photon counts."""

import numpy as np
from scipy import signal

from deblur_app.engine.psf.models import FreeForm, Moffat
from deblur_app.files.formats.decoded import Decoded, to_picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

PSF = Moffat(fwhm=3.5, size=25).kernel()
PLACES = [(row, column) for row in range(16, 128, 24) for column in range(16, 128, 24)]


def star_field(sky=200.0, faintest=2e4, brightest=4e5):
    scene = np.full((128, 128), sky)
    fluxes = np.random.default_rng(0).permutation(np.geomspace(faintest, brightest, len(PLACES)))
    scene[tuple(np.transpose(PLACES))] += fluxes
    return scene


def filaments(peak=300.0):
    y, x = np.mgrid[:128, :128]
    lines = [y - 30 - 12 * np.sin(x / 17), (x - 0.5 * y - 20) / 1.12, np.hypot(y - 90, x - 85) - 22]
    return peak * (0.02 + sum(np.exp(-(line**2) / 1.8) for line in lines))


def recorded(scene, psf=PSF, gain=1.0, offset=0.0, read_noise=0.0, seed=1):
    rng = np.random.default_rng(seed)
    light = signal.fftconvolve(np.pad(scene, len(psf) // 2, "symmetric"), psf, "valid").clip(0)
    return (
        np.rint(rng.normal(rng.poisson(light), read_noise) / gain + offset).clip(0, 65535).astype(np.uint16)
    )


def as_picture(counts, **fields):
    return to_picture(Decoded(counts, measured=True, **fields), 0)


def run(counts, psf=None, **settings):
    """The result, and its pixels in counts."""
    result = Restoration(as_picture(counts), Recipe(psf=psf or FreeForm.of(PSF), **settings)).run()
    return result, result.pixels * 65535


def error(counts, scene):
    """In square roots, so that faint and bright parts both count."""
    return float(np.sqrt(np.mean((np.sqrt(np.maximum(counts, 0.0)) - np.sqrt(scene)) ** 2)))
