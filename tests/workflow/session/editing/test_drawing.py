"""Drawing a PSF and painting a mask."""

from itertools import pairwise

import numpy as np
import pytest

from deblur_app.engine.photo.tiling import whole
from deblur_app.workflow.session.editing import drawing, masking


def test_squaring_and_centring_a_drawing_lose_no_weight():
    kernel = np.arange(1.0, 9).reshape(2, 4)
    square = drawing.on_square(kernel, 9)
    assert square[4, 4] == kernel[1, 2]
    corner = drawing.stroke(9, (0, 0), (0, 2), 1)
    np.testing.assert_array_equal(drawing.trimmed(drawing.centred(corner)), [[1, 1, 1]])


def test_the_mask_of_a_large_picture_is_small_and_lies_where_it_was_painted():
    shape = 4000, 6000, 3
    mask = masking.brushed(None, shape, [(1000, -500), (1000, 3000)], 200, erase=False)
    assert (mask.height, mask.width) == (800, 1200)
    rows, columns = np.nonzero(mask.array())
    assert np.array([rows.min(), rows.max(), columns.max()]) * 5 == pytest.approx([900, 1100, 3100], abs=8)
    assert masking.boxed(mask, shape, whole(shape), erase=True) is None
    assert masking.boxed(None, shape, np.s_[0:2000, 0:6000], erase=True).array().mean() == 0.5


@pytest.mark.parametrize("width", [3, 8, 41])
@pytest.mark.parametrize("count", [1, 2, 12])
def test_a_stroke_of_the_mask_covers_what_lies_within_its_radius(width, count):
    points = np.random.default_rng(count).uniform(0, 150, (count, 2))
    painted = masking.brushed(None, (150, 150), points, width, erase=False).array()
    erased = masking.brushed(None, (150, 150), points, width, erase=True).array()
    ways = list(pairwise([points[0] - 0.5, *points - 0.5]))
    inner, outer = (sum(drawing.stroke(150, *way, width + more) for way in ways) > 0 for more in (-3.5, 2.5))
    assert painted[inner].all()
    assert not painted[~outer].any()
    np.testing.assert_array_equal(erased, 1 - painted)
