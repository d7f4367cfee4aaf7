"""A continued run computes only what is new, and gives the pixels of an uninterrupted one."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from deblur_app.engine.photo import tiling
from deblur_app.engine.psf.models import Disk
from deblur_app.engine.runtime import cancellation
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.problem import Problem
from deblur_app.workflow.session.resuming import ResumableRestoration
from deblur_app.workflow.session.runs import SessionRun

BLUR = Disk(radius=2)


@pytest.fixture(scope="module")
def problem():
    sharp = (0.1 + 0.8 * scenes.phantom(64)[..., None] * [1, 0.8, 0.6]).astype(np.float32)
    return Problem(degrade(Picture(sharp), BLUR.kernel(), Degradation(noise=0.01)).picture, sharp)


def check_continuing(problem, earlier, *, resumes=True):
    result = earlier.result()
    run = SessionRun("", 0, problem, result.recipe, list(result.history), result)
    later = ResumableRestoration(problem, run.continued(), earlier.suspension, run.iterations)
    computed = [update.step.n for update in later if update.step]
    expected = Restoration(problem.picture, run.continued(), problem.reference).run()
    assert computed[0] == len(run.iterations) * resumes
    assert later.result().history == expected.history
    np.testing.assert_array_equal(later.result().pixels, expected.pixels)
    return later


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"linearize": True},
        {"penalty": "texture"},
        {"penalty": "hessian", "noise_model": "photon", "constraint": "sky", "channels": "together"},
        {"preset": "paper", "max_iterations": 5},
        {"algorithm": "richardson-lucy"},
    ],
    ids=str,
)
def test_a_finished_run_goes_on_again_and_again(problem, settings):
    first = ResumableRestoration(problem, Recipe(psf=BLUR, **settings))
    first.run()
    check_continuing(problem, check_continuing(problem, first))


def test_a_tiled_run_goes_on(problem, monkeypatch):
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 2000)
    monkeypatch.setattr(tiling, "_PILOT", 40)
    first = ResumableRestoration(problem, Recipe(psf=BLUR))
    assert first.run().tiled
    check_continuing(problem, first)


@pytest.mark.parametrize("within_a_step", [False, True])
def test_a_stopped_run_goes_on_unless_its_step_was_cut_short(problem, within_a_step):
    first = ResumableRestoration(problem, Recipe(psf=BLUR))
    with closing(iter(first)) as updates:
        list(islice(updates, 4))
        if within_a_step:
            with pytest.raises(cancellation.Interrupted), cancellation.interruptible(lambda: True):
                next(updates)
    check_continuing(problem, first, resumes=not within_a_step)
