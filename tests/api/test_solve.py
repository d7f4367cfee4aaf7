from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from deblur_app import DeblurError, solve

A = np.tril(np.ones((24, 24))) / 24
TRUTH = np.repeat([0.0, 1.0, 0.4], 8)
NOISE = 1e-3 * np.random.default_rng(0).standard_normal(24)
Y, DELTA = A @ TRUTH + NOISE, np.linalg.norm(NOISE)


def own(**methods):
    return SimpleNamespace(**{"forward": lambda x: A @ x, "adjoint": lambda y: y @ A} | methods)


def in_place(x):
    x[:] = A @ x
    return x


def test_follows_the_papers_formulas():
    settings = {"alpha0": 0.3, "gamma0": 0.6, "gamma1": 0.9, "rho_hat": 3, "tau": 1.1, "mu0": 0.1, "mu1": 0.2}
    xi, alpha = np.full(24, 0.5), 0.3
    run = solve(A, Y, delta=DELTA, penalty="l1", beta=5, xi0=0.5, **settings)
    for it in run:
        x = 5 * np.sign(xi) * np.maximum(np.abs(xi) - 1, 0)
        r = A @ x - Y
        v = np.linalg.solve(alpha * np.eye(24) + A @ A.T, r)
        rho, step = np.sqrt(alpha * v @ r) / (1.1 * DELTA), min(0.1 * v @ r / np.sum((v @ A) ** 2), 0.2)
        np.testing.assert_allclose(it.x, x, atol=1e-9)
        assert (it.alpha, it.rho, it.step, it.residual) == pytest.approx((alpha, rho, step, np.sqrt(r @ r)))
        assert run.stop_reason == ("paper" if rho <= 1 else None)
        xi, alpha = xi - step * v @ A, alpha * (0.6 if rho > 3 else 0.9)
    assert it.n > 5


@pytest.mark.parametrize(
    "operator",
    [
        A.tolist(),
        sparse.csr_array(A),
        aslinearoperator(A),
        own(),
        own(forward=in_place),
        own(resolvent=lambda alpha, r: np.linalg.solve(alpha * np.eye(24) + A @ A.T, r)),
        SimpleNamespace(forward=lambda x: A @ x, derivative=lambda x: A),
        SimpleNamespace(forward=lambda x: A @ x, derivative=lambda x: own()),
    ],
)
def test_every_kind_of_operator_gives_the_same_run(operator):
    expected, found = (solve(given, Y, delta=DELTA, penalty="tv").finish() for given in (A, operator))
    assert found.n == expected.n
    np.testing.assert_allclose(found.x, expected.x, atol=1e-3)


def test_the_unknowns_shape_comes_from_the_operator_or_the_caller():
    like_pylops = SimpleNamespace(shape=A.shape, dims=(4, 6), matvec=A.dot, rmatvec=A.T.dot)
    assert next(solve(like_pylops, Y, delta=DELTA, penalty="tv")).x.shape == (4, 6)
    assert next(solve(A, Y.reshape(2, 12), delta=DELTA)).x.shape == (2, 12)
    assert next(solve(A, Y, delta=DELTA, shape=[3, 8])).x.shape == (3, 8)
    assert next(solve(A[:, :5], Y, delta=DELTA)).x.shape == (5,)


@pytest.mark.parametrize("scale", [1e-14, 1e9])
def test_the_operators_units_do_not_matter(scale):
    expected, found = (solve(s * A, s * Y, delta=s * DELTA).finish() for s in (1, scale))
    np.testing.assert_allclose(found.x, expected.x, atol=1e-9)


def test_complex_data_with_a_real_unknown():
    half = np.fft.rfft(np.eye(24), axis=0)
    np.testing.assert_allclose(solve(half, half @ TRUTH, delta=0).finish().x, TRUTH, atol=1e-4)


