from itertools import count
from types import SimpleNamespace

import numpy as np
import pyproximal
import pytest
from scipy import optimize, sparse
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
        np.testing.assert_allclose([it.x, it.xi], [x, xi], atol=1e-9)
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
        it.x[:] = it.xi[:] = np.nan
        if it.n == 2:
            break
    assert (run.stop_reason, next(run).n) == (None, 3)
    with pytest.warns(RuntimeWarning, match="far from fitting"):  # the truth lies outside these bounds
        x = run.finish().x
    assert (x.min(), x.max()) == (0.1, 0.8)
    assert list(run) == []


def soft(v, t):
    return v - v.clip(-t, t)


@pytest.mark.parametrize("penalty", [soft, pyproximal.L1()])
def test_a_proximal_map_stands_for_its_penalty(penalty):
    expected, found = (
        solve(A, Y, delta=DELTA, penalty=p, beta=2, gamma0=0.8, shape=(4, 6)).finish()
        for p in ("l1", penalty)
    )
    assert found.n == expected.n
    np.testing.assert_allclose(found.x, expected.x, atol=1e-9)


def test_any_decreasing_alphas():
    usual = list(solve(A, Y, delta=DELTA))
    again = solve(A, Y, delta=DELTA, alphas=np.array([it.alpha for it in usual]))
    np.testing.assert_allclose(again.finish().x, usual[-1].x, atol=1e-9)
    assert again.stop_reason == "paper"
    endless = [it.alpha for it in solve(A, Y, delta=DELTA, alphas=(n**-3 for n in count(1)))]
    assert len(endless) > 5
    assert endless == pytest.approx(np.arange(1.0, len(endless) + 1) ** -3)
    short = solve(A, Y, delta=DELTA, alphas=[1, 1, 0.5])
    assert (short.finish().n, short.stop_reason) == (2, "cap")


@pytest.mark.parametrize("penalty", ["l2", "l1", "tv"])
def test_arrays_as_bounds_against_brute_force(penalty):
    rng = np.random.default_rng(1)
    xi, low = 3 * rng.standard_normal(8), rng.uniform(-1, 0, 8)
    high = low + np.array([0, 1, 0.2, 2, 1, 0.1, 3, 1])
    first = next(solve(np.eye(8), np.ones(8), delta=1, penalty=penalty, xi0=xi, lower=low, upper=high))
    d = {"l2": np.zeros((1, 8)), "l1": np.eye(8), "tv": np.diff(np.eye(8), axis=0)}[penalty]
    sizes = np.eye(len(d))  # of |Dx|, as further unknowns
    best = optimize.minimize(
        lambda z: z[:8] @ (z[:8] / 2 - xi) + z[8:].sum(),
        np.zeros(8 + len(d)),
        method="SLSQP",
        bounds=[*zip(low, high, strict=True)] + [(0, None)] * len(d),
        constraints=optimize.LinearConstraint(np.block([[d, sizes], [-d, sizes]]), 0),
        tol=1e-12,
    )
    np.testing.assert_allclose(first.x, best.x[:8], atol=1e-3)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_an_even_array_bounds_an_image_as_a_number_does(side):
    settings = {"delta": 1, "penalty": "tv", "xi0": 5 * TRUTH.reshape(4, 6), "tv_gap": 1e-6}
    expected, found = (next(solve(A, Y, **settings, **{side: bound})).x for bound in (2, np.full((4, 1), 2)))
    assert 0 < np.mean(expected == 2) < 1
    np.testing.assert_allclose(found, expected, atol=5e-3)


@pytest.mark.parametrize("call", [2, 6])
@pytest.mark.parametrize("halving", [False, True])
def test_an_interrupted_run_goes_on(call, halving):
    calls = count(1)

    def interrupted(v, t):
        if next(calls) == call:
            raise KeyboardInterrupt
        return v

    expected, run = (
        solve(A, Y, delta=DELTA, penalty=penalty, alphas=(2.0**-n for n in count()) if halving else None)
        for penalty in ("l2", interrupted)
    )
    seen = []
    with pytest.raises(KeyboardInterrupt):
        seen.extend(it.n for it in run)
    assert run.stop_reason is None
    assert seen + [it.n for it in run] == list(range(expected.finish().n + 1))
    np.testing.assert_allclose(run.finish().x, expected.finish().x, atol=1e-9)


def test_a_stop_far_from_the_data_warns_once():
    with pytest.warns(RuntimeWarning, match=r"residual of \d+ δ") as caught:
        last = list(solve(A, Y, delta=DELTA, penalty="tv", beta=1000))[-1]
    assert (len(caught), last.residual > 10 * DELTA) == (1, True)


def test_a_slightly_inexact_resolvent_runs_with_a_warning():
    inexact = own(resolvent=lambda alpha, r: 1.03 * np.linalg.solve(alpha * np.eye(24) + A @ A.T, r))
    with pytest.warns(RuntimeWarning, match="misses r by 3%"):
        assert solve(inexact, Y, delta=DELTA).finish().residual < 2 * DELTA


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
        ({"shape": (2, 3, 2, 2), "penalty": "tv"}, "three axes"),
        ({"penalty": "l3"}, "penalty must be"),
        ({"penalty": SimpleNamespace(minimiser=np.sum)}, "minimiser returned the shape"),
        ({"penalty": SimpleNamespace(minimiser=np.copy), "lower": 0}, "built-in"),
        ({"penalty": soft, "upper": np.ones(24)}, "built-in"),
        ({"penalty": lambda v: v}, "two arguments"),
        ({"penalty": lambda v, t: v[:3]}, "proximal map returned the shape"),
        ({"penalty": pyproximal.L1}, "the class L1"),
        ({"operator": own(resolvent=lambda a, r: np.linalg.solve(a * np.eye(24) + A.T @ A, r))}, "resolvent"),
        ({"alphas": 0.5}, "a list"),
        ({"alphas": []}, "empty"),
        ({"alphas": [1, 0]}, "positive"),
        ({"alphas": "ab"}, "positive"),
        ({"alphas": count(1)}, r"alphas\[1\] is greater"),
        ({"alphas": [1], "gamma0": 0.5}, "only one"),
        ({"lower": np.zeros(5)}, "lower has the shape"),
        ({"lower": TRUTH, "upper": 0.5}, "less than"),
        ({"lower": 1, "upper": 0}, "less than"),
        ({"lower": np.nan}, "less than"),
        ({"upper": np.full(24, np.nan)}, "upper holds NaN. Give inf"),
        ({"penalty": lambda v, t: None}, "^The result of the proximal map"),
        ({"penalty": lambda v, t: v[:3]}, "^The proximal map"),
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
