from functools import partial

import numpy as np
import pytest
from scipy import optimize, signal

from benchmarks import known_blur, scenes
from deblur_app import DeblurError, restore, solve
from deblur_app.engine.penalties.tgv import GeneralisedVariation
from deblur_app.engine.penalties.wavelet import Wavelet
from deblur_app.engine.photo.metrics import psnr


def wavelet_terms(u, _):
    """Each norm's vector as a column, written as convolutions with the dilated Haar filters."""
    for level, weight in enumerate((1, 1 / 4, 1 / 16)):
        low, high = np.ones(2 << level) / (2 << level), np.repeat([1, -1], 1 << level) / (2 << level)
        for taps in (np.outer(low, high), np.outer(high, low), np.outer(high, high)):
            if len(taps) <= min(u.shape[1:]):
                yield weight * np.stack([signal.convolve2d(plane, taps, "valid").ravel() for plane in u])


def tgv_terms(u, w):
    down, across = w[0, :, :-1], w[1, :, :, :-1]
    first, second = np.zeros((2, *u.shape)), np.zeros((3, *u.shape))
    first[0, :, :-1], first[1, :, :, :-1] = np.diff(u, axis=1) - down, np.diff(u, axis=2) - across
    second[0, :, 1:-1], second[1, :, :, 1:-1] = np.diff(down, axis=1), np.diff(across, axis=2)
    second[2, :, :-1, :-1] = (np.diff(down, axis=2) + np.diff(across, axis=1)) / np.sqrt(2)
    return first.reshape(-1, u[0].size), 2 * second.reshape(-1, u[0].size)


def brute_force(terms, xi, beta, bounds, chroma):
    """Minimise the smoothed cost over x and the field w together, and return x."""

    def vectors(flat):
        x, *w = flat.reshape(3, *xi.shape)
        return list(terms(x + (chroma - 1) * (x - x.mean(axis=0)), np.array(w)))

    matrices = [np.stack(one, axis=-1) for one in zip(*map(vectors, np.eye(3 * xi.size)), strict=True)]

    def cost(flat, smoothing):
        x = flat * (np.arange(flat.size) < xi.size)
        pull = np.pad(xi.ravel(), (0, 2 * xi.size))
        value, slope = x @ (x / (2 * beta) - pull), x / beta - pull
        for matrix in matrices:
            sizes = np.sqrt(np.square(columns := matrix @ flat).sum(axis=0) + smoothing**2)
            value, slope = value + sizes.sum(), slope + np.tensordot(columns / sizes, matrix, 2)
        return value, slope

    limits = [*zip(*(np.broadcast_to(one, xi.shape).ravel() for one in bounds), strict=True)]
    limits, flat = limits + [(None, None)] * 2 * xi.size, np.zeros(3 * xi.size)
    for smoothing in (1e-2, 1e-3, 1e-4):
        flat = optimize.minimize(cost, flat, (smoothing,), "L-BFGS-B", True, bounds=limits, tol=1e-11).x
    return flat[: xi.size].reshape(xi.shape)


@pytest.mark.parametrize(("kind", "terms"), [(GeneralisedVariation, tgv_terms), (Wavelet, wavelet_terms)])
@pytest.mark.parametrize(("shape", "bounded"), [((1, 8, 9), False), ((1, 8, 9), True), ((3, 4, 5), True)])
def test_it_is_the_minimiser(kind, terms, shape, bounded):
    rng = np.random.default_rng(0)
    xi = np.cumsum(3 * rng.standard_normal(shape), axis=2)
    bounds = (rng.uniform(-2, 0, shape), 1.5) if bounded else (-np.inf, np.inf)
    penalty = kind(0.5, bounds, chroma=1.5, gap=1e-6, steps=30_000)
    penalty.minimiser(xi[..., ::-1])  # a warm start from elsewhere must do no harm
    expected = brute_force(terms, xi, 0.5, bounds, 1.5)
    assert np.abs(expected - np.clip(0.5 * xi, *bounds)).max() > 0.3
    np.testing.assert_allclose(penalty.minimiser(xi), expected, atol=0.01)


def test_a_ramp_costs_tgv_nothing():
    ramp = np.add.outer(np.arange(20.0), -0.5 * np.arange(24.0)) / 20
    np.testing.assert_allclose(GeneralisedVariation(gap=1e-6).minimiser(ramp), ramp, atol=0.002)


@pytest.mark.parametrize("kind", [GeneralisedVariation, Wavelet])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (2, 2), (2, 3, 5)])
def test_tiny_images_keep_their_mean(kind, shape):
    xi = np.random.default_rng(0).standard_normal(shape)
    x = kind(2.0).minimiser(xi)
    assert (x.shape, x.dtype) == (shape, xi.dtype)
    assert x.mean() == pytest.approx(2 * xi.mean(), abs=1e-5)


def test_tgv_beats_total_variation_on_ramps_and_both_stop_near_their_best():
    rng = np.random.default_rng(0)
    case = known_blur.blurred_case(lambda shape: scenes.ramps(shape, rng), 96, 0.01, rng)
    settings = {"photograph": True, "reference": case.sharp, "clean": False, "finish": False}
    scores = {
        p: restore(case.blurred, case.kernel, penalty=p, **settings).psnr for p in ("tv", "tgv", "wavelet")
    }
    assert scores["tgv"] > scores["tv"] + 0.3
    for name in ("tgv", "wavelet"):
        longer = restore(case.blurred, case.kernel, penalty=name, stop="fixed", max_iterations=32, **settings)
        assert scores[name] > max(row["psnr"] for row in longer.history) - 0.5


@pytest.mark.parametrize("name", ["tgv", "wavelet"])
def test_the_finishing_stage_gains_on_average(name):
    rng, gains = np.random.default_rng(1), []
    for photograph in scenes.photographs()[:5]:
        case = known_blur.blurred_case(partial(scenes.crop, photograph, rng=rng), 64, 0.01, rng)
        result = restore(case.blurred, case.kernel, penalty=name, reference=case.sharp, guard=False)
        last = {row["stage"]: row["psnr"] for row in result.history}
        gains.append(
            [last["iteration"] - psnr(case.blurred, case.sharp), last["tikhonov"] - last["iteration"]]
        )
    assert (np.mean(gains, axis=0) > [2, 0]).all()


@pytest.mark.parametrize(("name", "kind"), [("tgv", GeneralisedVariation), ("wavelet", Wavelet)])
def test_solve_takes_them_by_name(name, kind):
    xi = np.random.default_rng(0).normal(0, 4, (6, 6))
    first = next(solve(np.eye(36), np.ones(36), delta=1, penalty=name, beta=2, xi0=xi, lower=-1))
    np.testing.assert_allclose(first.x, kind(2.0, (-1.0, np.inf)).minimiser(xi), atol=0.02)
    with pytest.raises(DeblurError, match="two axes"):
        solve(np.eye(36), np.ones(36), delta=1, penalty=name)
