"""Pixels that the blur never touched neither spoil the rest nor change."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

from deblur_app.engine.photo.analysis.non_scene import non_scene
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf import shapes
from deblur_app.files.picture import Picture
from tests import photos
from tests.photos import as_file, capture, restored

KERNEL = photos.shake()
BLURRED, SHARP = capture(data.astronaut()[20:232, 110:322] / 255, KERNEL, 0.004)
ROWS, COLUMNS = np.indices(BLURRED.shape[:2])
PLAIN = restored(as_file(BLURRED), KERNEL, clean=False).pixels


def caption():
    sheet = Image.new("L", BLURRED.shape[1::-1])
    ImageDraw.Draw(sheet).text((30, 160), "2026 12 21", 255, font_size=22)
    return np.asarray(sheet) > 127


INSIDE = np.minimum(np.minimum(ROWS, 199 - ROWS), np.minimum(COLUMNS, 199 - COLUMNS))
COVERS = {
    "black bars": (np.abs(ROWS - 99.5) > 76, 0),
    "white pillars": (np.abs(COLUMNS - 99.5) > 80, 1),
    "one grey bar": (ROWS > 170, 0.3),
    "thin line": (COLUMNS < 2, 0),
    "coloured frame": (INSIDE < 12, (0.1, 0.6, 0.9)),
    "turned": (ndimage.rotate(np.ones((200, 200)), 12, reshape=False, order=0) == 0, 0),
    "round": (np.hypot(ROWS - 100, COLUMNS - 100) > 96, 0),
    "date stamp": (caption(), (1, 0.9, 0)),
}


def covered(name):
    mask, colour = COVERS[name]
    return np.where(mask[..., None], np.float32(colour), BLURRED), mask


@pytest.mark.parametrize("name", COVERS)
def test_a_cover_comes_back_unchanged_and_the_scene_is_restored(name):
    pixels, mask = covered(name)
    picture, scene = as_file(pixels), ~ndimage.maximum_filter(mask, 9)
    result = restored(picture, KERNEL, clean=False)
    np.testing.assert_array_equal(result.pixels[mask], picture.pixels[mask])
    assert psnr(result.pixels[scene], SHARP[scene]) > psnr(PLAIN[scene], SHARP[scene]) - 1.5
    assert "never touched" in result.notes[0]


@pytest.mark.parametrize("name", ["black bars", "coloured frame", "turned"])
def test_a_cover_is_found_in_a_jpeg(name):
    pixels, mask = covered(name)
    scene, picture = ~ndimage.maximum_filter(mask, 13), as_file(pixels, 90)
    result = restored(picture, KERNEL, linearize=False)
    assert psnr(result.pixels[scene], SHARP[scene]) > psnr(picture.pixels[scene], SHARP[scene]) + 4


def test_what_is_transparent_is_no_scene():
    hidden = np.hypot(ROWS - 120, COLUMNS - 70) < 30
    pixels = np.where(hidden[..., None], np.random.default_rng(0).random(BLURRED.shape, np.float32), BLURRED)
    picture = replace(as_file(pixels), alpha=np.float32(~hidden))
    result = restored(picture, KERNEL, clean=False).pixels
    np.testing.assert_array_equal(result[hidden], picture.pixels[hidden])
    assert psnr(result[~hidden], SHARP[~hidden]) > psnr(PLAIN[~hidden], SHARP[~hidden]) - 1.5


def test_the_zeros_round_a_measured_frame_stay_zero():
    mask = COVERS["turned"][0]
    sky = np.where(mask, 0, 900 + 400 * BLURRED[..., 1].astype(float))
    result, sharp = restored(Picture(sky), KERNEL).pixels, SHARP[..., 1]
    assert not result[mask].any()
    assert psnr((result[~mask] - 900) / 400, sharp[~mask]) > psnr(BLURRED[..., 1][~mask], sharp[~mask]) + 4


def test_bars_do_not_hide_the_blur():
    found = restored(as_file(covered("black bars")[0]), "auto", max_iterations=0).recipe.psf.kernel()
    assert shapes.likeness(found, KERNEL) > 0.9


@pytest.mark.parametrize("name", ["camera", "page", "hubble_deep_field", "logo", "rocket", "horse"])
def test_an_ordinary_picture_is_all_scene(name):
    scene = np.atleast_3d(getattr(data, name)())[:400, :400, :3].astype(float)
    pixels = as_file(capture(scene / scene.max(), KERNEL, 0.003)[0]).pixels
    assert not non_scene(pixels, None, KERNEL, lossy=False).any()


def test_a_frame_with_a_caption_close_under_a_jpeg_comes_back_unchanged():
    blurred, _ = photos.capture(photos.colour(172), photos.shake())
    sheet = Image.new("RGB", (184, 200), "white")
    sheet.paste(Image.fromarray(np.uint8(255 * blurred.clip(0, 1))), (12, 12))
    ImageDraw.Draw(sheet).text((30, 180), "The garden, summer 1995", "black")
    picture = photos.as_file(np.asarray(sheet) / 255, quality=85)
    result = photos.restored(picture, photos.shake())
    np.testing.assert_array_equal(result.pixels[178:], picture.pixels[178:])
    assert result.report()["share_kept"] == 1


def test_dust_and_a_scratch_neither_hide_the_blur_nor_spread():
    marks, rng = Image.new("1", BLURRED.shape[1::-1]), np.random.default_rng(2)
    draw = ImageDraw.Draw(marks)
    for place in rng.uniform(8, 190, (20, 2)):
        draw.circle(tuple(place), 1.5, 1)
    draw.line((150, 0, 170, 200), 1)
    dirty = np.asarray(marks)
    result = restored(as_file(np.where(dirty[..., None], np.float32(0.95), BLURRED)), "auto")
    assert shapes.likeness(result.recipe.psf.kernel(), KERNEL) > 0.9
    assert "dust" in " ".join(result.notes)


def test_the_outline_of_a_wide_lamp_is_no_scratch():
    scene = 0.2 * photos.grey(240)
    scene[np.hypot(*(np.indices(scene.shape) - 100)) < 14] = 40
    kernel = np.ones((5, 5)) / 25
    assert not non_scene(as_file(capture(scene, kernel, 0.003)[0]).pixels, None, kernel, lossy=False).any()
