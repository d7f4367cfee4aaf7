import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from deblur_app.engine.photo import metrics
from deblur_app.engine.photo.analysis import noise
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from tests import photos


@pytest.mark.parametrize("scene", [photos.grey(300), photos.colour(300)], ids=["grey", "colour"])
def test_banded_scores_equal_whole_image_ones(scene):
    noisy = scene + noise.gaussian_noise(scene, 10, seed=0)
    assert metrics.psnr(noisy, scene) == pytest.approx(peak_signal_noise_ratio(scene, noisy, data_range=1))
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 1}
    wanted = structural_similarity(noisy, scene, channel_axis=2 if scene.ndim == 3 else None, **options)
    assert metrics.ssim(noisy, scene) == pytest.approx(wanted)


def test_scores_of_odd_inputs():
    assert metrics.psnr(np.ones((2, 2)), np.ones((2, 2))) == np.inf
    assert metrics.psnr(np.array([[0.1, 5]]), np.array([[0, np.nan]])) == pytest.approx(20)
    assert metrics.ssim(np.ones((5, 50)), np.ones((5, 50))) is None


def test_pixel_noise_ignores_edges_and_nan():
    planes = 0.02 * np.random.default_rng(0).standard_normal((200, 200))
    planes[:, 100:] += 1
    planes[5, 5] = np.nan
    assert noise.pixel_noise(planes) == pytest.approx(0.02, rel=0.04)


def test_the_srgb_curve_inverts_beyond_its_range():
    values = np.linspace(-0.5, 3, 500)
    np.testing.assert_allclose(linear_to_srgb(srgb_to_linear(values)), values, atol=1e-12)
    assert srgb_to_linear(np.array(0.5)) == pytest.approx(0.21404, abs=1e-5)
