"""What is inferred from a picture stays right for small parts, named penalties and extreme units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import data

import deblur_app
from deblur_app.engine.photo.analysis import channels
from deblur_app.errors import DeblurError


def noisy(scene, blur, noise):
    blurred = ndimage.gaussian_filter(scene, (blur, blur, 0)[: scene.ndim])
    return np.rint(np.random.default_rng(0).normal(blurred, noise)) / 255


def small_parts(picture):
    """Crops, and square and round masks as the restoration sees them."""
    random, outside = np.random.default_rng(0), np.hypot(*np.ogrid[-37:38, -37:38]) > 33
    for top, left in random.integers(0, np.array(picture.shape) - 75, (20, 2)):
        part = picture[top : top + 75, left : left + 75]
        yield from (part[:48], np.pad(part, 16, constant_values=np.nan), np.where(outside, np.nan, part))


@pytest.mark.parametrize("scene", [data.camera, data.checkerboard, data.text])
@pytest.mark.parametrize(("blur", "noise"), [(0, 0), (1.5, 0), (1.5, 1)])
def test_no_part_of_a_grey_picture_is_a_mosaic(scene, blur, noise):
    assert not any(map(channels.is_mosaic, small_parts(noisy(scene().astype(float), blur, noise))))


def test_every_part_of_a_mosaic_is_one():
    mosaic = noisy(data.camera() + 20.0, 1.5, 1) * np.tile([[0.6, 1], [1, 0.7]], (256, 256))
    assert all(map(channels.is_mosaic, small_parts(mosaic)))


def test_a_patch_of_noisy_sky_is_still_in_colour():
    assert channels.are_colours(noisy(np.full((48, 48, 3), [90.0, 140, 200]), 0, 5), from_camera=True)


@pytest.mark.parametrize("noise", ["gaussian", "photon"])
@pytest.mark.parametrize("constraint", ["auto", "none", "nonnegative"])
@pytest.mark.parametrize("penalty", ["hessian", "tv", "l2"])
def test_a_named_penalty_leaves_no_rim(penalty, constraint, noise):
    sharp, random = data.astronaut().mean(axis=2)[60:156, 150:246] * 16 + 100, np.random.default_rng(0)
    blurred, sharp = ndimage.gaussian_filter(sharp, 2.5)[16:80, 16:80], sharp[16:80, 16:80]
    frame = random.poisson(blurred) if noise == "photon" else random.normal(blurred, 15)
    settings = {"penalty": penalty, "constraint": constraint, "noise_model": noise}
    restored = deblur_app.restore(frame, "gaussian:2.5", **settings).image
    rim = np.pad(np.zeros((58, 58), bool), 3, constant_values=True)
    assert np.linalg.norm((restored - sharp)[rim]) < np.linalg.norm((frame - sharp)[rim])


@pytest.fixture(scope="module")
def stars():
    sky = np.zeros((48, 48))
    sky[12::24, 12::24] = 4e4
    return np.random.default_rng(0).poisson(ndimage.gaussian_filter(sky, 1.4) + 50).astype(float)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-200, 1e-100, 1e35, 1e200])
def test_the_unit_of_a_frame_does_not_matter(stars, unit):
    plain, scaled = (deblur_app.restore(frame, "gaussian:1.4").image for frame in (stars, stars * unit))
    assert_allclose(scaled / unit, plain, atol=0.5)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_at_the_ends_of_the_floats_noise_is_gaussian(stars, unit):
    assert (deblur_app.restore(stars * unit, "gaussian:1.4").image / unit).max() > 1.5 * stars.max()
    with pytest.raises(DeblurError, match="no count of photons"):
        deblur_app.restore(stars * unit, "gaussian:1.4", noise_model="photon")


@pytest.mark.parametrize(
    ("settings", "name"), [({"sigma": 1, "noise_model": "gaussian"}, "noise level"), ({"gain": 1}, "gain")]
)
def test_noise_in_other_units_than_the_frame_is_refused(stars, settings, name):
    with pytest.raises(DeblurError, match=f"Check the {name}"):
        deblur_app.restore(stars * 1e-200, "gaussian:1.4", **settings)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("shape", "psf", "settings"),
    [
        ((1, 37), "auto", {}),
        ((40, 40, 1), "auto", {}),
        ((67, 71), "stars", {"crop": (1, 1, 65, 69)}),
        ((40, 40), np.ones((1, 1)), {"max_iterations": 0}),
    ],
)
def test_a_result_never_shares_the_callers_memory(dtype, shape, psf, settings):
    frame = np.full(shape, 0.5, dtype)
    result = deblur_app.restore(frame, psf, **settings)
    assert not np.shares_memory(result.image, frame)
    assert not np.shares_memory(result.psf, psf)
