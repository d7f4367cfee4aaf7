import numpy as np
import pytest
from scipy import fft, optimize, signal
from skimage import data

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import kernel_step, stencils
from deblur_app.engine.psf.estimators.uniform import parametric
from deblur_app.engine.psf.estimators.uniform.merit import Merit
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.padded import PaddedView, View, gradient, half_inner, power
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import Motion

HOOK = psf.normalised(
    np.pad([[4, 2, 1, 1, 1, 1, 1]], [(0, 6), (0, 0)]) + np.pad(np.ones((7, 1)), [(0, 0), (6, 0)])
)


def level_of(pixels):
    return Level(Scene(pixels, lossy=False, coded=False), 1.0, 31)


def evidence_of(kernel):
    blurred = signal.fftconvolve(data.camera()[60:300, 140:380] / 255, kernel, "valid")
    return Merit(
        level_of(blurred + 0.004 * np.random.default_rng(0).standard_normal(blurred.shape)), False, 31
    )


def plain_view(image, clipped=None):
    nowhere = np.zeros(image.shape, bool)
    return View(image, nowhere, nowhere if clipped is None else clipped, 0.0)


def test_the_weighted_laplacian_is_the_gradient_s_normal_operator():
    x, z, *weights = np.random.default_rng(0).random((4, 9, 12), np.float32)
    weights = np.stack(weights)
    assert np.sum(z * stencils.weighted_laplacian(x, weights)) == pytest.approx(
        np.sum(gradient(z) * weights * gradient(x)), rel=1e-4
    )
    np.testing.assert_allclose(stencils.squared_differences(x), gradient(x) ** 2, rtol=1e-6)


def test_half_spectra_obey_parseval():
    a, b = np.random.default_rng(0).random((2, 10, 12))
    assert half_inner(fft.rfft2(a), fft.rfft2(b)) == pytest.approx(a.size * np.sum(a * b))


def test_filling_keeps_seen_pixels_and_only_raises_clipped_ones():
    image, clipped = np.full((10, 10), 0.5, np.float32), np.eye(10, dtype=bool)
    frame = PaddedView(plain_view(image, clipped), (3, 3))
    for level, on_diagonal in ((0.2, 0.5), (0.9, 0.9)):
        frame.fill(fft.rfft2(np.full(frame.grid, level, np.float32)))
        np.testing.assert_allclose(frame.data[:10, :10], np.where(clipped, on_diagonal, 0.5), rtol=1e-5)
        assert frame.data[-1, -1] == pytest.approx(level)


def test_the_kernel_step_is_non_negative_least_squares():
    rng = np.random.default_rng(0)
    frame = PaddedView(plain_view(np.zeros((20, 20), np.float32)), (3, 3))
    sharp = rng.standard_normal(frame.grid)
    columns = np.stack([np.roll(sharp, (i, j), (0, 1)).ravel() for i in (-1, 0, 1) for j in (-1, 0, 1)], 1)
    blurred = columns @ rng.standard_normal(9)
    spectrum = fft.rfft2(sharp)
    cross = spectrum.conj() * fft.rfft2(blurred.reshape(frame.grid))
    found = kernel_step.solve(frame, power(spectrum), cross, shapes.identity(3), np.zeros((3, 3)))
    wanted = optimize.nnls(columns, blurred)[0]
    np.testing.assert_allclose(found.ravel(), wanted / wanted.sum(), atol=1e-4)


def test_cleaning_drops_specks_but_not_a_dotted_trail():
    kernel = np.zeros((21, 21))
    kernel[10, 10], kernel[10, 13], kernel[0, 0] = 1, 0.01, 0.01
    assert np.flatnonzero(shapes.cleaned(kernel, 1e-3, 0.03, gap=2)).tolist() == [220, 223]


def test_centring_puts_the_mass_in_the_middle_unless_there_is_no_room():
    kernel = np.pad(HOOK, [(9, 0), (0, 4)])
    assert np.abs(shapes.offset(shapes.centred(kernel))).max() <= 0.5
    assert shapes.centred(kernel, 7).shape == (7, 7)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_zooming_scales_length_and_keeps_the_angle(factor):
    long, _, angle = shapes.moments(shapes.zoomed(Motion(length=25, angle=30).kernel(), factor))
    assert long == pytest.approx(25 * factor / np.sqrt(12), rel=0.05)
    assert angle == pytest.approx(30, abs=1)


def test_the_region_has_edges_in_every_direction():
    image = np.zeros((200, 600), np.float32)
    image[:, :200] = np.arange(200) // 10 % 2
    image[:, 400:] = 0.3 * data.camera()[100:300, 150:350] / 255
    assert regions.most_detailed(image, np.zeros(image.shape, bool), 160)[1] > 380


def test_the_evidence_prefers_the_true_kernel_to_its_mirror_image_and_to_none():
    true, *others = evidence_of(HOOK).of([HOOK, HOOK[::-1, ::-1], shapes.identity()])
    assert true > max(others) + 0.05


@pytest.mark.parametrize(
    "true",
    [
        parametric.FittedPsf("disk", 6.3),
        parametric.FittedPsf("motion", 17, 125),
        parametric.FittedPsf("gaussian", 2.2),
    ],
    ids=lambda model: model.name,
)
def test_models_are_fitted_from_the_spectrum_alone(true):
    found = parametric.fit(true.name, evidence_of(true.kernel()).spectrum, shapes.identity(), 50)
    assert found.extent == pytest.approx(true.extent, rel=0.1)
    assert found.angle == pytest.approx(true.angle, abs=3)


@pytest.mark.parametrize("shape", [(5, 7), (3, 35)])
def test_the_kernel_step_is_the_same_by_direct_convolution_and_by_fft(shape, monkeypatch):
    random = np.random.default_rng(0)
    frame = PaddedView(level_of(random.random((60, 80))).view(False), shape)
    power, truth = np.abs(frame.spectrum) ** 2, random.random(shape)
    truth /= truth.sum()
    arguments = frame, power, power * frame.transfer(truth), np.full(shape, 1 / truth.size), np.zeros(shape)
    direct = kernel_step.solve(*arguments)
    monkeypatch.setattr(kernel_step, "_MOST_DIRECT", 0)
    np.testing.assert_allclose(direct, kernel_step.solve(*arguments), atol=1e-5)
    np.testing.assert_allclose(direct, truth, atol=0.1 * truth.max())
