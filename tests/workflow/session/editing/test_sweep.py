"""Sweeps of one parameter."""

import pytest

from deblur_app.engine.psf.models import Disk
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.editing.sweep import suggested_range, sweep, sweepable

RECIPE = Recipe(psf=Disk(radius=1.5))


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_every_suggested_sweep_is_valid(preset):
    recipe = Recipe(preset=preset, psf=Disk())
    for name in sweepable(recipe):
        assert len(set(sweep(recipe, name, *suggested_range(recipe, name), 2, ratios=False))) == 2, name


def test_a_sweep_in_equal_ratios():
    recipes = sweep(RECIPE, "psf.radius", 1, 4, 3, ratios=True)
    assert [recipe.psf.radius for recipe in recipes] == [1, 2, 4]
    with pytest.raises(DeblurError, match="above zero"):
        sweep(RECIPE, "sharpness", 0, 1, 3, ratios=True)
