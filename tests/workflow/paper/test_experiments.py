import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import deblur_app
from deblur_app.errors import DeblurError
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.paper.settings import setup_for
from deblur_app.workflow.paper.study import Study

SIGNALS = ["integral-sparse", "integral-steps", "autoconvolution"]


@cache
def finished(name, image=None, **changes):
    study = Study(EXPERIMENTS[name], setup_for(EXPERIMENTS[name], **changes), image)
    study.run()
    return study


def test_the_catalogue_is_light():
    code = "import sys, deblur_app.workflow.paper; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_run_stops_by_the_papers_rule_and_beats_the_baseline(name):
    runs = finished(name).runs
    assert [run.penalty for run in runs[:2]] == ["l2", EXPERIMENTS[name].penalty]
    for run in runs:
        assert run.stop_reason == "paper"
        assert run.history[-1].rho <= 1 < min(point.rho for point in run.history[:-1])
    for baseline, run in zip(runs[::2], runs[1::2], strict=True):
        assert run.relative_error < baseline.relative_error


@pytest.mark.parametrize("name", SIGNALS)
def test_less_noise_gives_less_error_for_few_more_iterations(name):
    seeds = [0] if name == "autoconvolution" else range(7)
    runs = [finished(name, **{"seed": seed} if seed else {}).runs for seed in seeds]
    assert [run.delta for run in runs[0][::2]] == [1e-2, 1e-3, 1e-4]
    errors = np.median([[run.relative_error for run in one] for one in runs], axis=0).reshape(3, 2)
    counts = np.median([[run.iterations for run in one[1::2]] for one in runs], axis=0)
    assert (np.diff(errors, axis=0) < 0).all()
    assert counts[0] < counts[2] < counts[0] + 30


def test_noise_and_error_are_measured_in_l2():
    noisy, exact = (finished("integral-steps", levels=(level,)) for level in (1e-2, 0))
    run, t = noisy.runs[1], np.linspace(0, 1, 401)
    assert np.trapezoid((run.data - exact.runs[0].data) ** 2, t) == pytest.approx(1e-4)
    error = np.trapezoid((run.x - noisy.truth) ** 2, t) / np.trapezoid(noisy.truth**2, t)
    assert run.relative_error == pytest.approx(np.sqrt(error))
    noisy, exact = finished("poisson"), finished("poisson", levels=(0,), max_iterations=0)
    assert np.linalg.norm(noisy.runs[0].data - exact.runs[0].data) / 120 == pytest.approx(1e-3)


def test_the_printed_step_factor_is_unstable_and_the_departure_is_stated():
    printed = finished("integral-steps", printed=True, levels=(1e-3,))
    run = printed.runs[1]
    assert (run.stop_reason, printed.notes()) == ("cap", [])
    assert run.relative_error > 1
    first, second = (1 - 100 * point.step for point in run.history[20:22])
    assert first * second > 1
    assert "0.4/β" in finished("integral-steps").notes()[0]


def test_low_spikes_need_a_slower_decay():
    fast, slow = (finished("integral-sparse", height=0.1, levels=(1e-4,), gamma0=g).runs for g in (0.6, 0.9))
    assert fast[1].history[21].relative_error == 1
    assert slow[1].relative_error < 0.7 * min(fast[1].relative_error, slow[0].relative_error)


def test_exact_data_run_to_the_tolerance_or_the_cap():
    study = finished("integral-steps", levels=(0,))
    assert {run.stop_reason for run in study.runs} == {"tolerance"}
    assert study.runs[1].relative_error < 0.01
    assert finished("integral-steps", levels=(0,), max_iterations=3).runs[1].stop_reason == "cap"


def test_divergence_keeps_the_best_fit():
    run = finished("autoconvolution", levels=(1e-2,), mu0=1e6, mu1=1e6).runs[1]
    assert run.stop_reason == "diverged"
    assert run.relative_error == min(run.history, key=lambda point: point.residual).relative_error


def test_the_phantom_is_what_restore_gives():
    baseline, run = finished("phantom").runs
    assert (baseline.iterations, run.iterations) == (13, 19)
    assert (baseline.psnr, run.psnr) == pytest.approx((21.0, 24.1), abs=0.1)
    restored = deblur_app.restore(run.data, "gaussian:30,15", preset="paper", delta=run.delta)
    np.testing.assert_allclose(restored.image, run.x, atol=2e-3)


def test_the_cameraman_is_labelled_and_can_be_replaced(tmp_path):
    assert "stand-in" in finished("cameraman").notes()[0]
    grey = np.random.default_rng(0).random((40, 48))
    np.save(tmp_path / "own.npy", 1000 * np.dstack([grey] * 3))
    study = finished("cameraman", tmp_path / "own.npy", max_iterations=1)
    np.testing.assert_allclose(study.truth, grey / grey.max(), atol=1e-6)
    assert study.notes() == ["The image is own.npy, in grey."]


@pytest.mark.parametrize(
    ("pixels", "words"),
    [(np.zeros((40, 40)), "black"), (np.full((40, 40), np.nan), "NaN"), (np.ones((9, 9)), "larger")],
)
def test_unusable_images(tmp_path, pixels, words):
    np.save(tmp_path / "own.npy", pixels)
    with pytest.raises(DeblurError, match=words):
        finished("cameraman", tmp_path / "own.npy")


def test_the_step_factor_follows_beta_unless_given():
    assert setup_for(EXPERIMENTS["poisson"], beta=40).mu0 == pytest.approx(0.01)
    assert setup_for(EXPERIMENTS["poisson"], beta=40, mu0=0.3).mu0 == 0.3
