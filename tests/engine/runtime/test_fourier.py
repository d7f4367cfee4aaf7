import gc
import threading

import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.operators.masked import Convolution
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.fourier import standard, transforms

# Every radix in first and last place, odd heights, and widths whose last block overlaps.
COMPILED = [(32, 32), (45, 50), (81, 75), (50, 125), (96, 54), (250, 160), (36, 256)]
GENERAL = [(31, 64), (49, 33), (1, 7)]


@pytest.fixture
def random():
    return np.random.default_rng(3)


@pytest.mark.parametrize("shape", COMPILED + GENERAL)
class TestTransform:
    def test_it_keeps_inner_products_and_inverts(self, shape, random):
        fourier = transforms.fourier(shape, np.float32)
        assert isinstance(fourier, transforms.Compiled) == (shape in COMPILED)
        a, b = random.random((2, *shape), np.float32)
        spectrum = fourier.spectrum(a)
        assert np.vdot(spectrum, fourier.spectrum(b)) == pytest.approx(np.vdot(a, b), rel=1e-5)
        np.testing.assert_allclose(fourier.image(spectrum), a, atol=2e-6)
        np.testing.assert_allclose(fourier.image(spectrum, overwrite=True), a, atol=2e-6)

    def test_the_standard_layout_is_numpy_s(self, shape, random):
        images = random.standard_normal((2, *shape), np.float32)
        np.testing.assert_allclose(standard.rfft2(images), np.fft.rfft2(images), atol=5e-4)
        np.testing.assert_allclose(standard.irfft2(np.fft.rfft2(images), shape), images, atol=5e-6)

    def test_it_convolves(self, shape, random):
        kernel, x = random.random((1, 4) if shape[0] == 1 else (7, 4)), random.random(shape, np.float32)
        blurred = PeriodicBlur(kernel, shape).forward(x)
        np.testing.assert_allclose(blurred, ndimage.convolve(x, kernel, mode="wrap"), atol=2e-5)

    def test_some_pixels_go_as_an_image_that_is_zero_elsewhere(self, shape, random):
        fourier, mask = transforms.fourier(shape, np.float32), random.random(shape) < 0.3
        image = random.random(shape, np.float32)
        np.testing.assert_array_equal(fourier.on(mask).spectrum(image[mask]), fourier.spectrum(image * mask))
        spectrum = fourier.spectrum(image)
        np.testing.assert_array_equal(fourier.on(mask).image(spectrum), fourier.image(spectrum)[mask])


def test_the_compiled_pull_equals_the_float64_one(random):
    shape, kernel = (45, 72), random.random((5, 6)) / 15
    (x, data), unseen, clipped = random.random((2, *shape)), *(random.random((2, *shape)) < 0.1)
    gradients = []
    for dtype in (np.float32, np.float64):
        misfit = Convolution(kernel, shape, dtype).weighted_misfit(data, unseen, clipped, steps=2)
        gradients.append([misfit(x, alpha) for alpha in (0.3, 0.1)][-1])
    assert gradients[0].energy == pytest.approx(gradients[1].energy, rel=1e-4)
    assert gradients[0].residual() == pytest.approx(gradients[1].residual(), rel=1e-4)
    np.testing.assert_allclose(gradients[0].direction, gradients[1].direction, atol=1e-4)


def test_threads_give_the_bits_of_one_thread(random, monkeypatch):
    monkeypatch.setattr(transforms, "THREADED_PIXELS", 0)
    blur, x, results = PeriodicBlur(random.random((3, 3)), (90, 200)), random.random((90, 200)), []
    for cores in (1, 2, 8):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        results.append(blur.forward(x).tobytes())
    assert len(set(results)) == 1


def test_the_shared_threads_end_with_their_last_holder(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(threads, "_pools", type(threads._pools)())
    held = threads.pool()
    ours, theirs = threads.each(lambda _: threading.current_thread(), [0, 1])
    assert ours is threading.current_thread()
    assert theirs.is_alive()
    del held
    gc.collect()
    theirs.join(30)
    assert not theirs.is_alive()


def test_an_image_of_another_shape_is_refused():
    with pytest.raises(ValueError, match=r"\(32, 32\)"):
        transforms.fourier((32, 32), np.float32).spectrum(np.zeros((32, 31), np.float32))
