import itertools

import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.uniform import streaks
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, Motion, Unknown
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.blurs import blur_from, saved_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages.estimate import estimates
from deblur_app.workflow.restore.stages.point_of_light import psf_from_point

CAMERA = data.camera()[60:280, 140:360] / 255


def curved_path():
    t, kernel = np.linspace(0, 1, 300), np.zeros((17, 17))
    np.add.at(kernel, (np.rint(2 + 12 * t**1.5).astype(int), np.rint(8 + 5 * np.sin(5 * t)).astype(int)), 1)
    return shapes.centred(ndimage.gaussian_filter(kernel, 0.5))


SHAKE = curved_path()


def photograph(scene, kernel=SHAKE, noise=0.003):
    blurred = signal.fftconvolve(
        scene, kernel if scene.ndim == 2 else kernel[..., None], "valid", axes=(0, 1)
    )
    return (blurred + noise * np.random.default_rng(0).standard_normal(blurred.shape)).astype(np.float32)


def estimate(pixels, **request):
    return list(estimates(Picture(pixels), Recipe(psf=Unknown(**request))))[-1]


def likeness(blur, kernel=SHAKE):
    return shapes.likeness(blur.kernel(), kernel)


@pytest.mark.parametrize("text", ["auto", "auto:disk", "auto:shake,31", "auto:auto,15"])
def test_a_request_survives_spelling_and_saving(text):
    request = blur_from(text)
    assert str(request) == text
    boxed = request.replace(region=(1, 2, 30, 40))
    assert saved_blur(boxed.model_dump(mode="json")) == boxed


@pytest.mark.parametrize("text", ["auto:wobble", "auto:disk,big", "auto:disk,2", "auto:disk,9,9"])
def test_a_bad_request_is_refused(text):
    with pytest.raises(DeblurError, match="PSF auto"):
        blur_from(text)


def test_an_unknown_blur_has_no_kernel():
    with pytest.raises(DeblurError, match="Estimate it first"):
        Unknown().kernel()


def test_a_shake_is_found_as_it_streams_and_repeats_exactly():
    pixels = photograph(CAMERA)
    updates = list(estimates(Picture(pixels), Recipe(psf=Unknown())))
    progress, found = [update.progress for update in updates], updates[-1]
    assert progress == sorted(progress)
    assert progress[-1] == 1
    assert all(update.blur.kernel().min() >= 0 for update in updates)
    assert isinstance(found.blur, FreeForm)
    assert likeness(found.blur) > 0.97
    assert np.abs(shapes.offset(found.blur.kernel())).max() <= 0.5
    assert not found.notes
    assert estimate(pixels) == found


def test_units_holes_and_hot_pixels_do_not_matter():
    pixels = 4e-20 * (photograph(CAMERA) - 3)
    pixels[20:30, 50:70], pixels[100, 100], pixels[150, 40] = np.nan, np.inf, 1e-17
    assert likeness(estimate(pixels, model="shake").blur) > 0.96


def test_clipped_highlights_in_colour_do_not_mislead():
    scene = data.astronaut()[20:260, 100:340] / 255
    pixels = np.clip(photograph(1.2 * scene + 8 * np.maximum(scene - 0.85, 0)), 0, 1)
    assert np.mean(pixels == 1) > 0.05
    assert likeness(estimate(pixels).blur) > 0.93


@pytest.mark.parametrize(
    "true", [Disk(radius=5), Motion(length=15, angle=40), Gaussian(sigma=2)], ids=lambda blur: blur.kind
)
def test_auto_names_the_model(true):
    found = estimate(photograph(CAMERA, true.kernel())).blur
    assert found.kind == true.kind
    numbers = {"exclude": {"kind", "findings"}, "exclude_none": True}
    assert found.model_dump(**numbers) == pytest.approx(true.model_dump(**numbers), rel=0.08)


def test_the_region_and_size_are_obeyed():
    left, right = (
        photograph(CAMERA, Disk(radius=3).kernel())[:190, :190],
        photograph(CAMERA, Disk(radius=6).kernel())[:190, :190],
    )
    found = estimate(np.hstack([left, right]), model="disk", region=(0, 190, 500, 500))
    assert found.blur.radius == pytest.approx(6, rel=0.05)
    assert max(estimate(photograph(CAMERA)[:120, :120], model="shake", size=10).blur.kernel().shape) <= 10
    with pytest.raises(DeblurError, match="larger box"):
        estimate(left, region=(180, 0, 50, 50))


