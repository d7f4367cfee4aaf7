from itertools import islice

import numpy as np
import pytest

from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.photo.analysis.noise import gaussian_noise
from deblur_app.engine.psf.models import Motion
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import iterates
from deblur_app.engine.solver.parameters import Parameters
from deblur_app.errors import DeblurError
from deblur_app.workflow.session import scenes

TRUTH = scenes.phantom(32).astype(float)
BLUR = PeriodicBlur(Motion(length=5, angle=30).kernel(), TRUTH.shape, np.float64)
DELTA = 0.1
DATA = BLUR.forward(TRUTH) + gaussian_noise(TRUTH, DELTA, seed=0)


def sequence(penalty, **parameters):
    return iterates(BLUR.misfit(DATA), penalty, np.zeros_like(DATA), DELTA, Parameters(**parameters))


def solved(rule, cap=300, **parameters):
    solve = stopping.Solver(sequence(Quadratic(), **parameters), rule, cap, DELTA)
    return solve, list(solve)


def total_variation(x):
    return np.hypot(np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])).sum()


def test_quadratic_penalty_with_unit_steps_is_iterated_tikhonov():
    a = np.array([BLUR.forward(e.reshape(TRUTH.shape)).ravel() for e in np.eye(TRUTH.size)]).T
    x, normal = np.zeros(TRUTH.size), a.T @ a
    for iterate in islice(sequence(Quadratic(), mu0=1e6, mu1=1), 6):
        assert iterate.step == 1
        np.testing.assert_allclose(iterate.x.ravel(), x, atol=1e-9)
        x = np.linalg.solve(normal + iterate.alpha * np.eye(x.size), a.T @ DATA.ravel() + iterate.alpha * x)


@pytest.mark.parametrize(
    ("penalty", "extra"),
    [
        (Quadratic(), lambda x: 0),
        (Sparse(), lambda x: np.abs(x).sum()),
        (TotalVariation(gap=1e-6), total_variation),
    ],
    ids=["l2", "l1", "tv"],
)
def test_the_bregman_distance_falls_under_the_theorems_conditions(penalty, extra):
    tau = 1.5
    run = sequence(penalty, tau=tau, mu0=0.95 * 2 * (1 - 1 / tau))  # below 4c₀(1 − 1/τ), with c₀ = ½
    solve = stopping.Solver(run, stopping.PaperRule(), 300, DELTA)

    def theta(x):
        return np.sum(x**2) / 2 + extra(x)

    distances = [theta(TRUTH) - theta(it.x) - np.vdot(it.xi, TRUTH - it.x) for it in solve]
    assert solve.reason == "paper"
    assert len(distances) > 5
    assert np.all(np.diff(distances) < 0)


def test_rho_step_and_alpha_follow_their_formulas():
    _, history = solved(stopping.PaperRule())
    for now, then in zip(history, history[1:], strict=False):  # noqa: RUF007
        r = BLUR.forward(now.x) - DATA
        v = BLUR.resolvent(now.alpha, r)
        assert now.rho == pytest.approx(np.sqrt(now.alpha * np.vdot(v, r)) / (1.001 * DELTA))
        assert now.step == pytest.approx(min(0.4 * np.vdot(v, r) / np.sum(BLUR.adjoint(v) ** 2), 2))
        assert then.alpha == pytest.approx(now.alpha * (0.5 if now.rho > 2.5 else 0.99))
    assert history[-1].rho <= 1 < history[-2].rho


def test_each_rule_says_why_it_fired():
    solve, history = solved(stopping.ResidualRule(2 * DELTA))
    assert (solve.reason, solve.kept) == ("discrepancy", history[-1])
    assert history[-1].residual <= 2 * DELTA < history[-2].residual
    solve, history = solved(stopping.CountRule(7), cap=7)
    assert (solve.reason, len(history)) == ("fixed", 8)
    solve, history = solved(stopping.PaperRule(), cap=2)
    assert (solve.reason, len(history)) == ("cap", 3)


def test_the_time_rule_picks_the_nearest_iterate():
    solve, history = solved(stopping.TimeRule(50))
    _, longer = solved(stopping.CountRule(len(history) + 3))
    times = np.cumsum([it.step / it.alpha for it in longer])
    assert solve.kept.n == np.abs(np.log(times / 50)).argmin() + 1


def test_the_guard_keeps_the_best_fit_of_a_diverging_run():
    solve, history = solved(stopping.CountRule(300), mu0=50, mu1=2.6)
    assert solve.reason == "diverged"
    assert solve.kept.residual == min(it.residual for it in history) < history[-1].residual


def test_a_checkpoint_interrupts():
    with cancellation.interruptible(lambda: True), pytest.raises(cancellation.Interrupted):
        next(sequence(Quadratic()))
    assert next(sequence(Quadratic())).n == 0


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"tau": 1}, "tau must be greater than 1"),
        ({"alpha0": float("nan")}, "alpha0 must be a finite number"),
        ({"gamma0": 0.9, "gamma1": 0.8}, "must not exceed gamma1"),
        ({"mu": 1}, "no setting called 'mu'"),
    ],
)
def test_a_bad_parameter_is_named(values, cause):
    with pytest.raises(DeblurError, match=cause):
        Parameters(**values)
