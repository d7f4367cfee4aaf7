import numpy as np
import pytest
from scipy import optimize

from deblur_app.engine.denoisers.nonlocal_bayes import NonLocalBayes
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.runtime import threads

FREE = (-np.inf, np.inf)


def denoised_by_quasi_newton(f, weight, chroma, bounds):
    """The minimiser of ½‖x − f‖² + weight · TV(x), by L-BFGS-B on ever less smoothed TV."""

    def mixed(x):
        return chroma * x - (chroma - 1) * x.mean(axis=0)

    def objective(flat, smoothing):
        x = flat.reshape(f.shape)
        u = mixed(x)
        down, right = np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=2, append=u[:, :, -1:])
        size = np.sqrt((down**2 + right**2).sum(axis=0) + smoothing**2)
        gradient = -np.diff(down / size, axis=1, prepend=0) - np.diff(right / size, axis=2, prepend=0)
        return np.sum((x - f) ** 2) / 2 + weight * size.sum(), (x - f + weight * mixed(gradient)).ravel()

    x, box = f.ravel(), optimize.Bounds(np.broadcast_to(bounds[0], f.shape).ravel(), bounds[1])
    for smoothing in (1e-2, 1e-3, 1e-4):
        options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 3000}
        x = optimize.minimize(objective, x, (smoothing,), "L-BFGS-B", True, bounds=box, options=options).x
    return x.reshape(f.shape)


@pytest.mark.parametrize(
    ("shape", "chroma", "bounds"),
    [
        ((1, 7, 6), 1, FREE),
        ((1, 3, 32), 1, FREE),
        ((1, 4, 35), 1, (0.35, 0.6)),
        ((1, 1, 9), 1, FREE),
        ((1, 9, 1), 1, FREE),
        ((3, 5, 6), 1, FREE),
        ((3, 5, 6), 2.5, (0.45, np.inf)),
        ((3, 5, 6), 2, (np.linspace(0, 0.9, 90).reshape(3, 5, 6), 1)),
    ],
)
def test_tv_step_minimises_its_objective(shape, chroma, bounds):
    f, beta = np.random.default_rng(0).random(shape), 0.08
    penalty = TotalVariation(beta, bounds, chroma=chroma, gap=1e-7)
    wanted = denoised_by_quasi_newton(f, beta, chroma, bounds)
    np.testing.assert_allclose(penalty.minimiser(f / beta), wanted, atol=2e-3)


def test_the_gap_bounds_the_error_of_a_warm_step():
    first, second = np.random.default_rng(0).random((2, 40, 40))
    warm = TotalVariation(0.3, gap=1e-4)
    warm.minimiser(first / 0.3)
    error = warm.minimiser(second / 0.3) - TotalVariation(0.3, gap=1e-7).minimiser(second / 0.3)
    assert np.mean(error**2) / 2 <= 1e-4 * 0.3


def test_tv_results_are_not_overwritten():
    penalty, xi = TotalVariation(0.1), np.random.default_rng(0).random((8, 32), np.float32) * 10
    first = penalty.minimiser(xi)
    copy = first.copy()
    penalty.minimiser(2 * xi)
    assert np.array_equal(first, copy)


@pytest.mark.parametrize("bounds", [(-9, 9), (0, 9), (0.5, 1.5)])
@pytest.mark.parametrize("name", ["l2", "l1"])
def test_pointwise_steps_match_a_grid_search(name, bounds):
    xi, grid = np.linspace(-3, 3, 25), np.linspace(*bounds, 18001)[:, None]
    penalty = Quadratic(bounds) if name == "l2" else Sparse(2.0, bounds)
    theta = grid**2 / 2 if name == "l2" else grid**2 / 4 + np.abs(grid)
    np.testing.assert_allclose(penalty.minimiser(xi), grid[(theta - xi * grid).argmin(axis=0), 0], atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 60, 50), (3, 45, 70), (1, 20, 9)])
def test_texture_step_keeps_a_weave_and_drops_the_noise(shape):
    rows, columns = np.indices(shape[1:])
    weave = np.broadcast_to(np.sin(1.3 * rows) * np.cos(0.9 * columns), shape).astype(np.float32)
    noise = 0.2 * np.random.default_rng(0).standard_normal(shape, np.float32)
    assert np.std(NonLocalBayes(weave, 0.2)(weave + noise) - weave) < 0.07


def test_texture_step_is_linear_given_its_pilot():
    pilot, a, b = np.random.default_rng(0).standard_normal((3, 1, 40, 44), np.float32)
    step = NonLocalBayes(pilot, 1.0)
    np.testing.assert_allclose(step(a + 2 * b + 5), step(a) + 2 * step(b) + 5, atol=1e-4)


@pytest.mark.parametrize("shape", [(300, 320), (3, 200, 170)])
def test_bands_on_threads_give_the_bits_of_one_thread(shape, monkeypatch):
    xi, results = np.random.default_rng(0).random(shape, np.float32), []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        penalty = TotalVariation(bounds=(xi - 0.3, 0.9), chroma=2, steps=40)
        results.append([penalty.minimiser(scale * xi) for scale in (1, 1.2, 1.3)])
    assert np.array_equal(*results)
