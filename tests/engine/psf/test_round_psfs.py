import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.psf import stars
from deblur_app.engine.psf.models import Airy, Moffat, Optics, PerChannel, Stars
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.blurs import blur_from, save_blur, saved_blur


@pytest.mark.parametrize("beta", [1.01, 2.5, 1000])
def test_a_moffat_falls_to_half_at_its_fwhm(beta):
    kernel = Moffat(fwhm=6, beta=beta).kernel()
    middle = len(kernel) // 2
    assert kernel[middle, middle + 3] == pytest.approx(kernel.max() / 2)
    assert kernel.sum() == pytest.approx(1)


def test_an_airy_is_dark_at_its_radius():
    kernel = Airy(radius=5).kernel()
    middle = len(kernel) // 2
    assert kernel[middle + 3, middle + 4] < 1e-12 < 0.01 * kernel.max() < kernel[middle, middle + 7]


def test_the_calculator():
    assert Airy.of(Optics(wavelength=500, aperture=1.22, pixel_size=0.05)).radius == pytest.approx(5, 1e-3)
    telescope = Optics(instrument="telescope", wavelength=500, aperture=10, pixel_size=2)
    assert Airy.of(telescope).radius == pytest.approx(3.05, 1e-3)


def test_spellings(tmp_path):
    assert blur_from("moffat:3.5,2.5") == Moffat(fwhm=3.5, beta=2.5)
    assert blur_from("stars:21") == Stars(size=21)
    both = blur_from("airy:3 | moffat:4")
    assert both == PerChannel.of([Airy(radius=3), Moffat(fwhm=4)]) == saved_blur(both.model_dump(mode="json"))
    save_blur(tmp_path / "both.tif", both, None)
    assert blur_from(tmp_path / "both.tif") == both
    with pytest.raises(DeblurError, match="known and does not vary"):
        blur_from("airy:3|auto")


def test_stars_give_a_lopsided_psf_despite_impostors():
    def profile(row, column, reach=slice(0, 200)):
        y, x = np.mgrid[reach, reach] - np.reshape([row, column], (2, 1, 1))
        return (1 + (y**2 + 0.6 * x**2 + 0.4 * x * y) / 12) ** -3.0

    rng, light = np.random.default_rng(0), np.full((200, 200), 100.0)
    for row, column in rng.uniform(0, 200, (45, 2)):
        light += rng.uniform(300, 5000) * profile(row, column)
    light += 1e6 * profile(60.3, 140.1) + ndimage.gaussian_filter(np.pad([[6e5]], ((150, 49), (40, 159))), 5)
    image = np.minimum(rng.poisson(light), 20000).astype(float)
    image[20, 20], image[100, 30] = 15000, np.nan
    found = stars.measure(image, image >= 20000, 25)
    truth = profile(12, 12, slice(0, 25))
    assert found.stars > 10
    assert np.abs(found.kernel - truth / truth.sum()).sum() < 0.04


@pytest.mark.parametrize(
    "image", [np.ones((64, 64)), np.random.default_rng(0).poisson(50, (64, 64)), np.full((9, 9), np.nan)]
)
def test_no_stars(image):
    with pytest.raises(DeblurError, match="No unsaturated, isolated star"):
        stars.measure(image.astype(float), np.zeros(image.shape, bool))
