"""The Photo layout's controls, in terms of a recipe."""

import pytest

from deblur_app.engine.psf.models import Gaussian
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
