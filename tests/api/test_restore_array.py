import dataclasses

import numpy as np
import pytest
from scipy import ndimage

from deblur_app import DeblurError, restore
from deblur_app.cli.main import main
from deblur_app.engine.psf.models import Disk, Motion
from deblur_app.workflow.session import scenes

SHARP, KERNEL = scenes.phantom(64), Motion(length=7, angle=30).kernel()
BLURRED = ndimage.convolve(SHARP, KERNEL) + 0.005 * np.random.default_rng(0).standard_normal(SHARP.shape)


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
