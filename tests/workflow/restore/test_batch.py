import os

import imageio.v3 as iio
import numpy as np
import pytest

from deblur_app.engine.psf.models import Gaussian
from deblur_app.engine.runtime import threads
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.many import processes
from deblur_app.workflow.restore.many.batch import most_abreast, run_batch
from deblur_app.workflow.restore.many.jobs import plan_batch
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages import memory
from tests import photos

RECIPE = Recipe(psf=Gaussian(sigma=1))


@pytest.fixture
def inputs(tmp_path):
    for number in range(3):
        iio.imwrite(tmp_path / f"{number}.png", np.rint(255 * photos.grey(48 + number)).astype(np.uint8))
    (tmp_path / "1b.png").write_bytes(b"not an image")
    return tmp_path


def restored(inputs, name, abreast):
    outcomes = list(run_batch(plan_batch([inputs], inputs / name, "npy"), RECIPE, abreast=abreast))
    assert [outcome.status for outcome in outcomes] == ["restored", "restored", "failed", "restored"]
    return [(one.message, one.figures and one.job.target.read_bytes()) for one in outcomes]


@pytest.mark.parametrize("spawned", [False, True])
def test_processes_give_the_same_files_in_the_same_order(inputs, monkeypatch, spawned):
    if spawned:
        monkeypatch.setattr(processes.threading, "active_count", lambda: 2)
    assert restored(inputs, "together", 2) == restored(inputs, "in turn", 1)


def test_a_picture_with_no_room_beside_others_is_restored_alone(inputs, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 400 * 2**20)
    attempts = []
    monkeypatch.setattr(
        processes,
        "attempts",
        lambda work, jobs, _: (attempts.append(work(job)) or attempts[-1] for job in jobs),
    )
    restored(inputs, "out", 2)
    assert [attempt and attempt.status for attempt in attempts] == [None, None, "failed", None]


def test_what_dead_processes_leave_is_handed_back():
    assert list(processes.attempts(os._exit, [1, 1, 1], 2)) == [None] * 3


@pytest.mark.parametrize(
    ("side", "count", "free", "abreast"),
    [(256, 50, 8, 4), (256, 3, 8, 1), (256, 50, 0.7, 2), (2000, 50, 64, 1)],
)
def test_only_many_small_pictures_run_abreast(monkeypatch, side, count, free, abreast):
    monkeypatch.setattr(threads, "cores", lambda: 4)
    monkeypatch.setattr(memory, "available", lambda: free * 2**30)
    assert most_abreast(Picture(np.zeros((side, side), np.float32)), count) == abreast
