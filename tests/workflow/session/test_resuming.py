"""A continued run computes only what is new, and gives the pixels of an uninterrupted one."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from deblur_app.engine.photo import constants, tiling
from deblur_app.engine.photo.regularisers import PENALTIES
from deblur_app.engine.psf.models import CameraShake, DefocusMap, Disk
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.model.problem import Problem
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.reports.tables import differences

BLUR = Disk(radius=2)
FRAME = {"size": (64, 64), "box": (0, 0, 64, 64)}
VARYING = (
    CameraShake(**FRAME, poses=((0, -1, -0.03, 1), (0, 0, 0, 1), (1, 1, 0.03, 1))),
    DefocusMap(**FRAME, radii=Bitmap.of(np.array([[6, 10]])), unit=0.25),
)
EVERY_SOLVER = [
    *(pytest.param({"penalty": name}, id=name) for name in PENALTIES),
    *(pytest.param({"psf": blur}, id=blur.kind) for blur in VARYING),
]


@pytest.fixture(scope="module")
def problem():
    sharp = (0.1 + 0.8 * scenes.phantom(64)[..., None] * [1, 0.8, 0.6]).astype(np.float32)
    return Problem(degrade(Picture(sharp), BLUR.kernel(), Degradation(noise=0.01)).picture, sharp)


def resumable(problem, recipe, earlier=None, steps=()):
    restoration = Restoration(problem.picture, recipe, problem.reference, resumable=True)
    if earlier:
        restoration.resume(earlier, steps)
    return restoration


def check_continuing(problem, earlier, *, resumes=True):
    result = earlier.result()
    run = SessionRun("", 0, problem, result.recipe, list(result.history), result)
    later = resumable(problem, run.continued(), earlier.suspension, run.iterations)
    computed = [update.step.n for update in later if update.step]
    expected = Restoration(problem.picture, run.continued(), problem.reference).run()
    assert computed[0] == len(run.iterations) * resumes
    assert later.result().history == expected.history
    assert later.result().history[: len(run.iterations)] == tuple(run.iterations)
    np.testing.assert_array_equal(later.result().pixels, expected.pixels)
    return later


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"linearize": True},
        *EVERY_SOLVER,
        {"penalty": "hessian", "noise_model": "photon", "constraint": "sky", "channels": "together"},
        {"preset": "paper", "max_iterations": 5},
        {"algorithm": "richardson-lucy"},
    ],
    ids=str,
)
def test_a_finished_run_goes_on_again_and_again(problem, settings):
    first = resumable(problem, Recipe(**{"psf": BLUR} | settings))
    first.run()
    check_continuing(problem, check_continuing(problem, first))


def test_a_tiled_run_goes_on(problem, monkeypatch):
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 2000)
    monkeypatch.setattr(tiling, "_PILOT", 40)
    first = resumable(problem, Recipe(psf=BLUR))
    assert first.run().tiled
    check_continuing(problem, first)


@pytest.mark.parametrize("within_a_step", [False, True])
def test_a_stopped_run_goes_on_unless_its_step_was_cut_short(problem, within_a_step):
    first = resumable(problem, Recipe(psf=BLUR))
    with closing(iter(first)) as updates:
        list(islice(updates, 4))
        if within_a_step:
            with pytest.raises(cancellation.Interrupted), cancellation.interruptible(lambda: True):
                next(updates)
    check_continuing(problem, first, resumes=not within_a_step)


@pytest.mark.parametrize(
    "settings",
    [*EVERY_SOLVER, {"preset": "paper", "max_iterations": 5}, {"algorithm": "richardson-lucy"}],
    ids=str,
)
def test_a_run_that_is_stopped_anywhere_goes_on_to_its_own_end(problem, settings):
    recipe = Recipe(**{"psf": BLUR} | settings)
    expected = Restoration(problem.picture, recipe, problem.reference).run()
    iterations = len(SessionRun("", 0, problem, recipe, list(expected.history)).iterations)
    for taken in sorted({iterations // 2, iterations, min(iterations + 2, len(expected.history))}):
        first = resumable(problem, recipe)
        with closing(iter(first)) as updates:
            list(islice(updates, taken))
        run = SessionRun("", 0, problem, recipe, list(first.result().history), first.result())
        later = resumable(problem, run.continued(), first.suspension, run.iterations)
        result = later.run()
        assert (later.suspension is first.suspension) == ("algorithm" not in settings)
        assert (result.history, result.kept) == (expected.history, expected.kept)
        assert result.stop_reason == expected.stop_reason
        np.testing.assert_array_equal(result.pixels, expected.pixels)


@pytest.mark.parametrize("large", [False, True])
def test_a_continued_run_differs_only_in_where_it_ends(problem, monkeypatch, large):
    if large:
        monkeypatch.setattr(constants, "LARGE_PIXELS", (1000,))

    def finished(recipe):
        result = Restoration(problem.picture, recipe).run()
        return SessionRun("", 0, problem, recipe, list(result.history), result)

    first = finished(Recipe(psf=BLUR))
    second = finished(first.continued())
    assert second.iterations[: len(first.iterations)] == first.iterations
    assert differences([first, second])[0] == "Iteration cap: 200; Stopping rule: auto"


@pytest.mark.parametrize("gamma1", [0.85, 0.6])
def test_past_the_automatic_stop_alpha_falls_only_so_far(problem, gamma1):
    recipe, alphas = Recipe(psf=BLUR, gamma1=gamma1), []
    for _ in range(3):
        result = Restoration(problem.picture, recipe).run()
        run = SessionRun("", 0, problem, recipe, list(result.history), result, beyond=bool(alphas))
        alphas.append(run.iterations[-1].alpha)
        recipe = run.continued()
    assert np.divide(alphas[1:], alphas[:-1]) == pytest.approx(0.2, rel=0.15)
