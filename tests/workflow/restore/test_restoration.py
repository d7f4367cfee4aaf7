import json
import threading
import weakref

import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.preview import preview
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import memory
from tests import photos
from tests.photos import capture, restored

KERNEL = photos.shake()
BLURRED, SHARP = capture(photos.grey(), KERNEL)
RECIPE = Recipe(psf=FreeForm.of(KERNEL))


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 10_000)
    monkeypatch.setattr(tiling, "_GRID", 260)
    monkeypatch.setattr(tiling, "_PILOT", 200)


def test_any_iterate_is_recomputed_exactly():
    recipe = RECIPE.replace(penalty="texture")
    updates = list(Restoration(Picture(BLURRED), recipe))
    assert [update.step.n for update in updates] == list(range(len(updates)))
    for n in (0, 7, len(updates) - 3):
        assert np.array_equal(
            Restoration(Picture(BLURRED), recipe, until=n).run().pixels, updates[n].pixels()
        )


def test_an_abandoned_run_keeps_its_latest_iterate():
    restoration = Restoration(Picture(BLURRED), RECIPE, SHARP)
    assert np.array_equal(restoration.result().pixels, BLURRED)
    last = next(update for update in restoration if update.step.n == 5)
    result = restoration.result()
    assert (result.stop_reason, result.kept, psnr(result.pixels, SHARP)) == ("stopped", 5, last.step.psnr)


def test_a_diverged_run_is_reported_as_plain_json():
    result = restored(BLURRED, KERNEL, SHARP, preset="paper", penalty="l2", mu0=50, mu1=50)
    report = json.loads(json.dumps(result.report(), allow_nan=False))
    assert report["stop_reason"] == "diverged"
    assert np.isfinite(result.pixels).all()


def test_exact_data_run_to_the_tolerance():
    blurred = degrade(Picture(SHARP), KERNEL, Degradation(boundary="periodic")).picture.pixels
    result = restored(blurred, KERNEL, SHARP, preset="paper", penalty="l2", delta=0)
    assert result.stop_reason == "tolerance"
    assert result.psnr > 45


def test_simulated_noise_is_exact_and_seeded():
    clean = degrade(Picture(SHARP), KERNEL, Degradation()).picture.pixels
    one, again, other = (degrade(Picture(SHARP), KERNEL, Degradation(noise=0.02, seed=s)) for s in (1, 1, 2))
    assert np.linalg.norm(one.picture.pixels - clean) == pytest.approx(one.delta, rel=1e-5)
    assert one.delta == pytest.approx(0.02 * np.linalg.norm(clean), rel=1e-5)
    assert np.array_equal(one.picture.pixels, again.picture.pixels)
    assert not np.array_equal(one.picture.pixels, other.picture.pixels)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize(("penalty", "agreement"), [("tv", 55), ("texture", 42)])
def test_tiles_match_an_untiled_run_with_no_seam(penalty, agreement):
    blurred, sharp = capture(photos.colour(330), KERNEL)
    blurred[160, 158] = np.nan
    tiled, whole = (restored(blurred, KERNEL, penalty=penalty, tiles=flag) for flag in (True, False))
    assert (tiled.tiled, whole.tiled) == (True, False)
    assert psnr(tiled.pixels, whole.pixels) > agreement
    scores = [psnr(result.pixels[12:-12, 12:-12], sharp[12:-12, 12:-12]) for result in (tiled, whole)]
    assert scores[0] == pytest.approx(scores[1], abs=0.12)
    difference = tiled.pixels - whole.pixels
    for axis in (0, 1):
        jumps = np.abs(np.diff(difference, axis=axis)).mean(axis=(1 - axis, 2))
        starts = {tile.used[axis].start for tile in tiling.tiles(blurred.shape, KERNEL.shape)} - {0}
        assert starts
        excess = jumps / ndimage.median_filter(jumps, 15)  # a seam is a line that stands out from the next
        for start in starts:
            assert excess[start - 1 : start + 16].max() < 1.3


@pytest.mark.usefixtures("small_tiles")
def test_tiles_report_progress_and_do_not_depend_on_the_cores(monkeypatch):
    picture = Picture(capture(photos.grey(330), KERNEL)[0])
    restoration = Restoration(picture, RECIPE)
    progress = [update.progress for update in restoration if update.step is None]
    assert len(progress) > 3
    assert progress == sorted(progress)
    assert progress[-1] == 1
    monkeypatch.setattr(threads, "cores", lambda: 1)
    assert np.array_equal(Restoration(picture, RECIPE).run().pixels, restoration.result().pixels)


