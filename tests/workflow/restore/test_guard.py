"""The last check on an automatic restoration."""

import numpy as np
import pytest

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, Motion
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.workflow.session import scenes
from tests import photos
from tests.photos import capture, gain, restored

TRUE = Motion(length=11, angle=20).kernel()
BLURRED, SHARP = capture(photos.grey(200), TRUE)


@pytest.mark.parametrize("wrong", ["motion:21,110", "disk:9", "motion:25,20"])
def test_a_wrong_psf_ends_in_a_gentler_result_and_a_note(wrong):
    guarded, bare = restored(BLURRED, wrong), restored(BLURRED, wrong, guard=False)
    assert gain(guarded, BLURRED, SHARP) > max(gain(bare, BLURRED, SHARP) + 2, -1)
    assert "blur is probably wrong" in guarded.report()["notes"][0]
    assert (guarded.history[-1].stage, guarded.finishing, bare.notes) == ("fallback", "tikhonov", ())


@pytest.mark.parametrize("scene", [photos.grey(160), photos.colour(160), scenes.star_field(160, 60) + 0.02])
@pytest.mark.parametrize(
    "kernel", [TRUE, photos.shake(), Disk(radius=6).kernel(), Gaussian(sigma=2.5).kernel()]
)
@pytest.mark.parametrize("sigma", [0.002, 0.02])
def test_the_right_psf_passes(scene, kernel, sigma):
    assert restored(capture(scene, kernel, sigma)[0], kernel).notes == ()


def test_a_wide_defocus_passes_with_its_own_radius_and_not_with_a_larger_one():
    blurred, sharp = capture(photos.grey(300), Disk(radius=16).kernel(), 0.003)
    right, wrong = (restored(blurred, f"disk:{radius}") for radius in (16, 23))
    assert right.notes == ()
    assert gain(right, blurred, sharp) > 3
    assert "blur is probably wrong" in wrong.notes[0]


def test_a_noise_level_that_was_given_shares_the_blame():
    assert "blur or the noise level" in restored(BLURRED, "disk:9", sigma=0.01).notes[0]


def test_tiles_fall_back_as_their_pilot_did(monkeypatch):
    whole = restored(BLURRED, "motion:21,110")
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 10_000)
    tiled = restored(BLURRED, "motion:21,110")
    assert tiled.tiled
    assert tiled.notes == whole.notes
    np.testing.assert_allclose(tiled.pixels, whole.pixels, atol=0.02)


def test_other_stopping_rules_are_not_checked():
    assert restored(BLURRED, "motion:21,110", stop="fixed", max_iterations=25).notes == ()


def test_only_the_part_that_an_estimated_blur_harms_is_faded():
    pixels, sharp = capture(photos.grey(300), TRUE, 0.004)
    blurred, crisp = np.s_[:, :180], np.s_[170:, 230:]
    pixels[150:, 210:] = sharp[150:, 210:]
    blur = FreeForm.of(TRUE).model_copy(update={"findings": FoundSettings(psf_error=0.2, linearize=False)})
    guarded, bare = (restored(photos.as_file(pixels), blur, guard=guard) for guard in (True, False))
    assert psnr(guarded.pixels[blurred], sharp[blurred]) > psnr(pixels[blurred], sharp[blurred]) + 2
    assert psnr(guarded.pixels[crisp], sharp[crisp]) > psnr(bare.pixels[crisp], sharp[crisp]) + 3
    assert 0.1 < guarded.share_kept < 1


def test_bars_with_their_true_blur_are_kept_whole():
    bars = np.tile(np.repeat(np.arange(60) % 2, np.random.default_rng(0).integers(3, 10, 60)), (110, 1))
    kernel = Disk(radius=4).kernel()
    result = restored(
        photos.as_file(capture(0.1 + 0.7 * np.pad(bars, 24, constant_values=1), kernel)[0], 90), kernel
    )
    assert (result.share_kept, result.outcome()) == (1, "Sharpened.")
