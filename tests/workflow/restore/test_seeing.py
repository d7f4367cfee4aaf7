"""`auto:moffat`: the seeing of a planet, and of a scene without a limb."""

import numpy as np
import pytest
from scipy import signal
from skimage import data

from benchmarks.planets import planet
from deblur_app.engine.psf.models import Moffat, Unknown
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.estimate import estimates


def found(frame):
    *_, last = estimates(Picture(frame.astype(np.float32)), Recipe(psf=Unknown(model="moffat")))
    return last.blur


def test_a_planets_limb_gives_the_width_and_the_wings():
    frame, _, seeing = planet(8, side=160)
    blur = found(frame)
    assert blur.fwhm < seeing.fwhm
    assert (blur.fwhm, blur.beta) == (
        pytest.approx(0.92 * seeing.fwhm, rel=0.08),
        pytest.approx(seeing.beta, rel=0.15),
    )


def test_without_a_limb_the_spectrum_gives_the_width():
    rng = np.random.default_rng(0)
    frame = signal.fftconvolve(data.coins()[:200, :200] / 255, Moffat(fwhm=4, size=41).kernel(), "valid")
    assert found(frame + rng.normal(0, 0.001, frame.shape)).fwhm == pytest.approx(4, rel=0.25)
