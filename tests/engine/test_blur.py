import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.operators.base import Model
from deblur_app.engine.operators.masked import MaskedBlur
from deblur_app.engine.operators.periodic import PeriodicBlur

SIZES = [((16, 16), (3, 3)), ((15, 17), (4, 2)), ((12, 9), (1, 6)), ((7, 10), (7, 10))]


@pytest.fixture
def random():
    return np.random.default_rng(1)


def make(kind, shape, kernel_shape, random):
    kernel = random.random(kernel_shape) ** 3
    blur = PeriodicBlur(kernel / kernel.sum(), shape, np.float64)
    return blur if kind == "periodic" else MaskedBlur(blur, random.random(shape) < 0.25)


def matrix(operator, shape):
    return np.array([operator.forward(e.reshape(shape)).ravel() for e in np.eye(np.prod(shape))]).T


@pytest.mark.parametrize(("shape", "kernel_shape"), SIZES)
def test_blur_is_a_wrapped_convolution(shape, kernel_shape, random):
    kernel, x = random.random(kernel_shape), random.random(shape)
    blurred = PeriodicBlur(kernel, shape, np.float64).forward(x)
    np.testing.assert_allclose(blurred, ndimage.convolve(x, kernel, mode="wrap"))


@pytest.mark.parametrize("kind", ["periodic", "masked"])
@pytest.mark.parametrize(("shape", "kernel_shape"), SIZES)
class TestOperator:
    def test_adjoint(self, kind, shape, kernel_shape, random):
        operator = make(kind, shape, kernel_shape, random)
        x, y = random.standard_normal((2, *shape))
        assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)))

    @pytest.mark.parametrize("alpha", [1, 1e-3])
    def test_resolvent(self, kind, shape, kernel_shape, alpha, random):
        operator = make(kind, shape, kernel_shape, random)
        a, r = matrix(operator, shape), operator.forward(random.standard_normal(shape))
        wanted = np.linalg.solve(alpha * np.eye(r.size) + a @ a.T, r.ravel())
        error = np.linalg.norm(operator.resolvent(alpha, r).ravel() - wanted) / np.linalg.norm(wanted)
        assert error < (1e-10 if kind == "periodic" else 0.02)

    def test_the_fused_misfit_equals_the_general_one(self, kind, shape, kernel_shape, random):
        operator = make(kind, shape, kernel_shape, random)
        x, data = random.random(shape), operator.forward(random.random(shape))
        fused, general = operator.misfit(data)(x, 0.05), Model.misfit(operator, data)(x, 0.05)
        assert fused.energy == pytest.approx(general.energy, rel=1e-3)
        assert fused.residual() == pytest.approx(general.residual())
        np.testing.assert_allclose(fused.direction, general.direction, atol=5e-3)


def test_single_warm_steps_converge_to_the_exact_pull(random):
    exact = make("masked", (24, 20), (5, 3), random)
    x, data = random.random((2, 24, 20))
    hurried = MaskedBlur(exact.blur, exact.forward(x) == 0, steps=1).misfit(data)
    energies = [hurried(x, 0.1).energy for _ in range(15)]
    assert energies[0] > energies[-1] == pytest.approx(exact.misfit(data)(x, 0.1).energy, rel=1e-3)


@pytest.mark.parametrize(("value", "pulled"), [(3.0, False), (0.5, True)])
def test_a_clipped_pixel_only_ever_pulls_up(value, pulled):
    clipped, x, data = np.zeros((9, 9), bool), np.zeros((9, 9)), np.zeros((9, 9))
    clipped[4, 4], x[4, 4], data[4, 4] = True, value, 1
    blur = MaskedBlur(PeriodicBlur(np.ones((1, 1)), (9, 9), np.float64), np.zeros((9, 9), bool), clipped)
    assert blur.misfit(data)(x, 1.0).direction[4, 4] == pytest.approx(-0.25 * pulled, abs=1e-9)
