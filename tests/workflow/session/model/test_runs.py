"""Runs, their cache, their undo history and the filmstrip."""

import numpy as np
import pytest

from deblur_app.engine.photo.regularisers import PENALTIES
from deblur_app.engine.photo.tiling import whole
from deblur_app.engine.psf.models import Disk
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.display.layers import Patch
from deblur_app.workflow.session.model.filmstrip import Filmstrip
from deblur_app.workflow.session.model.history import History
from deblur_app.workflow.session.model.problem import Problem, Setup, Source
from deblur_app.workflow.session.model.runs import IterateCache, RunList, Session

RECIPE = Recipe(psf=Disk(radius=1.5))
PIXELS = np.random.default_rng(0).random((30, 30), np.float32)
PROBLEM = Problem(Picture(PIXELS))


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
@pytest.mark.parametrize("penalty", PENALTIES)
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
