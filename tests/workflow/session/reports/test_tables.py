"""The table of runs, and the time left."""

import numpy as np

from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.problem import Problem
from deblur_app.workflow.session.model.runs import RunList
from deblur_app.workflow.session.reports.progress import Clock
from deblur_app.workflow.session.reports.tables import differences, run_rows

RECIPE = Recipe(psf=Disk(radius=1.5))
PIXELS = np.random.default_rng(0).random((30, 30), np.float32)
PROBLEM = Problem(Picture(PIXELS))


def test_the_table_says_only_what_differs():
    runs = RunList()
    for recipe in (RECIPE.replace(tau=2), RECIPE.replace(tau=2, linearize=True, psf=FreeForm.of([[1, 2]]))):
        runs.add(PROBLEM, recipe)
    assert differences(runs.runs) == ["Deblur in linear light: auto", "Deblur in linear light: on"]
    runs.add(PROBLEM, Recipe(preset="paper", psf=FreeForm.of([[2, 1]])))
    assert differences(runs.runs)[::2] == ["Preset: auto; Noise margin τ: 2", "Preset: paper"]
    assert [row["psf"][-2:] for row in run_rows(runs.runs)[1:]] == ["#1", "#2"]


def test_the_time_left_counts_down_and_leaves_pauses_out():
    clock = Clock(100)
    clock.advance(100.5)
    assert clock.time_left(0.1) == ""
    clock.advance(104)
    clock.advance(900, paused=True)
    assert clock.time_left(0.25) == "about 12 s left"
    clock.advance(903)
    assert (clock.time_left(0.25), clock.time_left(0.02)) == ("about 9 s left", "about 6 min left")
