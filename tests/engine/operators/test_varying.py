import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.psf.models import DefocusMap, Motion
from deblur_app.engine.runtime.arrays import inner
from deblur_app.engine.runtime.bitmap import Bitmap
from tests.photos import grey, turning

SHAPE = 200, 240
INNER = np.s_[24:-24, 24:-24]


def slope():
    radii = Bitmap.of(np.tile(np.arange(0, 60, 3), (8, 1)))
    return DefocusMap(size=SHAPE, box=(0, 0, *SHAPE), radii=radii, unit=0.1)


def operator_of(blur):
    return blur.operator(Grid.around(SHAPE, (1, 1), periodic=True))


@pytest.mark.parametrize("blur", [turning(SHAPE), slope()], ids=["roll", "depth"])
def test_the_adjoint_is_exact_and_the_shares_add_up(blur):
    operator = operator_of(blur)
    x, y = np.random.default_rng(0).random((2, *SHAPE), np.float32) - 0.5
    assert inner(operator.forward(x), y) == pytest.approx(inner(x, operator.adjoint(y)), abs=1e-3)
    assert operator.forward(np.ones(SHAPE, np.float32)) == pytest.approx(1, abs=1e-5)


def test_a_roll_is_the_mean_of_turned_pictures():
    scene, blur = grey(240)[:200].astype(np.float32), turning(SHAPE)
    middle, frames = (np.array(SHAPE) - 1) / 2, []
    for down, across, roll, _ in blur.poses:
        turn = np.array([[1, roll], [-roll, 1]])
        frames.append(
            ndimage.affine_transform(
                scene, turn, middle - turn @ (middle + np.array([down, across])), order=1
            )
        )
    wanted, uniform = np.mean(frames, axis=0), PeriodicBlur(blur.kernel(), SHAPE).forward(scene)
    assert (operator_of(blur).forward(scene) - wanted)[INNER].std() < 0.4 * (uniform - wanted)[INNER].std()


def test_without_roll_the_step_is_the_uniform_one():
    blur = turning(SHAPE, roll=0)
    x, data = np.random.default_rng(0).random((2, *SHAPE), np.float32)
    ours, theirs = (
        one.misfit(data)(x, 0.01) for one in (operator_of(blur), PeriodicBlur(blur.kernel(), SHAPE))
    )
    assert np.abs(ours.direction - theirs.direction).max() < 1e-4
    assert (ours.energy, ours.residual()) == pytest.approx((theirs.energy, theirs.residual()), rel=1e-4)


def test_a_part_of_the_frame_has_the_kernels_of_the_whole():
    blur, scene = turning(SHAPE), grey(240)[:200].astype(np.float32)
    part = blur.operator(Grid.around((160, 180), (1, 1), periodic=True, origin=(40, 60))).forward(
        scene[40:, 60:]
    )
    assert np.abs(part - operator_of(blur).forward(scene)[40:, 60:])[INNER].max() < 1e-4


@pytest.mark.parametrize("blur", [turning(SHAPE), slope(), Motion(length=15, angle=30)], ids=str)
def test_a_coarser_grid_has_the_same_blur(blur):
    scene = ndimage.gaussian_filter(grey(240)[:200], 1.0).astype(np.float32)
    halved, blurred = (
        x.reshape(100, 2, 120, 2).mean((1, 3)) for x in (scene, operator_of(blur).forward(scene))
    )
    grid = Grid.around(halved.shape, blur.kernel().shape, spacing=(2, 2))
    coarse = grid.cropped(blur.operator(grid).forward(grid.padded(halved, "edge")))
    assert (coarse - blurred)[INNER].std() < 0.3 * (halved - blurred)[INNER].std()
