from itertools import islice

import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.operators.dense import Dense
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.masked import Convolution
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.photo.model.equation import Equation
from deblur_app.engine.solver.iteration import iterates
from deblur_app.engine.solver.parameters import Parameters

SIZES = [
    ((16, 16), (3, 3)),
    ((15, 17), (4, 2)),
    ((12, 9), (1, 6)),
    ((7, 10), (7, 10)),
    ((6, 5, 7), (3, 2, 4)),
    ((30,), (5,)),
]


@pytest.fixture
def random():
    return np.random.default_rng(1)


def make(shape, kernel_shape, random):
    kernel = random.random(kernel_shape) ** 3
    return Convolution(kernel / kernel.sum(), shape, np.float64)


def matrix(operator, shape):
    return np.array([operator.forward(e.reshape(shape)).ravel() for e in np.eye(np.prod(shape))]).T


@pytest.mark.parametrize(("shape", "kernel_shape"), SIZES)
def test_blur_is_a_wrapped_convolution(shape, kernel_shape, random):
    kernel, x = random.random(kernel_shape), random.random(shape)
    blurred = Convolution(kernel, shape, np.float64).forward(x)
    np.testing.assert_allclose(blurred, ndimage.convolve(x, kernel, mode="wrap"))


@pytest.mark.parametrize(("shape", "kernel_shape"), SIZES)
class TestOperator:
    def test_adjoint(self, shape, kernel_shape, random):
        operator = make(shape, kernel_shape, random)
        x, y = random.standard_normal((2, *shape))
        assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)))

    @pytest.mark.parametrize("alpha", [1, 1e-3])
    def test_resolvent(self, shape, kernel_shape, alpha, random):
        operator = make(shape, kernel_shape, random)
        a, r = matrix(operator, shape), random.standard_normal(shape)
        wanted = np.linalg.solve(alpha * np.eye(r.size) + a @ a.T, r.ravel())
        np.testing.assert_allclose(operator.resolvent(alpha, r).ravel(), wanted, atol=1e-8)
        assert operator.energy(alpha, r) == pytest.approx(wanted @ r.ravel())

    @pytest.mark.parametrize("weights", [[1], [0, 1, 1, 1], [0, 0.01, 0.3, 0.9, 1]])
    def test_a_weighted_misfit_is_that_of_the_weighted_matrix(self, shape, kernel_shape, weights, random):
        blur, weight = make(shape, kernel_shape, random), random.choice(weights, shape).astype(float)
        (x, data), root = random.random((2, *shape)), np.sqrt(weight).ravel()
        wanted = Dense(root[:, None] * matrix(blur, shape)).misfit(root * data.ravel())(x.ravel(), 0.05)
        got = LeastSquares(data, weight, np.zeros(shape, bool)).misfit(blur, 50)(x, 0.05)
        assert got.energy == pytest.approx(wanted.energy, rel=1e-3)
        assert got.residual() == pytest.approx(wanted.residual())
        np.testing.assert_allclose(got.direction.ravel(), wanted.direction, atol=5e-3)


@pytest.mark.parametrize("weights", [[0, 1, 1, 1], [0, 0.2, 0.7, 1]])
def test_single_warm_steps_converge_to_the_exact_misfit(weights, random):
    blur, (x, data) = make((24, 20), (5, 3), random), random.random((2, 24, 20))
    term = LeastSquares(data, random.choice(weights, x.shape), np.zeros(x.shape, bool))
    single = term.misfit(blur, 1)
    energies = [single(x, 0.1).energy for _ in range(25)]
    assert energies[0] > energies[-1] == pytest.approx(term.misfit(blur, 50)(x, 0.1).energy, rel=1e-3)


@pytest.mark.parametrize(("value", "pulled"), [(3.0, False), (0.5, True)])
def test_a_clipped_pixel_only_ever_pulls_up(value, pulled):
    clipped, x, data = np.zeros((9, 9), bool), np.zeros((9, 9)), np.zeros((9, 9))
    clipped[4, 4], x[4, 4], data[4, 4] = True, value, 1
    blur = Convolution(np.ones((1, 1)), (9, 9), np.float64)
    misfit = LeastSquares(data, np.ones((9, 9), bool), clipped).misfit(blur, 50)
    assert misfit(x, 1.0).direction[4, 4] == pytest.approx(-0.25 * pulled, abs=1e-9)


def test_open_edges_in_three_dimensions_take_in_light_from_outside_and_have_an_adjoint(random):
    kernel, grid = random.random((5, 3, 7)), Grid.around((9, 12, 10), (5, 3, 7))
    blur, x, y = (
        Convolution(kernel, grid.shape, np.float64),
        random.random(grid.shape),
        random.random(grid.size),
    )
    seen = grid.cropped(blur.forward(x))
    np.testing.assert_allclose(seen, grid.cropped(ndimage.convolve(x, kernel, mode="constant", cval=np.nan)))
    assert np.vdot(seen, y) == pytest.approx(np.vdot(x, blur.adjoint(grid.padded(y))))


def test_algorithm_1_restores_two_channels_of_a_volume(random):
    kernel, grid = np.full((3, 3, 3), 1 / 27), Grid.around((12, 14, 16), (3, 3, 3))
    blur = Convolution(kernel, grid.shape)
    truth = ndimage.gaussian_filter(random.random((2, *grid.shape), np.float32), (0, 1, 1, 1))
    data, seen = (
        grid.cropped(np.stack([blur.forward(x) for x in truth])),
        grid.padded(np.ones(grid.size, bool)),
    )
    terms = [LeastSquares(grid.padded(one, "edge"), seen, np.zeros_like(seen)) for one in data]
    equation = Equation(grid, blur, terms, (-np.inf, np.inf), 20)
    sequence = iterates(
        equation.misfit, Quadratic(equation.bounds), equation.zeros() + 0.5, 1e-4, Parameters()
    )
    x = next(islice(sequence, 15, None)).x
    assert grid.cropped(x - truth).std() < 0.6 * (data - grid.cropped(truth)).std()
