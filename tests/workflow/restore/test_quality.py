"""What each stage gains on a small seeded case. A wrong constant in it costs more than the margin."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.kernels import expected_gain
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import edges, learned, refinement
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import Disk, Gaussian
from deblur_app.workflow.session.scenes import star_field
from tests.photos import as_file, capture, colour, grey, restored, shake

MARGIN = 0.04


def plain(scene=grey, kernel=None, sigma=0.01):
    kernel = shake() if kernel is None else kernel
    return *capture(scene(), kernel, sigma), kernel


def grainy():
    blurred, sharp, kernel = plain(sigma=0.003)
    grain = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(blurred.shape), 1.2)
    return (blurred + 0.02 * grain / grain.std()).astype(np.float32), sharp, kernel


def inexact():
    blurred, sharp, kernel = plain(sigma=0.004)
    return as_file(blurred, 90), sharp, kernel**1.3


def lit():
    light = 0.3 * srgb_to_linear(grey())
    light[30:34, 90:94] = light[90:93, 30:33] = 25
    blurred, sharp = capture(light, shake(), 0)
    noisy = np.random.default_rng(0).poisson(blurred.clip(0) * 3000) / 3000
    return as_file(linear_to_srgb(noisy), 95), linear_to_srgb(sharp).clip(0, 1), shake()


def photograph():
    blurred, sharp, kernel = plain(colour)
    return as_file(blurred), sharp, kernel


RESTORATIONS = {
    "Algorithm 1 with TV": (plain, {"finish": False}, 29.32),
    "Tikhonov stage": (plain, {}, 29.92),
    "clean data": (lambda: plain(kernel=Gaussian(sigma=1.5).kernel(), sigma=0), {}, 32.44),
    "heavy noise": (lambda: plain(kernel=Disk(radius=3).kernel(), sigma=0.04), {}, 25.33),
    "Θ₀": (plain, {"penalty": "l2"}, 24.86),
    "L1": (
        lambda: plain(lambda: star_field(96, 40), Gaussian(sigma=1.5).kernel(), 5e-4),
        {"penalty": "l1"},
        33.52,
    ),
    "texture, grey": (plain, {"penalty": "texture"}, 31.22),
    "texture, colour": (lambda: plain(colour), {"penalty": "texture"}, 32.36),
    "grain": (grainy, {}, 25.86),
    "inexact PSF": (inexact, {"clean": False, "linearize": False}, 29.66),
    "lamps": (lit, {"clean": False, "linearize": True}, 24.49),
    "cleaning": (photograph, {}, 31.82),
    "cleaning lamps": (lit, {"linearize": True}, 29.52),
}
STEPS = {
    "cartoon": (
        lambda level: edges.improved(level.view(False), shapes.identity(7) + 0.2, 21, edges.USUAL_WEIGHT),
        2.84,
    ),
    "refinement": (lambda level: refinement.refined(level.view(False), rough(), 21, 8), 4.03),
    "networks": (lambda level: learned.step(level.gradients, rough())[0], 3.73),
}


def rough():
    return shapes.trimmed(ndimage.gaussian_filter(np.pad(shake(), 3), 0.9))


@cache
def shaken():
    return as_file(capture(grey(190), shake(), 0.008)[0]).pixels


def restoration_figure(name):
    make, settings, _ = RESTORATIONS[name]
    picture, sharp, kernel = make()
    return psnr(restored(picture, kernel, **settings).pixels.clip(0, 1), sharp)


def step_figure(name):
    return expected_gain(STEPS[name][0](Level(Scene(shaken(), lossy=False, coded=True), 1, 13)), shake())


@pytest.mark.parametrize("name", RESTORATIONS)
def test_a_restoration_keeps_its_psnr(name):
    assert restoration_figure(name) > RESTORATIONS[name][2] - MARGIN


@pytest.mark.parametrize("name", STEPS)
def test_a_step_of_the_estimate_keeps_its_gain(name):
    assert step_figure(name) > STEPS[name][1] - MARGIN
