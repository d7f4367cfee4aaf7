"""What the auto preset promises the owner of a photograph."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.models import Disk, Gaussian, Motion
from deblur_app.errors import DeblurError
from deblur_app.workflow.session import scenes
from tests import photos
from tests.photos import capture, gain, restored

KERNEL = photos.shake()
BLURRED, SHARP = capture(photos.grey(), KERNEL)
PENALTIES = ["l2", "tv", "l1", "texture"]


def test_penalties_rank_as_advertised():
    gains = [gain(restored(BLURRED, KERNEL, penalty=p), BLURRED, SHARP) for p in ("l2", "tv", "texture")]
    assert 5 < gains[0] < gains[1] - 1 < gains[2] - 1.2


def test_l1_wins_on_a_star_field():
    blurred, sharp = capture(scenes.star_field(128, 60) + 0.02, Gaussian(sigma=1.5).kernel(), 0.001)
    scores = {
        p: psnr(restored(blurred, Gaussian(sigma=1.5).kernel(), penalty=p).pixels, sharp)
        for p in PENALTIES[:3]
    }
    assert scores["l1"] > max(scores["l2"], scores["tv"]) + 3


def test_open_edges_do_not_ring():
    assert psnr(restored(BLURRED, KERNEL).pixels, SHARP) > 5 + psnr(
        restored(BLURRED, KERNEL, boundary="periodic").pixels, SHARP
    )


@pytest.mark.parametrize("sigma", [0.002, 0.01, 0.04])
@pytest.mark.parametrize("scene", [photos.grey(200), photos.colour(200)], ids=["grey", "colour"])
def test_noise_is_estimated(scene, sigma):
    blurred, _ = capture(scene, Disk(radius=4).kernel(), sigma)
    assert restored(blurred, Disk(radius=4).kernel(), max_iterations=0).sigma == pytest.approx(
        sigma, rel=0.12
    )


def test_the_automatic_stop_is_near_the_best_iterate_and_past_the_papers():
    every = restored(BLURRED, KERNEL, SHARP, stop="fixed", max_iterations=50)
    chosen, finished = restored(BLURRED, KERNEL, SHARP, finish=False), restored(BLURRED, KERNEL, SHARP)
    assert finished.psnr > chosen.psnr > max(step.psnr for step in every.history) - 0.6
    assert restored(BLURRED, KERNEL, stop="paper").kept == finished.paper_stop < chosen.kept
    assert (finished.finishing, chosen.finishing) == ("tikhonov", None)


def jpeg(pixels):
    return photos.as_file(pixels, 80).pixels


@pytest.mark.parametrize(
    ("true", "sigma", "spoil"),
    [
        (Motion(length=11, angle=20).kernel(), 0.005, jpeg),
        (Motion(length=11, angle=20).kernel(), 0, np.asarray),
        (Motion(length=11.6, angle=22).kernel(), 0.002, np.asarray),
    ],
    ids=["jpeg", "noise-free", "wrong-psf"],
)
def test_imperfect_input_still_improves(true, sigma, spoil):
    blurred, sharp = capture(photos.grey(200), true, sigma)
    blurred = spoil(blurred)
    assert gain(restored(blurred, Motion(length=11, angle=20).kernel()), blurred, sharp) > 2.5


@pytest.mark.parametrize("sigma", [1, 2, 4])
def test_noise_free_gaussian_blur_is_not_overfitted(sigma):
    blurred, sharp = capture(photos.grey(160), Gaussian(sigma=sigma).kernel(), 0)
    assert gain(restored(blurred, Gaussian(sigma=sigma).kernel()), blurred, sharp) > 3


def test_sharp_texture_is_not_taken_for_noise():
    grass = data.grass()[:128, :128] / 255
    assert psnr(restored(grass, [[1]]).pixels, grass) > 45


def test_the_slider_goes_from_smoother_to_sharper():
    results = [restored(BLURRED, KERNEL, sharpness=s).pixels for s in (-1, 0, 1)]
    assert np.all(np.diff([np.abs(np.diff(pixels)).mean() for pixels in results]) > 0)


def test_colour_is_coupled_and_a_grey_scene_stays_grey():
    blurred, sharp = capture(np.dstack([photos.grey()] * 3), KERNEL, 0.01)
    together = restored(blurred, KERNEL).pixels
    apart = np.dstack([restored(blurred[..., c], KERNEL).pixels for c in range(3)])
    assert together.std(axis=2).mean() < apart.std(axis=2).mean() / 2.5
    assert psnr(together, sharp) > psnr(apart, sharp)


def test_linear_light_undoes_a_blur_made_in_linear_light():
    light, sharp = capture(srgb_to_linear(photos.grey()), KERNEL, 0.0005)
    blurred, sharp = linear_to_srgb(light), linear_to_srgb(sharp)
    on, off = (psnr(restored(blurred, KERNEL, linearize=flag).pixels, sharp) for flag in (True, False))
    assert on > off + 2


@pytest.mark.parametrize("penalty", ["l2", "tv", "texture"])
def test_a_box_solved_inside_beats_clipping_afterwards(penalty):
    blurred, sharp = capture(
        np.kron(np.random.default_rng(0).random((24, 24)) < 0.5, np.ones((4, 4))), KERNEL, 0.03
    )
    boxed = restored(blurred, KERNEL, penalty=penalty, constraint="box").pixels
    clipped = restored(blurred, KERNEL, penalty=penalty, constraint="none").pixels.clip(0, 1)
    assert 0 <= boxed.min() < boxed.max() <= 1
    assert psnr(boxed, sharp) > psnr(clipped, sharp) + 0.3


def test_negative_data_are_not_constrained_unasked():
    assert psnr(restored(BLURRED - 0.5, KERNEL).pixels, SHARP - 0.5) > psnr(BLURRED, SHARP) + 5


@pytest.mark.parametrize(
    "kernel",
    [Disk(radius=5).kernel(), Gaussian(sigma=2.5).kernel(), Motion(length=15, angle=30).kernel()],
    ids=["disk", "gauss", "motion"],
)
def test_a_clipped_lamp_gets_no_dark_ring(kernel):
    distance = np.hypot(*(np.indices((120, 120)) - 60))
    blurred, _ = capture(0.1 + 10.0 * (distance < 5), kernel, 0.004)
    blurred = blurred.clip(0, 1)
    no_star = {"penalty": "tv", "noise_model": "gaussian"}
    assert restored(blurred, kernel, **no_star).pixels.min() > 0.085
    assert restored(blurred, kernel, repair=False, guard=False, **no_star).pixels.min() < 0.03


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1.0, 1e30])
def test_one_bad_pixel_does_not_spread(value):
    spoiled = BLURRED.copy()
    spoiled[100, 20] = value
    assert np.abs(restored(spoiled, KERNEL).pixels - restored(BLURRED, KERNEL).pixels).max() < 0.03


def test_a_hole_is_filled_and_an_empty_image_refused():
    spoiled = BLURRED.copy()
    spoiled[80:100, 10:30] = np.nan
    assert psnr(restored(spoiled, KERNEL).pixels[:70], SHARP[:70]) > psnr(BLURRED[:70], SHARP[:70]) + 5
    with pytest.raises(DeblurError, match="no finite pixel"):
        restored(np.full((20, 20), np.nan), "disk:2")


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("scale", [1 / 16, 65535, 1e-50])
def test_units_do_not_matter(scale, penalty):
    plain = restored(BLURRED, KERNEL, penalty=penalty)
    scaled = restored(BLURRED.astype(float) * scale, KERNEL, penalty=penalty)
    assert psnr(scaled.pixels / scale, plain.pixels) > 55
    assert scaled.sigma / scale == pytest.approx(plain.sigma, rel=1e-3)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("level", [0, 0.4, 1, (0.2, 0.5, 1.0)])
def test_a_flat_image_stays_flat(level, penalty):
    flat = np.full((40, 50, 3), level, np.float32)
    np.testing.assert_allclose(restored(flat, KERNEL, penalty=penalty).pixels, flat, atol=1e-3)


@pytest.mark.parametrize("penalty", ["tv", "texture"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 37), (37, 1), (3, 2, 3), (31, 53), (33, 29, 1), (17, 19, 3)])
def test_odd_sizes_keep_their_shape(shape, penalty):
    kernel = np.ones([min(n, 3) for n in shape[:2]])
    pixels = restored(np.random.default_rng(0).random(shape, np.float32), kernel, penalty=penalty).pixels
    assert (pixels.shape, pixels.dtype) == (shape, np.float32)
    assert np.isfinite(pixels).all()


@pytest.mark.parametrize("size", [(4, 4), (6, 3)])
def test_an_even_kernel_shifts_nothing(size):
    scene = np.full((60, 60), 0.2)
    scene[25:32, 20:29] = 0.8
    kernel = psf.normalised(np.random.default_rng(0).random(size))
    blurred = ndimage.convolve(scene, kernel) + 0.002 * np.random.default_rng(0).standard_normal(scene.shape)
    assert np.array_equal(restored(blurred, kernel).pixels > 0.5, scene > 0.5)
