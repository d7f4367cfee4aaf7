import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.photo.regularisers import PENALTIES, REGULARISERS
from deblur_app.engine.psf.models import Disk
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session import scenes

SHARP, BLUR = scenes.phantom(40), Disk(radius=2)
NOISE = np.random.default_rng(0).normal(0, 0.003, SHARP.shape)
PICTURE = Picture(ndimage.convolve(SHARP, BLUR.kernel(), mode="wrap") + NOISE)


def history(**settings):
    recipe = Recipe(psf=BLUR, delta=np.linalg.norm(NOISE), **settings)
    return Restoration(PICTURE, recipe, SHARP, bregman=True).run().history


@pytest.mark.parametrize("penalty", [name for name in PENALTIES if name != "texture"])
def test_it_falls_and_bounds_the_error_as_the_paper_proves(penalty):
    steps = history(preset="paper", penalty=penalty, tau=1.5, max_iterations=12)  # μ₀ < 2 (1 − 1/τ)
    distances = np.array([step.bregman for step in steps])
    halved_squares = np.array([SHARP.size * 10 ** (-step.psnr / 10) / 2 for step in steps])
    assert len(steps) > 5
    assert (np.diff(distances) < 0).all()
    assert (distances > 0.999 * halved_squares).all()
    assert (penalty == "l2") == np.allclose(distances, halved_squares, 1e-3)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_value_and_the_minimiser_are_those_of_one_penalty(penalty):
    """Along any ray from the minimiser, Θ(x) − ⟨ξ, x⟩ grows at least as ‖x‖²/2β does."""
    rng = np.random.default_rng(1)
    settings = Recipe(psf=BLUR, preset="paper", beta=0.5, chroma=2, tv_gap=1e-6)
    theta = REGULARISERS[penalty].penalty(settings, (-2.0, 3.0))
    xi = np.cumsum(4 * rng.standard_normal((3, 16, 18)), axis=2).astype(np.float32)
    x = theta.minimiser(xi)
    for other in (0.9 * x, 1.1 * x, x + rng.normal(0, 0.05, x.shape)):
        other = other.clip(-2, 3).astype(np.float32)
        distance = theta.rise(x, other) - (xi * (other - x)).sum()
        assert distance > 0.9 * np.square(other - x).sum() / (2 if penalty == "l2" else 1)  # Θ₀ has β = 1
    assert abs(theta.rise(x, x)) < 1e-3 * x.size


@pytest.mark.parametrize("settings", [{"algorithm": "wiener"}, {"penalty": "hessian", "constraint": "sky"}])
def test_there_is_none_without_a_fixed_penalty(settings):
    assert {step.bregman for step in history(max_iterations=2, **settings)} == {None}
