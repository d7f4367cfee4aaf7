"""Restoring a widely blurred photograph at a smaller scale, and returning to full size."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks import camera, cases, kernels
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.resampling import enlarged, reduced
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators import extent
from deblur_app.engine.psf.estimators.search import EstimateOptions
from deblur_app.engine.psf.judge import guard
from deblur_app.engine.psf.models import Disk, Unknown
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.editing.sliders import ripple_allowance
from tests.photos import as_file, capture, gain, restored, turning

DISK = Disk(radius=17)


@cache
def defocused():
    blurred, sharp = capture(data.camera()[40:440, 60:460] / 255, DISK.kernel(), 0.01)
    return as_file(blurred), sharp


@cache
def by_default():
    return restored(defocused()[0], DISK)


@pytest.mark.parametrize("scale", [0.5, 0.37, 0.11])
def test_a_smooth_picture_comes_back_from_its_reduction_in_place(scale):
    rows, columns = np.mgrid[:203, :301]
    picture = np.dstack([np.sin(rows / 30), np.cos(columns / 25)])
    back = enlarged(reduced(picture, scale), scale, np.s_[0:203, 0:301])
    assert np.abs(back - picture)[30:-30, 30:-30].max() < 0.01


def test_what_is_missing_stays_missing_and_spoils_nothing_else():
    picture = np.full((60, 60), 0.5)
    picture[20:40, 20:40], picture[5, 5] = np.nan, np.inf
    small = reduced(picture, 0.25)
    assert np.isnan(small[5:10, 5:10]).all()
    assert np.count_nonzero(small == 0.5) >= 15 * 15 - 7 * 7


def test_a_wide_blur_is_restored_at_a_smaller_scale_with_little_loss():
    (picture, sharp), result = defocused(), by_default()
    assert 0.2 < result.report()["working_scale"] < 0.7
    assert "of full size" in result.summary()
    assert (result.pixels.shape, result.pixels.dtype) == (picture.pixels.shape, picture.pixels.dtype)
    assert result.sigma == pytest.approx(0.01, rel=0.3)
    full = restored(picture, DISK, working_scale=1)
    assert gain(result, picture.pixels, sharp) > max(gain(full, picture.pixels, sharp) - 0.2, 3)


def test_a_plain_area_keeps_some_of_its_grain():
    def grain(pixels):
        return np.diff(pixels[5:45, 300:360]).std()

    assert 0.3 < grain(by_default().pixels) / grain(defocused()[0].pixels) < 0.8


@pytest.mark.parametrize(
    ("is_photograph", "blur", "settings"),
    [
        (True, Disk(radius=6), {}),
        (False, DISK, {}),
        (True, DISK, {"preset": "paper"}),
        (True, DISK, {"boundary": "periodic"}),
        (True, DISK, {"algorithm": "wiener"}),
    ],
)
def test_everything_else_keeps_full_size(is_photograph, blur, settings):
    picture = defocused()[0] if is_photograph else defocused()[0].pixels
    assert restored(picture, blur, stop="fixed", max_iterations=1, **settings).report()["working_scale"] == 1


def test_a_scale_that_cannot_work_is_refused():
    with pytest.raises(DeblurError, match="needs open edges"):
        Recipe(psf=DISK, preset="paper", working_scale=0.5)


def test_pixels_outside_a_mask_stay_exact():
    picture, sharp = defocused()
    mask = np.zeros(sharp.shape, bool)
    mask[80:300, 60:280] = True
    result = restored(picture, DISK, mask=Bitmap.of(mask), working_scale=0.4)
    outside = ~ndimage.binary_dilation(mask, iterations=20)
    assert np.array_equal(result.pixels[outside], picture.pixels[outside])
    assert gain(result, picture.pixels, sharp) > 0.5


def test_pixels_that_the_guard_restores_stay_exact(monkeypatch):
    def left_half(self, region):
        self.changes.append((1, 2))
        return np.float32(1) * (np.indices(region.share.shape)[1] < region.share.shape[1] // 2)

    monkeypatch.setattr(guard.Guard, "shares", left_half)
    picture = defocused()[0]
    blur = DISK.model_copy(update={"findings": FoundSettings(psf_error=0.2, working_scale=0.3)})
    changed = restored(picture, blur).pixels != picture.pixels
    assert changed[:, :170].mean() > 0.9
    assert not changed[:, 220:].any()


def test_tiles_agree_with_the_whole(monkeypatch):
    picture, _ = defocused()
    whole = restored(picture, DISK, working_scale=0.6)
    for name, value in {"LARGEST_UNTILED": 1000, "_GRID": 100, "_PILOT": 200}.items():
        monkeypatch.setattr(tiling, name, value)
    run = Restoration(picture, Recipe(psf=DISK, working_scale=0.6))
    tiles = [update for update in run if update.step is None]
    assert len(tiles) > 1
    assert all(tile.pixels().shape == picture.pixels[tile.region].shape for tile in tiles)
    assert np.abs(run.result().pixels - whole.pixels).mean() < 0.004


def test_a_varying_blur_acts_in_the_same_places_when_reduced():
    sharp = ndimage.gaussian_filter(data.camera()[100:340, 150:390] / 255, 1.2).astype(np.float32)
    blur = turning(sharp.shape, 0.06)
    grid = Grid.around(sharp.shape, blur.kernel().shape)
    blurred = grid.cropped(blur.operator(grid).forward(grid.padded(sharp, "reflect")))
    assert gain(restored(as_file(blurred), blur, working_scale=0.5, linearize=False), blurred, sharp) > 6


@pytest.mark.parametrize("zoom", [1, 4])
def test_less_ripple_calms_a_plain_area_at_any_size_of_blur(zoom):
    scene = np.kron(np.pad(np.full((24, 24), 0.7), 48) + 0.15, np.ones((zoom, zoom)))
    picture = as_file(capture(scene, Disk(radius=5 * zoom).kernel(), 0.003)[0], 95)
    recipe = Recipe(psf=Disk(radius=5.7 * zoom), guard=False, linearize=False)

    def ripple(amount):
        pixels = Restoration(picture, recipe.replace(psf_error=ripple_allowance(recipe, amount))).run().pixels
        return pixels[8 * zoom : 38 * zoom, 40 * zoom : 70 * zoom].mean(axis=1).std()

    assert ripple(1) < 0.6 * ripple(0)


def by_phone(kernel, rng):
    scene = ndimage.zoom(data.astronaut() / np.float32(255), (2, 2, 1), order=1)
    device = camera.Camera(rng, night=False, phone=True)
    return device.capture(cases.convolved(device.light(scene), kernel))


def test_a_wide_defocus_is_found_by_its_rings_on_a_reduced_copy(monkeypatch):
    monkeypatch.setattr(extent, "_LARGE", 500_000)
    rng = np.random.default_rng(3)
    kernel = kernels.lens_disk(24, rng)
    run = Restoration(as_file(by_phone(kernel, rng), 97), Recipe(psf=Unknown()))
    list(run.estimate())
    found = run.result().recipe.psf
    assert found.findings.working_scale < 0.6
    assert shapes.likeness(*(shapes.zoomed(one, 0.4) for one in (found.kernel(), kernel))) > 0.97


@pytest.mark.parametrize(("span", "is_reduced"), [(80, True), (8, False)])
def test_only_a_long_shake_is_sought_on_a_reduced_copy(span, is_reduced, monkeypatch):
    monkeypatch.setattr(extent, "_LARGE", 500_000)
    rng = np.random.default_rng(3)
    pixels = by_phone(kernels.hand_shake(span, rng), rng)
    options = extent.after_a_look(pixels, EstimateOptions("auto", None, None, lossy=True, coded=True))
    assert (options.scale < 1, options.defocus) == (is_reduced, 0)
