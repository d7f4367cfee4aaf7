import numpy as np
import pytest
from scipy import optimize

from deblur_app.engine.penalties.hessian import Hessian


def curvature(z, smoothing=0.0):
    across, down = np.diff(z, 2, 1)[1:-1], np.diff(z, 2, 0)[:, 1:-1]
    mixed = np.diff(np.diff(z, 1, 0), 1, 1)[1:, 1:]
    return np.sqrt(across**2 + down**2 + 2 * mixed**2 + smoothing).sum()


@pytest.mark.parametrize("floor", [-np.inf, 0.5])
def test_it_is_the_minimiser(floor):
    xi, beta, sparsity = 6 * np.random.default_rng(0).standard_normal((6, 7)), 0.5, 0.4
    base = floor if np.isfinite(floor) else 0

    def cost(flat, smoothing=0.0):
        z = flat.reshape(xi.shape) - base
        return (
            (z**2).sum() / (2 * beta)
            + curvature(z, smoothing)
            + (sparsity * np.isfinite(floor) - xi).ravel() @ z.ravel()
        )

    found = Hessian(beta, (floor, np.inf), sparsity=sparsity).minimiser(xi)
    best = optimize.minimize(
        cost,
        np.ones(xi.size),
        (1e-7,),
        "L-BFGS-B",
        bounds=[(floor, None)] * xi.size,
        options={"maxfun": 10**5},
    )
    assert found.min() >= floor
    assert cost(found.astype(float)) <= cost(best.x) + 1e-3
    np.testing.assert_allclose(found.ravel(), best.x, atol=0.03)


def test_a_ramp_costs_nothing():
    ramp = np.add.outer(np.arange(20.0), -0.5 * np.arange(24.0))
    np.testing.assert_allclose(Hessian().minimiser(ramp), ramp, atol=0.01)


def test_a_knee_spares_a_high_peak():
    xi = np.pad([[60.0]], 8)
    plain, reweighted = (Hessian(bounds=(0, np.inf), knee=knee) for knee in (np.inf, 1))
    for _ in range(2):
        low, high = plain.minimiser(xi), reweighted.minimiser(xi)
    assert low.max() + 2 < high.max() <= 60
