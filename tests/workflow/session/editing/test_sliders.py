"""The Photo layout's controls, in terms of a recipe."""

import pytest

from deblur_app.engine.psf.models import Disk, Gaussian, Unknown
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.editing import sliders


@pytest.mark.parametrize("found", [0.1, 0.6, 3.0, 10.0])
@pytest.mark.parametrize("amount", [0.05, 1.0])
def test_less_ripple_never_trusts_the_blur_more_than_the_estimate_did(found: float, amount: float) -> None:
    recipe = Recipe(psf=Gaussian(findings=FoundSettings(psf_error=found)))
    allowance = sliders.ripple_allowance(recipe, amount)
    assert allowance is not None
    assert allowance >= found
    shown = sliders.ripple_amount(recipe.replace(psf_error=allowance))
    assert shown == pytest.approx(amount if found < 10 else 1)


def test_a_given_noise_level_passes_from_an_unknown_blur_to_a_candidate():
    recipe = sliders.with_blur(
        Recipe(psf=Unknown(), sigma=0.02), Disk(radius=1.5), lambda one: one.psf.kernel().max()
    )
    assert (recipe.psf, recipe.sigma) == (Disk(radius=1.5), 0.02)


@pytest.mark.parametrize("name", sliders.SLIDERS)
@pytest.mark.parametrize("amount", [0, 0.35, 1])
def test_every_slider_shows_the_amount_that_it_was_set_to(name, amount):
    slider, recipe = sliders.SLIDERS[name], Recipe(psf=Disk())
    moved = recipe.replace(**{slider.setting: slider.value(recipe, 0.01, amount)})
    assert slider.amount(moved, 0.01) == pytest.approx(amount, abs=1e-3)
