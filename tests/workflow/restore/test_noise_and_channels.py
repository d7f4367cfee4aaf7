"""Noise that is not white, channels that are not colours, and the coding in which the blur acted."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.preview import preview
from deblur_app.workflow.restore.recipes.recipe import Recipe
from tests import photos
from tests.photos import as_file, capture, gain, restored

KERNEL, SOFT = photos.shake(), Gaussian(sigma=2).kernel()


def grain(shape, kind):
    white = np.random.default_rng(1).standard_normal(shape)
    field = {
        "fine": lambda: ndimage.gaussian_filter(white, 0.7),
        "coarse": lambda: ndimage.gaussian_filter(white, 1.4),
        "upscaled": lambda: ndimage.zoom(white, 2)[: shape[0], : shape[1]],
        "denoised": lambda: ndimage.median_filter(white, 3),
    }[kind]()
    return np.float32(0.02 * field / field.std())


@pytest.mark.parametrize("kind", ["fine", "coarse", "upscaled", "denoised"])
@pytest.mark.parametrize("kernel", [SOFT, KERNEL, Disk(radius=4).kernel()], ids=["gauss", "shake", "disk"])
def test_grain_is_not_taken_for_detail(kind, kernel):
    blurred, sharp = capture(photos.grey(220), kernel, 0.002)
    blurred += grain(blurred.shape, kind)
    assert gain(restored(blurred, kernel, guard=False), blurred, sharp) > (0.3 if kernel is SOFT else 0.8)


def test_unrelated_channels_do_not_leak_into_each_other():
    scene = np.dstack([photos.grey(), 0.05 * data.brick()[:128, :128] / 255, np.full((128, 128), 0.1)])
    blurred, _ = capture(scene, SOFT, 0.002)
    result = restored(blurred, SOFT)
    assert (result.recipe.channels, result.tiled, result.partial) == ("separate", False, False)
    assert "separately" in result.notes[0]
    for c in range(3):
        np.testing.assert_allclose(result.pixels[..., c], restored(blurred[..., c], SOFT).pixels, atol=1e-5)


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.5, 0.05)], ids=["daylight", "sodium"])
def test_a_photograph_s_colours_stay_together(tint):
    picture = as_file(capture(photos.colour() * tint, KERNEL)[0])
    assert restored(picture, KERNEL, max_iterations=0).recipe.channels == "together"


@pytest.mark.parametrize("pattern", [[[0, 1], [1, 2]], [[1, 2], [0, 1]]], ids=["RGGB", "GBRG"])
def test_a_mosaic_is_restored_site_by_site(pattern):
    blurred, sharp = capture(photos.colour(172) * (1, 0.8, 0.4), KERNEL, 0.002)
    sites = np.tile(pattern, (80, 80))[..., None]
    blurred, sharp = (np.take_along_axis(image, sites, 2)[..., 0] for image in (blurred, sharp))
    result = restored(blurred, KERNEL)
    assert gain(result, blurred, sharp) > 4
    assert "mosaic" in result.notes[0]


@pytest.mark.parametrize("quality", [None, 95])
@pytest.mark.parametrize("in_light", [True, False])
def test_the_coding_is_chosen_by_evidence(in_light, quality):
    scene = photos.colour(240)
    blurred, sharp = capture(srgb_to_linear(scene) if in_light else scene, KERNEL, 0.001)
    blurred, sharp = (linear_to_srgb(image.clip(0)) if in_light else image for image in (blurred, sharp))
    picture = as_file(blurred, quality)
    chosen, forced = restored(picture, KERNEL), restored(picture, KERNEL, linearize=not in_light)
    assert chosen.report()["recipe"]["linearize"] is in_light
    assert ("linear light" in chosen.summary()) is in_light
    assert forced.recipe.linearize is not in_light
    assert psnr(chosen.pixels.clip(0, 1), sharp) > psnr(forced.pixels.clip(0, 1), sharp) + 1


def test_measured_data_are_never_linearised_unasked():
    blurred = linear_to_srgb(capture(srgb_to_linear(photos.grey()), KERNEL, 0.001)[0].clip(0))
    assert restored(blurred, KERNEL, max_iterations=0).recipe.linearize is False


def test_an_infinite_pixel_does_not_hide_a_mosaic_and_a_preview_has_all_its_sites():
    pixels = capture(photos.grey(140), KERNEL)[0] * np.tile(np.float32([[0.5, 1], [1, 0.7]]), (64, 64))
    pixels[5, 5] = np.inf
    whole, box = restored(pixels, KERNEL), np.s_[40:90, 40:90]
    assert whole.recipe.channels == "separate"
    quick = preview(Picture(pixels), Recipe(psf=FreeForm.of(KERNEL)), box)
    assert np.abs(quick - whole.pixels[box]).mean() < 0.3 * np.abs(pixels - whole.pixels)[box].mean()
