"""Layers and difference maps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.display.layers import Layer, Patch

RECIPE = Recipe(psf=Disk(radius=1.5))
PIXELS = np.random.default_rng(0).random((30, 30), np.float32)
spans = st.lists(st.integers(0, 30), min_size=2, max_size=2, unique=True).map(
    lambda ends: slice(*sorted(ends))
)
regions = st.tuples(spans, spans)


@given(regions, st.lists(regions, max_size=3), st.integers(1, 7))
def test_a_layer_reads_like_the_image_put_together(region, covered, stride):
    patches = tuple(Patch(where, (PIXELS[where] + index + 1).view) for index, where in enumerate(covered))
    together, layer = PIXELS.copy(), Layer(PIXELS, patches)
    for patch in patches:
        together[patch.region] = patch.pixels()
    np.testing.assert_array_equal(layer.read(region, stride), together[region][::stride, ::stride])
    np.testing.assert_array_equal(layer.at(np.arange(30), np.arange(30)), together.diagonal())


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_the_true_image_leaves_no_residual(boundary):
    recipe = RECIPE.replace(psf=FreeForm.of([[0, 1, 5], [1, 2, 0]]), boundary=boundary)
    residual = maps.residual_map(PIXELS, blurred(PIXELS, recipe.psf.kernel(), periodic=True), recipe)
    assert np.nanmax(np.abs(residual)) < 1e-5
    assert np.isnan(residual[0, 0]) == (boundary == "open")
