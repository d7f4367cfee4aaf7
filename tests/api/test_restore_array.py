import dataclasses
import json

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

from deblur_app import DeblurError, restore
from deblur_app.cli.main import main
from deblur_app.engine.photo import tiling
from deblur_app.engine.psf.models import Disk, Motion
from deblur_app.workflow.session import scenes

SHARP, KERNEL = scenes.phantom(64), Motion(length=7, angle=30).kernel()
BLURRED = ndimage.convolve(SHARP, KERNEL) + 0.005 * np.random.default_rng(0).standard_normal(SHARP.shape)


def soft(v, t):
    return v - v.clip(-t, t)


def test_equals_the_command_line(tmp_path):
    np.save(tmp_path / "in.npy", BLURRED)
    words = ["restore", str(tmp_path / "in.npy"), "-o", str(tmp_path / "out.npy"), "--psf", "motion:7,30"]
    assert main([*words, "--sigma", str(2**-8), "--upper", "0.9"]) == 0
    result = restore(BLURRED, "motion:7,30", sigma=np.float32(2**-8), upper=0.9)
    np.testing.assert_allclose(result.image, np.load(tmp_path / "out.npy"), atol=1e-4)
    assert result.image.max() <= 0.9


def test_the_result_is_sharper_and_frozen_and_the_input_untouched():
    given = BLURRED.copy()
    given[5, 5] = np.nan
    before = given.copy()
    result = restore(given, 3 * KERNEL)
    assert np.linalg.norm(result.image - SHARP) < 0.5 * np.linalg.norm(BLURRED - SHARP)
    np.testing.assert_array_equal(given, before)
    np.testing.assert_allclose(result.psf, KERNEL)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.iterations = 0


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), (">u2", 65535), ("i8", 1), ("f2", 1)])
@pytest.mark.parametrize("channels", [(), (1,), (3,)])
def test_types_and_shapes(dtype, white, channels):
    result = restore(np.full((20, 24, *channels), 100, dtype), "disk:2", penalty="l2")
    assert (result.image.shape, result.image.dtype.kind) == ((20, 24, *channels), "f")
    np.testing.assert_allclose(result.image, 100 / white, rtol=1e-3)


@pytest.mark.parametrize(
    ("image", "blur", "settings", "cause"),
    [
        (np.ones(9), "disk:1", {}, "shape"),
        (np.ones((9, 9, 0)), "disk:1", {}, "shape"),
        ([[1, 2], [3]], "disk:1", {}, "real numbers"),
        ("photo.png", "disk:1", {}, "real numbers"),
        (BLURRED * 1j, "disk:1", {}, "real numbers"),
        (BLURRED * np.nan, "disk:1", {}, "NaN"),
        (BLURRED, 2.0, {}, "gaussian:2"),
        (BLURRED, "fog:2", {}, "neither"),
        (BLURRED, KERNEL * np.nan, {}, "NaN"),
        (BLURRED, np.ones((99, 99)), {}, "larger"),
        (BLURRED, KERNEL, {"sharpnes": 1}, "no setting called 'sharpnes'"),
        (BLURRED, KERNEL, {"preset": "best"}, "preset"),
        (BLURRED, KERNEL, {"sigma": 1, "delta": 1}, "only one"),
        (BLURRED, KERNEL, {"reference": SHARP[1:]}, "must match"),
        (BLURRED, KERNEL, {"reference": "sharp.png"}, "reference must be an array"),
        (BLURRED, KERNEL, {"reference": SHARP * np.nan}, "reference holds only NaN"),
        (BLURRED, KERNEL, {"photograph": "no"}, "True or False"),
        (BLURRED, KERNEL, {"lower": SHARP}, "lower must be a valid number, not an array"),
        (BLURRED, KERNEL, {"alphas": [1, 0.5]}, "Only solve"),
        (BLURRED, KERNEL, {"penalty": object()}, "or a proximal function"),
        (BLURRED, KERNEL, {"penalty": lambda v, t: v * np.nan}, "penalty's result holds NaN"),
        (BLURRED, "auto:depth", {}, "photograph=True"),
        (BLURRED, KERNEL, {"callback": 1}, "callback"),
        (255 * BLURRED, KERNEL, {"photograph": True}, "white at 1"),
        (np.ones((3, 9, 9)), "disk:1", {"photograph": True}, "1 to 4 channels"),
        (BLURRED, KERNEL, {"penalty": soft, "lower": 0}, "built-in"),
        (BLURRED, KERNEL, {"penalty": soft, "algorithm": "wiener"}, "algorithm must be"),
        (BLURRED, KERNEL, {"penalty": soft, "finish": True}, "finish must be"),
        (BLURRED, KERNEL, {"penalty": lambda v, t: v[1:]}, "returned the shape"),
    ],
)
def test_bad_input_is_one_line(image, blur, settings, cause):
    with pytest.raises(DeblurError, match=cause) as caught:
        restore(image, blur, **settings)
    assert "\n" not in str(caught.value)


def test_an_estimated_psf_is_returned():
    noise = 0.003 * np.random.default_rng(0).standard_normal((128, 128))
    result = restore(
        ndimage.convolve(scenes.phantom(128), Disk(radius=3).kernel()) + noise, "auto", penalty="l2"
    )
    assert result.psf.sum() == pytest.approx(1)
    assert result.psf.max() < 0.2