@pytest.mark.usefixtures("small_tiles")
def test_stopping_among_the_tiles_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 1)
    before, stop = set(threading.enumerate()), threading.Event()
    restoration = Restoration(Picture(capture(photos.grey(340), KERNEL)[0]), RECIPE)

    def run():
        for update in restoration:
            if update.step is None:
                stop.set()

    with cancellation.interruptible(stop.is_set), pytest.raises(cancellation.Interrupted):
        run()
    assert set(threading.enumerate()) <= before
    assert restoration.result().stop_reason == "stopped"


def test_a_preview_resembles_the_full_result():
    box = np.s_[20:90, 30:116]
    assert psnr(preview(Picture(BLURRED), RECIPE, box), restored(BLURRED, KERNEL).pixels[box]) > 36


def test_an_unknown_blur_is_replaced_by_its_estimate():
    result = restored(BLURRED, "auto:shake")
    assert np.array_equal(Restoration(Picture(BLURRED), result.recipe).run().pixels, result.pixels)
    assert result.recipe.psf.kind == "freeform"


def test_a_job_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 2**30)
    huge = np.broadcast_to(np.float32(0), (4000, 6000, 3))
    with pytest.raises(DeblurError, match=r"needs about \d+\.\d GiB.*tiles"):
        restored(huge, KERNEL, preset="paper")


def test_a_mismatched_reference_is_refused():
    with pytest.raises(DeblurError, match="116 × 10 with 1 channel"):
        restored(BLURRED, KERNEL, SHARP[:10])


def test_longer_strides_save_iterations_and_cost_little(monkeypatch):
    blurred, sharp = capture(photos.colour(330), KERNEL)
    usual = restored(blurred, KERNEL)
    monkeypatch.setattr("deblur_app.engine.photo.constants.LARGE_PIXELS", (10_000,))
    large = restored(blurred, KERNEL)
    assert large.iterations < usual.iterations
    scores = [psnr(result.pixels[12:-12, 12:-12], sharp[12:-12, 12:-12]) for result in (large, usual)]
    assert scores[0] == pytest.approx(scores[1], abs=0.12)


def test_a_value_that_is_set_is_used_and_the_report_holds_the_values_used(monkeypatch):
    monkeypatch.setattr("deblur_app.engine.photo.constants.LARGE_PIXELS", (100,))
    for given, used in ((0.85, 0.85), (None, 0.7225)):
        report = restored(BLURRED, KERNEL, gamma1=given).report()
        *_, before, last = (step["alpha"] for step in report["history"] if step["stage"] == "iteration")
        assert report["recipe"]["gamma1"] == used == pytest.approx(last / before)
    assert report["effective_sigma"] > report["sigma"]


@pytest.mark.parametrize("given", [0.17, 0.05])
def test_an_allowance_that_is_set_outlasts_the_estimate(given):
    flat = np.full((40, 40), 0.5, np.float32)
    assert restored(flat, "auto").recipe.psf_error == 0
    assert restored(flat, "auto", psf_error=given).recipe.psf_error == given


def test_a_tiled_result_is_partial_until_its_last_tile(monkeypatch):
    monkeypatch.setattr("deblur_app.engine.photo.tiling.LARGEST_UNTILED", 100)
    restoration = Restoration(Picture(BLURRED), RECIPE)
    *early, last = (restoration.result().partial for _ in restoration)
    assert all(early)
    assert not last


def test_a_clipped_patch_on_an_even_ground_is_no_divergence():
    pixels = np.random.default_rng(0).normal(0.03, 0.003, (16, 16)).astype(np.float32)
    pixels[:, :4] = 1
    assert restored(photos.as_file(pixels), "gaussian:1", linearize=True).stop_reason == "auto"


def test_memory_that_an_earlier_run_freed_counts_as_free(monkeypatch):
    free = [1]
    monkeypatch.setattr(memory, "available", lambda: free[-1])
    monkeypatch.setattr(memory.allocator, "return_freed_memory", lambda: free.append(2**30))
    assert Restoration(Picture(BLURRED), RECIPE).run().stop_reason == "auto"
    assert len(free) == 2


def test_a_restoration_is_freed_without_the_garbage_collector():
    held = weakref.ref(Restoration(Picture(BLURRED), RECIPE))
    assert held() is None
