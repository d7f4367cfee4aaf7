"""The models behind the window: layers, runs, tables, sweeps, drawing and samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session import drawing, maps
from deblur_app.workflow.session.layers import Layer, Patch, whole
from deblur_app.workflow.session.problem import Problem, Setup, pose
from deblur_app.workflow.session.runs import IterateCache, RunList
from deblur_app.workflow.session.samples import SAMPLES
from deblur_app.workflow.session.sweep import EVERY_PENALTY, suggested_range, sweep, sweepable
from deblur_app.workflow.session.tables import differences, run_rows

RECIPE = Recipe(psf=Disk(radius=1.5))
PIXELS = np.random.default_rng(0).random((30, 30), np.float32)
PROBLEM = Problem(Picture(PIXELS))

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


def test_the_cache_keeps_to_its_budget_and_spreads_what_it_holds():
    run, cache = RunList().add(PROBLEM, RECIPE), IterateCache(budget=10 << 18)
    for n in range(100):
        cache.add(run, n, Patch(whole(PIXELS.shape), PIXELS.view))
    held = sorted(cache.of(run))
    assert (len(held), held[0], held[-1]) == (10, 0, 99)
    assert np.diff(held).max() <= 20
    cache.forget(run)
    assert cache.size == 0


def test_names_and_colours_stay_distinct_and_at_most_four_show():
    runs = RunList()
    made = [runs.add(PROBLEM, RECIPE) for _ in range(5)]
    runs.remove(made.pop(1))
    made += [runs.add(PROBLEM, RECIPE), runs.add(PROBLEM, RECIPE, "Run 1")]
    assert len({run.name for run in runs}) == len({run.colour for run in runs}) == 6
    for run in made:
        runs.show(run, True)
    assert runs.shown == made[-4:]


@pytest.mark.parametrize("large", [100, 10_000])
@pytest.mark.parametrize("penalty", EVERY_PENALTY)
def test_the_recipe_of_an_iterate_gives_that_iterate(monkeypatch, penalty, large):
    monkeypatch.setattr("deblur_app.engine.photo.constants.LARGE_PIXELS", large)
    monkeypatch.setattr("deblur_app.engine.photo.tiling.LARGEST_UNTILED", large)
    run = RunList().add(PROBLEM, RECIPE.replace(penalty=penalty, sigma=0.01))
    run.result = Restoration(PROBLEM.picture, run.recipe).run()
    run.steps = list(run.result.history)
    assert run.recipe_at(run.result.kept) == run.result.recipe
    for n in (len(run.iterations) - 2, run.result.kept - 1):
        if recipe := run.recipe_at(n):
            expected = Restoration(PROBLEM.picture, run.recipe, until=n).run().pixels
            np.testing.assert_array_equal(Restoration(PROBLEM.picture, recipe).run().pixels, expected)


def test_the_table_says_only_what_differs():
    runs = RunList()
    for recipe in (RECIPE.replace(tau=2), RECIPE.replace(tau=2, linearize=True, psf=FreeForm.of([[1, 2]]))):
        runs.add(PROBLEM, recipe)
    assert differences(runs.runs) == ["Deblur in linear light auto", "Deblur in linear light on"]
    runs.add(PROBLEM, Recipe(preset="paper", psf=FreeForm.of([[2, 1]])))
    assert differences(runs.runs)[::2] == ["Preset auto; τ 2", "Preset paper"]
    assert [row["psf"][-2:] for row in run_rows(runs.runs)[1:]] == ["#1", "#2"]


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


def test_the_papers_preset_makes_a_simulation_periodic():
    setup = Setup.blank().simulating(True)
    assert (setup.simulation.boundary, setup.recipe.psf_error) == ("open", 0)
    assert setup.with_preset("paper").simulation.boundary == "periodic"
    assert not setup.simulating(False).recipe.changes()


def test_squaring_and_centring_a_drawing_lose_no_weight():
    kernel = np.arange(1.0, 9).reshape(2, 4)
    square = drawing.on_square(kernel, 9)
    assert square[4, 4] == kernel[1, 2]
    corner = drawing.stroke(9, (0, 0), (0, 2), 1)
    np.testing.assert_array_equal(drawing.trimmed(drawing.centred(corner)), [[1, 1, 1]])


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_opens_with_a_credit(name):
    source, setup = SAMPLES[name].open()
    assert source.credit
    np.testing.assert_array_equal(pose(source, setup).picture.pixels, source.picture.pixels)