def test_a_psf_file_is_repaired_but_an_array_is_used_as_given(tmp_path):
    image, kernel = np.random.default_rng(0).random((24, 24)), np.outer(*[[0, 1, 2, 1, 0]] * 2) / 16
    np.save(tmp_path / "k.npy", wrapped := np.fft.ifftshift(kernel))
    for psf, used in ((tmp_path / "k.npy", kernel), (wrapped, wrapped)):
        result = restore(image, psf, penalty="L2", max_iterations=1)
        np.testing.assert_array_equal(result.psf, used)
        assert "corner" in result.notes[0]


def test_a_photograph_and_its_history_equal_those_of_its_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sharp = data.astronaut()[80:144, 190:254]
    blurred = ndimage.convolve(sharp, KERNEL[..., None])
    Image.fromarray(blurred).save("in.png")
    Image.fromarray(sharp).save("sharp.png")
    words = "restore in.png -o out.npy --psf motion:7,30 --reference sharp.png --report r.json"
    assert main(words.split()) == 0
    report = json.loads((tmp_path / "r.json").read_text())
    result = restore(blurred, "motion:7,30", photograph=True, reference=sharp)
    np.testing.assert_allclose(result.image, np.load("out.npy"), atol=1e-4)
    assert (result.history, result.psnr, result.ssim) == (report["history"], report["psnr"], report["ssim"])
    assert "clean" in [row["stage"] for row in result.history]
    opaque_floats = np.dstack([blurred / np.float32(255), np.ones((64, 64), np.float32)])
    expected = np.dstack([result.image, np.ones((64, 64))])
    np.testing.assert_allclose(
        restore(opaque_floats, "motion:7,30", photograph=True).image, expected, atol=1e-4
    )


def test_a_photograph_may_ask_for_depth():
    picture = ndimage.gaussian_filter(data.camera()[100:196, 200:296], 1.5)
    with pytest.raises(DeblurError):
        restore(picture, "auto:depth")
    assert restore(picture, "auto:depth", photograph=True).image.shape == picture.shape


def test_the_callback_sees_every_iterate_and_cannot_spoil_the_run():
    seen = []

    def spoil(it):
        seen.append((it.n, it.rho, it.x.copy()))
        it.x[:] = it.xi[:] = np.nan
        return seen  # only True ends the run

    result = restore(BLURRED, KERNEL, callback=spoil, crop=(4, 6, 50, 40))
    assert [one[:2] for one in seen] == [(row["n"], row["rho"]) for row in result.history]
    np.testing.assert_array_equal(seen[-1][2], result.image)
    np.testing.assert_array_equal(result.image, restore(BLURRED, KERNEL, crop=(4, 6, 50, 40)).image)


@pytest.mark.parametrize("way", ["whole", "channels", "tiles"])
def test_the_callback_ends_the_run_for_the_whole_picture(way, monkeypatch):
    if way == "tiles":
        monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000)
    image = np.dstack([BLURRED, BLURRED.T]) if way == "channels" else BLURRED
    result = restore(image, KERNEL, callback=lambda it: it.n == 3)
    assert (result.iterations, result.stop_reason) == (3, "stopped")
    np.testing.assert_array_equal(result.image, restore(image, KERNEL, stop="fixed", max_iterations=3).image)


@pytest.mark.parametrize("channels", ["together", "separate"])
def test_an_own_penalty_runs_as_the_built_in_one_does(channels):
    image, seen = np.dstack([BLURRED, BLURRED.T, BLURRED[::-1]]), []
    settings = {"preset": "paper", "sigma": 0.005, "beta": 2, "channels": channels}
    found = restore(image, KERNEL, penalty=soft, callback=seen.append, **settings)
    np.testing.assert_allclose(found.image, restore(image, KERNEL, penalty="l1", **settings).image, atol=1e-4)
    if channels == "together":
        np.testing.assert_allclose(soft(2 * seen[-1].xi, 2), found.image, atol=1e-5)


def test_an_own_penalty_sees_the_images_values_under_the_automatic_preset():
    result = restore(100 * BLURRED, KERNEL, penalty=lambda v, t: v.clip(0, 100))
    assert (result.stop_reason, result.image.min(), result.image.max()) == ("paper", 0, 100)
    assert np.linalg.norm(result.image / 100 - SHARP) < 0.6 * np.linalg.norm(BLURRED - SHARP)


def test_a_stop_far_from_the_data_is_noted():
    settings = {"preset": "paper", "penalty": "l2", "sigma": 0.005}
    assert not restore(BLURRED, KERNEL, **settings).notes
    assert "far from fitting" in restore(BLURRED, KERNEL, **settings, alpha0=1e-6).notes[0]


def test_a_reference_in_other_units_is_noted():
    def notes(image, reference):
        return restore(
            image, KERNEL, preset="paper", stop="fixed", max_iterations=1, reference=reference
        ).notes

    in_bytes = (255 * SHARP).astype(np.uint8)
    assert not notes(BLURRED, in_bytes)
    assert "same type and units" in notes(255 * BLURRED, in_bytes)[0]
    assert "same type and units" in notes(BLURRED, 255 * SHARP)[0]


def test_a_penalty_made_for_the_images_shape_is_told_of_the_margin():
    with pytest.raises(ValueError, match="Open edges add a margin"):
        restore(BLURRED, KERNEL, penalty=lambda v, t: v.reshape(BLURRED.shape))


def test_an_own_penalty_does_not_brighten_the_rim():
    scene, inside = data.camera()[64:160, 192:288] / 255, np.s_[16:80, 16:80]
    noise = np.random.default_rng(0).normal(0, 0.01, (64, 64))
    blurred = ndimage.convolve(scene, Disk(radius=2).kernel())[inside] + noise
    error = restore(blurred, "disk:2", penalty=lambda v, t: v).image - scene[inside]
    assert np.linalg.norm(error) < np.linalg.norm(blurred - scene[inside])