def test_a_large_picture_is_read_where_its_detail_is():
    pixels = np.full((1100, 2600), 0.5, np.float32)
    pixels[700:900, 2200:2400] = photograph(CAMERA)[:200, :200]
    top, left, height, width = regions.starting_region(pixels, 1024)
    assert top <= 700 < 900 <= top + height
    assert left <= 2200 < 2400 <= left + width
    assert width < 1100


@pytest.mark.parametrize(
    "scene",
    [CAMERA, data.page()[:, :200] / 255, data.checkerboard() / 255],
    ids=["camera", "page", "checkerboard"],
)
def test_a_sharp_picture_is_left_alone(scene):
    found = estimate(scene.astype(np.float32))
    assert found.blur.kernel().shape == (1, 1)
    assert "left as it is" in found.notes[0]
    assert found.blur.findings.psf_error == 0


@pytest.mark.parametrize(
    "pixels",
    [
        np.zeros((64, 64)),
        np.full((64, 64, 3), np.nan),
        np.random.default_rng(0).normal(0.5, 0.02, (128, 128)),
        np.add.outer(np.arange(100.0), np.arange(100.0)),
        np.ones((1, 1)),
        CAMERA[:5],
    ],
    ids=["black", "nan", "noise", "ramp", "one pixel", "strip"],
)
def test_a_featureless_picture_is_left_alone(pixels):
    found = estimate(pixels)
    assert found.blur.kernel().shape == (1, 1)
    assert "too little detail" in found.notes[0]


@pytest.mark.parametrize("model", ["auto", "shake", "disk", "motion", "gaussian"])
def test_the_smallest_picture_gives_a_kernel_that_fits(model):
    pixels = photograph(CAMERA)[60:92, 60:95]
    psf.check_fits(estimate(pixels, model=model, size=99).blur.kernel(), pixels.shape)


def test_a_stopped_estimate_has_a_result():
    estimation, checkpoints = (
        Restoration(Picture(photograph(CAMERA)), Recipe(psf=Unknown())),
        itertools.count(),
    )
    with cancellation.interruptible(lambda: next(checkpoints) > 200), pytest.raises(cancellation.Interrupted):
        estimation.run()
    assert estimation.result().recipe.psf.kernel().size > 1
    assert "stopped" in estimation.result().notes[0]


def night(brightness=8.0):
    scene = np.add.outer(np.linspace(0.05, 0.2, 200), np.linspace(0, 0.1, 200))
    scene[(50, 60, 140, 150), (50, 150, 60, 140)] += brightness
    return np.clip(photograph(np.pad(scene, [(n // 2,) * 2 for n in SHAKE.shape], "edge")), 0, 1)


def on_the_streak():
    return tuple(np.array(np.unravel_index(SHAKE.argmax(), SHAKE.shape)) - np.array(SHAKE.shape) // 2 + 50)


def test_streaks_of_light_give_the_shake():
    assert shapes.likeness(streaks.streaks(Scene(night(), lossy=False, coded=False), 50)[0], SHAKE) > 0.9
    assert likeness(estimate(night()).blur) > 0.9


def test_a_click_near_a_streak_gives_it_without_its_background():
    pixels, (row, column) = night(), on_the_streak()
    pixels[30, 30] = np.nan
    assert likeness(psf_from_point(Picture(pixels), row + 2, column - 1)) > 0.99
    assert psf_from_point(Picture(pixels), row, column, 31).kernel().shape == (31, 31)


def test_a_click_on_a_star_keeps_its_width():
    sky = np.random.default_rng(0).normal(1000, 3, (80, 80))
    sky[28:53, 28:53] += 40_000 * Gaussian(sigma=2.5, size=25).kernel()
    assert shapes.moments(psf_from_point(Picture(sky), 41, 39).kernel())[:2] == pytest.approx(
        (2.5, 2.5), rel=0.06
    )


def test_a_bad_click_says_why():
    for pixels, where, message in (
        (night(), (100, 100), "no point of light"),
        (night(), (100, 200), "outside"),
        (night(400), on_the_streak(), "burnt out"),
        (night()[:, 50:], (on_the_streak()[0], 2), "edge"),
    ):
        with pytest.raises(DeblurError, match=message):
            psf_from_point(Picture(pixels, white=1.0), *where)
