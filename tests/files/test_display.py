from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.files.display import display_levels, to_display
from deblur_app.files.metadata import profiles
from deblur_app.files.picture import Picture

RAMP = np.linspace(0, 1, 10_000, dtype="f4").reshape(100, 100)
P3_TO_SRGB = np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]])


def shown(pixels, profile=None, levels=(0, 1)):
    return to_display(pixels, Picture(pixels, icc_profile=profile), levels)


@pytest.mark.parametrize("profile", [None, profiles.srgb()], ids=["untagged", "sRGB"])
def test_srgb_is_shown_exactly(profile):
    samples = np.random.default_rng(0).integers(0, 256, (400, 300, 3), "u1")
    assert_array_equal(shown(samples.astype("f4") / 255, profile), samples, strict=True)


@pytest.mark.parametrize("linear", [False, True])
def test_wide_gamut_matches_the_published_matrix(linear):
    light = np.random.default_rng(0).uniform(0.2, 0.7, (20, 20, 3))
    profile = profiles.from_cicp(12, 8 if linear else 13, grey=False)
    expected = 255 * profiles.srgb_coded(light @ P3_TO_SRGB.T)
    assert_allclose(shown(light if linear else profiles.srgb_coded(light), profile), expected, atol=2)


@pytest.mark.parametrize("grey", [False, True])
def test_linear_shadows_have_no_bands(grey):
    light = RAMP / 100 if grey else np.dstack([RAMP / 100] * 3)
    result = shown(light, profiles.described(profiles.SRGB, 1.0, grey))
    assert_allclose(result, 255 * profiles.srgb_coded(light), atol=1)


@pytest.mark.parametrize(("transfer", "reference_white"), [(16, 0.58), (18, 0.75)])
def test_hdr_white_is_bright_but_leaves_room(transfer, reference_white):
    pixels = np.repeat([[[0], [reference_white], [1]]], 3, axis=2)
    black, white, peak = shown(pixels, profiles.from_cicp(9, transfer, grey=False))[0, :, 1]
    assert black == 0
    assert 215 < white < 235 < peak


@pytest.mark.filterwarnings("error")
def test_values_that_are_not_finite():
    pixels = np.array([[np.nan, np.inf, -np.inf, 3e38]], "f4")
    assert_array_equal(shown(pixels), [[0, 255, 0, 255]])
    assert display_levels(Picture(pixels[:, :3])) == (0, 1)
    assert shown(pixels, levels=(2, 2)).shape == (1, 4)


@pytest.mark.parametrize(("channels", "expected"), [(1, 255), (2, [255, 255, 0]), (6, [255, 255, 255])])
def test_any_number_of_channels(channels, expected):
    assert shown(np.ones((2, 2, channels)), profiles.srgb())[0, 0].tolist() == expected


def test_levels():
    assert display_levels(Picture(RAMP * 1.2 - 0.1)) == (0, 1)
    assert display_levels(Picture(RAMP / 10, depth="8", white=1.0, gamma_coded=True)) == (0, 1)
    assert_allclose(display_levels(Picture(RAMP / 16, depth="16", white=1.0)), (0, 1 / 16), atol=1e-3)
    counts = 1000 + 500 * RAMP
    counts[3, 3] = 1e9
    assert_allclose(display_levels(Picture(counts)), (1000, 1500), atol=2)
    assert to_display(counts, Picture(counts))[50, 0] in (127, 128)


def test_threads_share_a_transform():
    profile = profiles.from_cicp(9, 13, grey=False)
    images = list(np.random.default_rng(0).random((8, 100, 100, 3), "f4"))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda image: shown(image, profile), images))
    assert_array_equal(together, [shown(image, profile) for image in images])
