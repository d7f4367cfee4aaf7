"""Camera roll, depth of field and moving subjects."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.models import CameraShake, DefocusMap, Disk, Motion, Unknown
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.psf.psf_files import PSF_WRITABLE_SUFFIXES
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.preview import preview
from deblur_app.workflow.restore.recipes.blurs import blur_from, save_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe, save_recipe
from deblur_app.workflow.restore.restoration import Restoration
from tests.photos import as_file, capture, gain, grey, restored, turning

MOTORCYCLE = data.stereo_motorcycle()[0]


def captured(light):
    return as_file(linear_to_srgb(light) + 0.004 * np.random.default_rng(0).standard_normal(light.shape))


def spread(light, blur):
    return blurred(light.astype(np.float32), blur, periodic=False)


@cache
def rolled():
    sharp, blur = grey(200), turning((200, 200))
    return captured(spread(srgb_to_linear(sharp), blur)), sharp, blur


@cache
def moving_subject(busy=False):
    """A disc that passes before a still ground, the sharp picture, and each pixel's distance from it."""
    ground = data.gravel()[:320, :380] if busy else data.coffee()[40:360, 200:580, 1]
    ground, subject = (srgb_to_linear(one / 255) for one in (ground, MOTORCYCLE[100:420, 200:580, 1]))
    distance = np.hypot(*(np.indices(ground.shape) - np.array([150, 185])[:, None, None])) - 105
    cover, blur = 1.0 * (distance < 0), Motion(length=17, angle=20)
    light = spread(subject * cover, blur) + (1 - spread(cover, blur)) * ground
    return captured(light), linear_to_srgb(np.where(cover, subject, ground)), distance


@pytest.mark.parametrize("penalty", ["l2", "tv"])
def test_the_kernels_of_a_roll_restore_better_than_its_middle_one(penalty):
    picture, sharp, blur = rolled()
    local, uniform = (
        restored(picture, psf, penalty=penalty, linearize=True) for psf in (blur, blur.kernel())
    )
    assert gain(local, picture.pixels, sharp) > max(3, 2 + gain(uniform, picture.pixels, sharp))
    assert local.history[-1].rho < local.history[0].rho / 5


def test_tiles_crops_and_previews_of_a_roll_agree_with_the_whole(monkeypatch):
    (picture, _, blur), settings = rolled(), {"linearize": True, "clean": False, "sigma": 0.006}
    whole, box = restored(picture, blur, **settings).pixels, np.s_[20:80, 120:180]
    unlike = psnr(picture.pixels[box], whole[box])
    assert (
        psnr(restored(picture, blur, crop=(0, 90, 110, 110), **settings).pixels[box], whole[box]) > unlike + 8
    )
    assert psnr(preview(picture, Recipe(psf=blur, **settings), box), whole[box]) > unlike + 6
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000)
    monkeypatch.setattr(
        tiling, "_spans", lambda size, _: [(np.s_[0:150], np.s_[0:108]), (np.s_[50:size], np.s_[92:size])]
    )
    tiled = restored(picture, blur, **settings)
    assert tiled.tiled
    assert psnr(tiled.pixels[box], whole[box]) > unlike + 12


def test_a_roll_is_found_and_named():
    sharp = MOTORCYCLE[50:450, 150:598].mean(axis=2) / 255
    picture = captured(spread(srgb_to_linear(sharp), turning(sharp.shape, 0.02)))
    result = restored(picture, "auto")
    assert isinstance(result.recipe.psf, CameraShake)
    assert np.std(np.array(result.recipe.psf.poses)[:, 2]) == pytest.approx(0.02 / 3**0.5, rel=0.3)
    assert gain(result, picture.pixels, sharp) > 2.5
    assert "turned" in result.notes[0]


def test_a_soft_part_is_sharpened_only_on_request_and_what_is_sharp_stays():
    sharp = data.astronaut()[:320, 40:424, 1] / 255
    light = srgb_to_linear(sharp)
    light[:, 192:] = spread(light, Disk(radius=3))[:, 192:]
    picture = captured(light)
    by_default = Restoration(picture, Recipe(psf=Unknown()))
    assert np.array_equal(by_default.run().pixels, picture.pixels)
    assert "auto:depth" in by_default.result().notes[0]
    result = restored(picture, "auto:depth")
    assert by_default.runners_up[0].radii == result.recipe.psf.radii
    far, near = np.s_[:, 210:], np.s_[:, :170]
    assert psnr(result.pixels[far], sharp[far]) > psnr(picture.pixels[far], sharp[far]) + 0.7
    assert np.mean(result.pixels[near] == picture.pixels[near]) > 0.5
    assert psnr(result.pixels[near], sharp[near]) > 40


