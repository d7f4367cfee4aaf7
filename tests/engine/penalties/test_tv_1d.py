import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from deblur_app.engine.operators.quadrature import Scaled, Trapezoid
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv_1d import TotalVariation1D


def by_the_dual(xi, beta, weights):
    """Bounded least squares for the dual field, |p| ≤ β."""
    root = np.sqrt(weights)
    divergence = np.diff(np.eye(xi.size), axis=0).T
    fit = optimize.lsq_linear(divergence / root[:, None], root * beta * xi, (-beta, beta), "bvls", tol=1e-14)
    return beta * xi - divergence @ fit.x / weights


@pytest.mark.parametrize("beta", [0.01, 1, 100])
@pytest.mark.parametrize("size", [2, 3, 40])
def test_agrees_with_an_independent_minimiser(beta, size):
    generator = np.random.default_rng(size)
    xi, weights = 3 * generator.standard_normal(size), generator.uniform(0.2, 2, size)
    x = TotalVariation1D(beta, weights=weights).minimiser(xi)
    np.testing.assert_allclose(x, by_the_dual(xi, beta, weights), atol=1e-9 * beta)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=60), st.sampled_from([0.25, 0.5, 1.0, 7.0]))
def test_meets_the_optimality_conditions_even_with_ties(values, gain):
    xi = gain * np.array(values, float)
    x = TotalVariation1D().minimiser(xi)
    field, jumps = np.cumsum(x - xi), np.diff(x)
    moved = np.abs(jumps) > 1e-9
    assert abs(field[-1]) < 1e-9
    assert np.abs(field).max() < 1 + 1e-9
    np.testing.assert_allclose(field[:-1][moved], np.sign(jumps[moved]), atol=1e-9)


def test_bounds_give_the_constrained_minimiser():
    xi, beta, size = 3 * np.random.default_rng(1).standard_normal(10), 2.0, 10
    difference, slack = np.diff(np.eye(size), axis=0), np.eye(size - 1)
    best = optimize.minimize(
        lambda z: z[:size] @ (z[:size] / (2 * beta) - xi) + z[size:].sum(),
        np.zeros(2 * size - 1),
        bounds=[(-1, 1.5)] * size + [(0, None)] * (size - 1),
        constraints=optimize.LinearConstraint(np.block([[difference, slack], [-difference, slack]]), 0),
        method="SLSQP",
        tol=1e-12,
    )
    x = TotalVariation1D(beta, (-1, 1.5)).minimiser(xi)
    assert (x.min(), x.max()) == (-1, 1.5)
    np.testing.assert_allclose(x, best.x[:size], atol=1e-5)


def test_keeps_its_input_and_its_precision():
    xi = np.arange(5, dtype=np.float32)
    assert TotalVariation1D(3).minimiser(xi).dtype == np.float32
    np.testing.assert_array_equal(xi, np.arange(5))


def test_scaled_l1_minimises_the_integral():
    rule, beta = Trapezoid(4), 10
    xi = np.array([3, -0.5, -2, 1.2, 4])
    z = Scaled(Sparse(beta), rule.scale).minimiser(rule.scale * xi)
    for found, root, gradient in zip(z, rule.scale, rule.scale * xi, strict=True):
        best = optimize.minimize_scalar(lambda v, s=root, p=gradient: v * v / (2 * beta) + s * abs(v) - p * v)
        assert found == pytest.approx(best.x, abs=1e-6)
