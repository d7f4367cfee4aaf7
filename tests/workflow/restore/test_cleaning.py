"""The cleaning stage."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw

from benchmarks import cases, scenes
from deblur_app.engine.denoisers import network
from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import FreeForm, Gaussian
from deblur_app.engine.runtime import cancellation
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from tests import photos
from tests.photos import as_file, capture, restored

KERNEL = photos.shake()
BLURRED, SHARP = capture(photos.colour(140), KERNEL, 0.01)
PICTURE = as_file(BLURRED)


@pytest.mark.parametrize(
    ("kind", "least"), [("laboratory", 0.5), ("day", 0.6), ("night", 1.0), ("text", 1.5)]
)
def test_it_gains_on_every_kind_of_picture(kind, least):
    gains = []
    for seed in range(3):
        case = cases.case(kind, scenes.photographs(), 160, KERNEL, np.random.default_rng([77, seed]))
        history = restored(case.picture, KERNEL, case.sharp, linearize=case.linear).history
        assert history[-1].stage == "clean"
        gains.append(history[-1].psnr - history[-2].psnr)
    assert np.mean(gains) > least
    assert min(gains) > -0.3


@pytest.mark.parametrize(
    ("picture", "settings", "expected"),
    [
        (PICTURE, {}, True),
        (PICTURE, {"penalty": "texture"}, True),
        (PICTURE, {"penalty": "l2"}, False),
        (PICTURE, {"clean": False}, False),
        (PICTURE, {"finish": False}, False),
        (PICTURE, {"preset": "paper", "max_iterations": 3}, False),
        (PICTURE, {"channels": "separate"}, False),
        (Picture(BLURRED), {}, False),
        (Picture(BLURRED), {"clean": True}, True),
    ],
)
def test_photographs_get_it_and_measured_data_do_not(picture, settings, expected):
    report = restored(picture, KERNEL, **settings).report()
    assert report["cleaned"] is report["recipe"]["clean"] is expected


def test_colour_and_brightness_stay():
    plain, cleaned = (restored(PICTURE, KERNEL, clean=flag).pixels.clip(0, 1) for flag in (False, True))
    assert np.abs((cleaned - plain).mean(axis=(0, 1))).max() < 0.5 / 255
    grey = restored(as_file(np.dstack([BLURRED[..., 1]] * 3)), KERNEL).pixels
    assert np.ptp(grey, axis=2).max() < 1e-4


def test_a_ramp_finer_than_8_bits_survives():
    ramp = np.broadcast_to(np.linspace(0.5, 0.502, 160, dtype=np.float32), (160, 160)).copy()
    ramp[:40] = photos.grey(160)[:40]
    blurred, sharp = capture(ramp, KERNEL, 2e-5)
    result = restored(replace(PICTURE, pixels=blurred, depth="16"), KERNEL)
    assert result.cleaned
    assert np.std((result.pixels - sharp)[80:-8, 8:-8]) < 0.1 / 255
    assert len(np.unique(np.rint(65535 * result.pixels[100]))) > 60


def test_unreadable_text_stays_soft():
    page = Image.new("L", (200, 200), 230)
    ImageDraw.Draw(page).multiline_text(
        (4, 4), "the quick brown fox jumps over a lazy dog\n" * 16, 20, font_size=9
    )
    kernel = Gaussian(sigma=4).kernel()
    blurred, sharp = capture(np.asarray(page) / 255, kernel, 0.01)
    result = restored(as_file(blurred), kernel, guard=False).pixels
    strokes = [np.diff(image, 2, axis=1).std() for image in (result, sharp)]
    assert strokes[0] < 0.05 * strokes[1]
    assert psnr(result, sharp) > psnr(blurred, sharp)


def test_the_slider_still_goes_from_smoother_to_sharper():
    results = [restored(PICTURE, KERNEL, sharpness=s).pixels for s in (-1, -0.5, 0, 0.5, 1)]
    assert np.all(np.diff([np.abs(np.diff(pixels, axis=1)).mean() for pixels in results]) > 0)


def halves(size):
    """Two tiles' spans, which overlap by more than the network looks at."""
    middle = size // 2
    return [np.s_[0 : middle + 45, 0 : middle + 8], np.s_[middle - 45 : size, middle - 8 : size]]


def test_pieces_and_tiles_leave_no_seams(monkeypatch):
    whole = restored(PICTURE, KERNEL).pixels
    monkeypatch.setattr(network, "_PIECE", 64)
    assert np.abs(restored(PICTURE, KERNEL).pixels - whole).max() < 2 / 255
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 10_000)
    monkeypatch.setattr(tiling, "_spans", lambda size, _: halves(size))
    tiled = restored(PICTURE, KERNEL)
    assert tiled.tiled
    assert np.abs(tiled.pixels - whole).mean() < 0.5 / 255


@pytest.mark.parametrize("shape", [(1, 1), (1, 37), (3, 2, 3), (31, 53), (17, 19, 3), (20, 20, 2)])
def test_any_shape_and_missing_pixels_will_do(shape):
    pixels = np.random.default_rng(0).random(shape, np.float32)
    pixels.flat[1::97] = np.nan
    result = restored(pixels, np.ones([min(n, 3) for n in shape[:2]]), clean=True).pixels
    assert result.shape == shape
    assert np.isfinite(result).all()


def test_it_can_be_stopped_and_the_step_before_is_kept():
    run, asked = Restoration(PICTURE, Recipe(psf=FreeForm.of(KERNEL))), itertools.count()
    before, updates = restored(PICTURE, KERNEL, clean=False), iter(run)
    next(update for update in updates if update.step.n == before.kept)
    with cancellation.interruptible(lambda: next(asked) > 4), pytest.raises(cancellation.Interrupted):
        next(updates)
    np.testing.assert_array_equal(run.result().pixels, before.pixels)
