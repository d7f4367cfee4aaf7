"""The transform, the penalties, the equation, the noise and the blocks of a volume."""

import numpy as np
import pytest
from scipy import ndimage, optimize

from deblur_app.engine.penalties.curvature import Curvature
from deblur_app.engine.penalties.tv_3d import TotalVariation3D
from deblur_app.engine.photo.method import Method
from deblur_app.engine.runtime.fourier import volumes
from deblur_app.engine.volume import blocks
from deblur_app.engine.volume.equation import grid_for
from deblur_app.engine.volume.noise import measured_noise
from tests import stacks

SPACING = 2.0, 1.0, 1.0


@pytest.mark.parametrize("shape", [(6, 45, 50), (7, 11, 13)])
def test_the_filter_convolves_and_inverts(shape):
    rng = np.random.default_rng(0)
    x, weights, kernel = (
        rng.random(shape, np.float32),
        rng.random(shape, np.float32),
        rng.random((3, 5, 4)) / 30,
    )
    blur, every, some = volumes.volume_filter(kernel, shape), (0, shape[0]), (1, 4)
    forward = blur.apply(x, volumes.FORWARD, every, some, before=weights, after=weights[1:4])
    assert np.allclose(
        forward, (ndimage.convolve(x * weights, kernel, mode="wrap") * weights)[1:4], atol=1e-5
    )
    back = blur.apply(weights[1:4], volumes.ADJOINT, some, every)
    assert np.vdot(back, x * weights) == pytest.approx(forward.sum(), rel=1e-5)
    v = blur.apply(x, volumes.RESOLVENT, every, every, 0.1)
    again = blur.apply(blur.apply(v, volumes.ADJOINT, every, every), volumes.FORWARD, every, every)
    assert np.allclose(0.1 * v + again, x, atol=1e-4)


def test_the_compiled_filter_refuses_another_shape():
    blur = volumes.volume_filter(np.ones((1, 1, 1)), (4, 32, 32))
    with pytest.raises(ValueError, match="not planes"):
        blur.apply(np.zeros((4, 32, 31), np.float32), volumes.FORWARD, (0, 4), (0, 4))


def _curvature(x, slope, curved):
    def step(values, axis):
        return (np.roll(values, -1, axis) - values) / SPACING[axis]

    squares = sum((slope * step(x, axis)) ** 2 for axis in range(3))
    for a in range(3 * curved):
        squares += sum(np.roll(step(step(x, a), b), a == b, a) ** 2 for b in range(3))
    return np.sqrt(squares).sum()


@pytest.mark.parametrize(("slope", "curved"), [(1.0, False), (0.4, True)])
def test_curvature_reaches_its_minimum(slope, curved):
    rng = np.random.default_rng(1)
    noisy = ndimage.gaussian_filter(rng.standard_normal((4, 32, 36)), 1.5, mode="wrap") * 20
    penalty = Curvature(0.5, (-1, np.inf), SPACING, slope=slope, curved=curved, steps=400)
    xi = np.float32(noisy / 0.5)
    x = [penalty.minimiser(xi) for _ in range(2)][1].astype(float)

    def cost(z):
        return np.square(z - noisy).sum() / 2 + 0.5 * _curvature(z, slope, curved)

    others = [noisy - x, x, np.ones_like(x), *(np.roll(x, 1, axis) - x for axis in range(3))]
    assert x.min() == -1
    assert all(cost(x) <= cost((x + t * other).clip(-1)) for other in others for t in (-0.02, 0.02))


def test_total_variation_on_three_axes_matches_brute_force():
    xi = np.random.default_rng(2).standard_normal((2, 3, 3)) * 3

    def cost(flat):
        x = flat.reshape(xi.shape)
        slopes = [np.diff(x, axis=a, append=x.take([-1], a)) / SPACING[a] for a in range(3)]
        return (x * x).sum() / 1.4 + np.sqrt(np.square(slopes).sum(axis=0) + 1e-10).sum() - (xi * x).sum()

    best = optimize.minimize(cost, np.zeros(xi.size), bounds=[(-0.5, 1.5)] * xi.size, tol=1e-12)
    x = TotalVariation3D(0.7, (-0.5, 1.5), SPACING, gap=1e-8).minimiser(xi)
    assert cost(x.ravel()) <= best.fun + 1e-5
    assert np.allclose(x.ravel(), best.x, atol=0.02)


def test_the_camera_is_read_from_the_stack():
    counts, auto = stacks.capture(size=(12, 64, 64), photons=3000)[0], Method(noise_model="auto")
    plain, camera = measured_noise(counts, auto, 1), measured_noise(4 * counts + 2000, auto, 1)
    assert (plain.quantum, plain.black) == (pytest.approx(1, rel=0.1), 0)
    assert (camera.quantum, camera.black) == (pytest.approx(4, rel=0.15), pytest.approx(2000, abs=100))
    even = ndimage.gaussian_filter(counts, 3) + np.random.default_rng(0).normal(0, 9, counts.shape)
    assert (measured_noise(even, auto, 1).quantum, measured_noise(even, auto, 1).read) == (
        0,
        pytest.approx(9, rel=0.1),
    )


@pytest.mark.parametrize("shape", [(64, 1024, 1024), (900, 200, 90), (3, 4000, 50)])
def test_blocks_fit_and_cover_the_stack(shape, monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST_GRID", 1_000_000)
    cut, psf_shape = blocks.blocks(shape, (21, 31, 31)), (21, 31, 31)
    assert len(cut) > 1
    assert max(np.prod(grid_for(block.shape, psf_shape).shape) for block in cut) <= 1_000_000
    for axis, size in enumerate(shape):
        used = {index for block in cut for index in range(size)[block.used[axis]]}
        assert used == set(range(size))