@pytest.mark.parametrize(("psf", "least"), [("auto", 1.5), ("motion:17,20", 3)])
def test_a_rough_mask_restores_the_subject_and_nothing_else(psf, least):
    picture, sharp, distance = moving_subject()
    mask = distance < 14 + 4 * np.sin(np.arange(distance.shape[1]) / 15)
    result = restored(picture, psf, mask=Bitmap.of(mask))
    assert np.array_equal(result.pixels[~mask], picture.pixels[~mask])
    assert psnr(result.pixels[mask], sharp[mask]) > psnr(picture.pixels[mask], sharp[mask]) + least


def test_the_best_ranked_blur_has_a_mask_that_spares_a_textured_ground():
    picture, sharp, distance = moving_subject(busy=True)
    search = Restoration(picture, Recipe(psf=Unknown()))
    chosen = search.run().recipe.psf
    # The expected gain is near the least that is acted on, so the blur may only be offered.
    best = search.runners_up[0] if chosen.found_nothing() else chosen
    result, ground = restored(picture, best), distance > 20
    assert psnr(result.pixels[ground], sharp[ground]) > 38
    assert gain(result, picture.pixels, sharp) > 1


def test_a_subject_that_gives_the_frame_its_kernel_is_restored_alone():
    ground, subject = data.camera()[60:380, 100:480] / 255, MOTORCYCLE[100:420, 200:580, 1] / 255
    cover, blur = 1.0 * (np.indices(ground.shape)[1] >= 130), Motion(length=17, angle=20)
    light = spread(srgb_to_linear(subject) * cover, blur) + (1 - spread(cover, blur)) * srgb_to_linear(ground)
    result = restored(picture := captured(light), "auto")
    assert psnr(result.pixels[:, :90], ground[:, :90]) > 38
    assert gain(result, picture.pixels, np.where(cover, subject, ground)) > 2


def test_a_crop_is_restored_as_a_cropped_file_would_be():
    picture, part = rolled()[0], np.s_[30:130, 50:170]
    result, alone = (
        restored(picture, "disk:2", crop=(30, 50, 100, 120)),
        restored(as_file(picture.pixels[part]), "disk:2"),
    )
    assert np.array_equal(result.pixels[part], alone.pixels)
    assert np.array_equal(result.pixels[:30], picture.pixels[:30])


@pytest.mark.parametrize("suffix", PSF_WRITABLE_SUFFIXES)
def test_a_varying_blur_comes_back_from_every_psf_file(tmp_path, suffix):
    blur, path = turning((200, 200)), tmp_path / f"psf{suffix}"
    save_blur(path, blur, None)
    assert blur_from(path) == blur
    assert blur_from(path, as_stored=True).kernel() == pytest.approx(blur.kernel())


def test_a_recipe_holds_the_map_the_mask_and_the_crop(tmp_path):
    values = Bitmap.of(ndimage.zoom(np.eye(3) * 30, 4, order=1))
    blur = DefocusMap(size=(50, 60), box=(0, 0, 50, 60), radii=values, unit=0.1)
    recipe = Recipe(psf=blur, mask=values, crop=(1, 2, 30, 40))
    save_recipe(tmp_path / "recipe.json", recipe)
    assert load_recipe(tmp_path / "recipe.json") == recipe


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"psf": turning((90, 90))}, "varies across a picture of 90 × 90"),
        ({"psf": turning((200, 200)), "boundary": "periodic"}, "open edges"),
        ({"psf": "auto:roll", "boundary": "periodic"}, "open edges"),
        ({"psf": "disk:2", "crop": (150, 0, 100, 100)}, "ends at row 250"),
        ({"psf": "disk:2", "crop": (0, 0, 0, 100)}, "height and width of 1 or more"),
        ({"psf": "disk:2", "mask": Bitmap.of(np.zeros((2, 2)))}, "nothing to restore"),
        ({"psf": "disk:2", "mask": {"height": 2, "width": 2, "data": "AAAA"}}, "damaged"),
    ],
)
def test_what_cannot_be_is_refused(settings, cause):
    with pytest.raises(DeblurError, match=cause):
        restored(rolled()[0], **settings)


def test_a_shake_through_a_soft_lens_is_not_taken_for_depth_of_field():
    kernel = ndimage.gaussian_filter(np.pad(Motion(length=25, angle=60).kernel(), 6), 2)
    data, sharp = capture(grey(260), kernel, 0.004)
    result = restored(as_file(data), "auto")
    assert not isinstance(result.recipe.psf, DefocusMap)
    assert gain(result, data, sharp) > 2