def test_stop_reasons():
    def ended(data, **settings):
        run = solve(A, data, **settings)
        return run.finish(), run.stop_reason

    last, reason = ended(A @ TRUTH, delta=0, tolerance=1e-7)
    assert (reason, np.abs(last.x - TRUTH).max() < 1e-4) == ("tolerance", True)
    last, reason = ended(Y, delta=DELTA, stop="discrepancy")
    assert (reason, last.residual <= 1.001 * DELTA) == ("discrepancy", True)
    last, reason = ended(Y, delta=1e9, stop="fixed", max_iterations=4)
    assert (reason, last.n) == ("fixed", 4)
    last, reason = ended(Y, delta=0, max_iterations=3)
    assert (reason, last.n) == ("cap", 3)
    last, reason = ended(Y, delta=DELTA, mu0=8, mu1=8)
    assert (reason, last.n) == ("diverged", 0)
    assert ended(0 * Y, delta=0)[1] == "tolerance"


def test_a_run_resumes_and_its_iterates_belong_to_the_caller():
    run = solve(A, Y, delta=DELTA, lower=0.1, upper=0.8)
    for it in run:
        it.x[:] = np.nan
        if it.n == 2:
            break
    assert (run.stop_reason, next(run).n) == (None, 3)
    x = run.finish().x
    assert (x.min(), x.max()) == (0.1, 0.8)
    assert list(run) == []


SQUARE = SimpleNamespace(forward=np.square, derivative=lambda x: np.diag(2 * x))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": Y[:5]}, "does not fit 5"),
        ({"data": Y * np.nan}, "NaN"),
        ({"data": []}, "at least one"),
        ({"data": "y"}, "numbers"),
        ({"operator": A * np.nan}, "NaN"),
        ({"operator": sparse.csr_array(A * np.nan)}, "NaN"),
        ({"operator": 0 * A}, "zero"),
        ({"operator": Y}, "rows and columns"),
        ({"operator": 1j * A}, "complex"),
        ({"operator": np.cumsum}, "as an operator"),
        ({"operator": own(adjoint=lambda y: y[:5])}, "adjoint returned the shape"),
        ({"operator": own(adjoint=lambda y: y[:5]), "shape": (24,)}, "adjoint returned the shape"),
        ({"operator": own(adjoint=lambda y: None)}, "adjoint must be"),
        ({"operator": own(adjoint=lambda y: A @ y)}, "does not match"),
        ({"operator": own(forward=lambda x: x[:5])}, "forward returned the shape"),
        ({"operator": own(resolvent=lambda alpha, r: r[:5])}, "resolvent returned the shape"),
        ({"operator": own(resolvent=lambda alpha, r: r * np.nan)}, "first iterate"),
        ({"operator": LinearOperator(A.shape, A.dot)}, "no rmatvec"),
        ({"operator": LinearOperator(A.shape, A.dot, lambda y: y[:5])}, "rmatvec must return 24"),
        ({"operator": SQUARE}, "give xi0"),
        ({"shape": (5, 5)}, "do not fill"),
        ({"shape": 24}, "tuple"),
        ({"shape": (24,), "xi0": np.ones(3)}, "xi0 has the shape"),
        ({"shape": (2, 3, 4), "penalty": "tv"}, "two axes"),
        ({"penalty": "l3"}, "penalty must be"),
        ({"penalty": SimpleNamespace(minimiser=np.sum)}, "minimiser returned the shape"),
        ({"penalty": SimpleNamespace(minimiser=np.copy), "lower": 0}, "built-in"),
        ({"lower": 1, "upper": 0}, "less than"),
        ({"lower": np.nan}, "less than"),
        ({"delta": -1}, "delta"),
        ({"delta": np.nan}, "delta"),
        ({"delta": None}, "delta"),
        ({"alpha": 1}, "no setting called 'alpha'"),
    ],
)
def test_bad_input_is_one_line(changes, cause):
    with pytest.raises(DeblurError, match=cause) as caught:
        list(solve(**{"operator": A, "data": Y, "delta": DELTA} | changes))
    assert "\n" not in str(caught.value)
