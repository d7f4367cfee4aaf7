"""The models behind the window: layers, runs, tables, sweeps, drawing and samples."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.engine.psf.models import Disk, FreeForm, Unknown
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.display.layers import Layer, Patch, whole
from deblur_app.workflow.session.editing import drawing, masking, sliders
from deblur_app.workflow.session.editing.sweep import EVERY_PENALTY, suggested_range, sweep, sweepable
from deblur_app.workflow.session.model.filmstrip import Filmstrip
from deblur_app.workflow.session.model.history import History
from deblur_app.workflow.session.model.problem import Problem, Setup, Source, pose
from deblur_app.workflow.session.model.runs import IterateCache, RunList, Session
from deblur_app.workflow.session.reports.progress import Clock
from deblur_app.workflow.session.reports.tables import differences, run_rows
from deblur_app.workflow.session.samples import SAMPLES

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
    monkeypatch.setattr("deblur_app.engine.photo.constants.LARGE_PIXELS", (large,))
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
    assert differences(runs.runs) == ["Deblur in linear light: auto", "Deblur in linear light: on"]
    runs.add(PROBLEM, Recipe(preset="paper", psf=FreeForm.of([[2, 1]])))
    assert differences(runs.runs)[::2] == ["Preset: auto; Noise margin τ: 2", "Preset: paper"]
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


@pytest.mark.parametrize("penalty", ["auto", "hessian"])
def test_the_penalty_comes_back_from_the_papers_preset(penalty):
    setup = Setup.blank().edited(penalty=penalty)
    assert setup.with_preset("paper").with_preset("auto") == setup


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


def test_deleted_runs_are_kept_within_a_budget_and_come_back_under_a_free_name():
    runs = RunList()
    first, second = runs.add(PROBLEM, RECIPE), runs.add(PROBLEM, RECIPE)
    history = History(Setup(RECIPE), runs, budget=PIXELS.nbytes)
    history.delete(second)
    history.delete(first)
    newer = runs.add(PROBLEM, RECIPE)
    history.move(back=True)
    history.move(back=True)
    assert runs.runs == [first, newer]
    assert first.name != newer.name
    assert first.colour != newer.colour


def test_the_filmstrip_drops_only_what_can_be_made_again(tmp_path):
    filmstrip = Filmstrip([tmp_path / name for name in "abca"], budget=5 * PIXELS.nbytes)
    for entry, of_photo in zip(filmstrip.entries, (False, True, True), strict=True):
        runs = RunList()
        runs.add(PROBLEM, RECIPE).provisional = of_photo
        filmstrip.set_aside(entry, Session(Source(PROBLEM.picture, ""), Setup(RECIPE), runs))
    assert [entry.session is not None for entry in filmstrip.entries] == [True, False, True]
    assert filmstrip.entries[1].recipe == RECIPE


def test_the_mask_of_a_large_picture_is_small_and_lies_where_it_was_painted():
    shape = 4000, 6000, 3
    mask = masking.brushed(None, shape, [(1000, -500), (1000, 3000)], 200, erase=False)
    assert (mask.height, mask.width) == (800, 1200)
    rows, columns = np.nonzero(mask.array())
    assert np.array([rows.min(), rows.max(), columns.max()]) * 5 == pytest.approx([900, 1100, 3100], abs=8)
    assert masking.boxed(mask, shape, whole(shape), erase=True) is None
    assert masking.boxed(None, shape, np.s_[0:2000, 0:6000], erase=True).array().mean() == 0.5


@pytest.mark.parametrize("width", [3, 8, 41])
@pytest.mark.parametrize("count", [1, 2, 12])
def test_a_stroke_of_the_mask_covers_what_lies_within_its_radius(width, count):
    points = np.random.default_rng(count).uniform(0, 150, (count, 2))
    painted = masking.brushed(None, (150, 150), points, width, erase=False).array()
    erased = masking.brushed(None, (150, 150), points, width, erase=True).array()
    ways = list(pairwise([points[0] - 0.5, *points - 0.5]))
    inner, outer = (sum(drawing.stroke(150, *way, width + more) for way in ways) > 0 for more in (-3.5, 2.5))
    assert painted[inner].all()
    assert not painted[~outer].any()
    np.testing.assert_array_equal(erased, 1 - painted)


def test_the_time_left_counts_down_and_leaves_pauses_out():
    clock = Clock(100)
    clock.advance(100.5)
    assert clock.time_left(0.1) == ""
    clock.advance(104)
    clock.advance(900, paused=True)
    assert clock.time_left(0.25) == "about 12 s left"
    clock.advance(903)
    assert (clock.time_left(0.25), clock.time_left(0.02)) == ("about 9 s left", "about 6 min left")


def test_a_given_noise_level_passes_from_an_unknown_blur_to_a_candidate():
    recipe = sliders.with_blur(
        Recipe(psf=Unknown(), sigma=0.02), RECIPE.psf, lambda one: one.psf.kernel().max()
    )
    assert (recipe.psf, recipe.sigma) == (RECIPE.psf, 0.02)
