import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from deblur_app.engine.operators import matrix_free
from deblur_app.engine.operators.autoconvolution import Autoconvolution
from deblur_app.engine.operators.dense import Dense, DenseOnce
from deblur_app.engine.operators.foreign import model_of
from deblur_app.engine.operators.integral import integral_operator
from deblur_app.engine.operators.matrix_free import MatrixFree
from deblur_app.engine.operators.poisson import Poisson
from deblur_app.engine.operators.quadrature import Trapezoid
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import inner, norm


def draw(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def products(matrix):
    return MatrixFree(lambda x: matrix @ x, lambda y: y @ matrix)


TALL, RULE = draw(12, 7), Trapezoid(20)
OPERATORS = {
    "tall": (Dense(TALL), (7,)),
    "wide": (Dense(TALL.T), (12,)),
    "rank one": (Dense(np.ones((5, 5))), (5,)),
    "cholesky": (DenseOnce(TALL), (7,)),
    "integral": (integral_operator(RULE), (21,)),
    "poisson": (Poisson(9), (8, 8)),
    "derivative": (Autoconvolution(RULE).derivative(draw(21)), (21,)),
    "matrix-free": (products(TALL), (7,)),
    "scipy": model_of(aslinearoperator(TALL), np.zeros((3, 4)), None),
    "sparse": model_of(sparse.csr_array(TALL), np.zeros(12), None),
    "reshaped": model_of(TALL.T, np.zeros(7), (3, 4)),
    "complex": model_of(TALL + 1j * draw(12, 7, seed=1), np.zeros(12, complex), None),
}


def like_data(operator, shape):
    y = operator.forward(draw(*shape, seed=2))
    return y + draw(*y.shape, seed=3)


@pytest.mark.parametrize("name", OPERATORS)
def test_adjoint(name):
    operator, shape = OPERATORS[name]
    x, y = draw(*shape, seed=4), like_data(operator, shape)
    assert inner(operator.forward(x), y) == pytest.approx(inner(x, operator.adjoint(y)), rel=1e-11)


@pytest.mark.parametrize("alpha", [1e-4, 1.0])
@pytest.mark.parametrize("name", OPERATORS)
def test_resolvent_and_misfit(name, alpha):
    operator, shape = OPERATORS[name]
    r = like_data(operator, shape)
    v = operator.resolvent(alpha, r)
    accuracy = 1e-3 if isinstance(operator, MatrixFree) else 1e-9
    assert norm(alpha * v + operator.forward(operator.adjoint(v)) - r) < accuracy * norm(r)
    gradient = operator.misfit(-r)(np.zeros(shape), alpha)
    assert gradient.energy == pytest.approx(inner(v, r))
    assert gradient.residual() == pytest.approx(norm(r))
    np.testing.assert_allclose(gradient.direction, operator.adjoint(v), atol=1e-8)


def test_a_tiny_alpha_does_not_amplify_rounding():
    y = draw(12, seed=5)
    direction = Dense(TALL).misfit(y)(np.zeros(7), 1e-20).direction
    np.testing.assert_allclose(direction, -np.linalg.lstsq(TALL, y)[0], atol=1e-12)
    assert np.isfinite(DenseOnce(np.ones((5, 5))).resolvent(1e-20, draw(5))).all()


def test_conjugate_gradients_certify_the_energy_on_an_ill_posed_matrix():
    matrix, r = np.diag(1 / np.arange(1, 101) ** 2), draw(100)
    exact = inner(Dense(matrix).resolvent(1e-8, r), r)
    assert inner(products(matrix).resolvent(1e-8, r), r) == pytest.approx(exact, rel=2e-6)
    assert not products(matrix).resolvent(1, np.zeros(100)).any()


def test_conjugate_gradients_warn_at_their_cap_and_can_be_interrupted(monkeypatch):
    monkeypatch.setattr(matrix_free, "_MOST_STEPS", 2)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        products(TALL).resolvent(1e-3, draw(12))
    with pytest.raises(cancellation.Interrupted), cancellation.interruptible(lambda: True):
        products(TALL).resolvent(1, draw(12))


def test_the_integral_operator_maps_a_constant_to_its_parabola():
    y = integral_operator(RULE).forward(RULE.scale) / RULE.scale
    np.testing.assert_allclose(y, 20 * RULE.nodes * (1 - RULE.nodes), atol=1e-12)
    assert norm(RULE.scale) == pytest.approx(1)


def test_poisson_inverts_the_five_point_stencil():
    f = draw(8, 8)
    u = np.pad(Poisson(9).forward(f), 1)
    stencil = 4 * u[1:-1, 1:-1] - u[2:, 1:-1] - u[:-2, 1:-1] - u[1:-1, 2:] - u[1:-1, :-2]
    np.testing.assert_allclose(81 * stencil, f, atol=1e-12)


def test_autoconvolution_of_an_exponential():
    x = np.exp(RULE.nodes)
    np.testing.assert_allclose(Autoconvolution(RULE).forward(RULE.scale * x) / RULE.scale, RULE.nodes * x)


def test_the_derivative_of_autoconvolution_is_its_central_difference():
    model, x, v = Autoconvolution(RULE), draw(21), draw(21, seed=1)
    difference = (model.forward(x + v) - model.forward(x - v)) / 2  # exact, because F is quadratic
    np.testing.assert_allclose(model.derivative(x).forward(v), difference, atol=1e-12)
