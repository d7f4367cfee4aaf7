"""Finding the blur and its coding in simulated camera files."""

import numpy as np
import pytest

from benchmarks import cases, kernels, scenes
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import Unknown
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.estimate import estimates
from tests.photos import restored


def case(kind, span=13):
    rng = np.random.default_rng([5, cases.KINDS.index(kind)])
    kernel = kernels.hand_shake(span, rng) if span else shapes.identity()
    return cases.case(kind, scenes.photographs()[:1], 288, kernel, rng, wide=True)


def estimate(one, **settings):
    return list(estimates(one.picture, Recipe(psf=Unknown(), **settings)))[-1]


@pytest.mark.parametrize("kind", cases.KINDS)
def test_the_shake_and_its_coding_are_found(kind):
    one = case(kind)
    found = estimate(one)
    assert shapes.likeness(found.blur.kernel(), one.kernel) > 0.93
    assert found.blur.findings.linearize is one.linear
    assert found.runners_up
    assert found.blur not in found.runners_up


@pytest.mark.parametrize("kind", ["laboratory", "day", "night"])
def test_a_known_blur_gets_its_coding_unless_one_is_asked_for(kind):
    one, quick = case(kind), {"stop": "fixed", "max_iterations": 1}
    assert restored(one.picture, one.kernel, **quick).report()["recipe"]["linearize"] is one.linear
    assert (
        restored(one.picture, one.kernel, linearize=not one.linear, **quick).recipe.linearize
        is not one.linear
    )


@pytest.mark.parametrize("kind", ["day", "night"])
def test_a_still_picture_comes_back_as_it_was(kind):
    picture = case(kind, span=0).picture
    result = restored(picture, "auto")
    assert "looks sharp" in result.notes[0]
    np.testing.assert_array_equal(result.pixels, picture.pixels)
