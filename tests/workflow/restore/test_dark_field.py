"""The dark field of a fluorescence frame is part of the scene."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from deblur_app.engine.photo.analysis.non_scene import non_scene


def fluorescence(peak, offset=0, read_noise=0, haze=0.3):
    """Rods on a dark field, beside the `haze` of others that are out of focus."""
    rods, random = np.zeros((64, 64)), np.random.default_rng(0)
    rods[18, 2:62] = rods[30:50, 30] = rods[50, 8:14] = 1
    light = ndimage.gaussian_filter(rods, 0.7) + haze * ndimage.gaussian_filter(np.roll(rods, 7, 0), 3)
    return np.rint(random.normal(random.poisson(peak * light / light.max()) + offset, read_noise))


@pytest.mark.parametrize("haze", [0, 0.3])
@pytest.mark.parametrize("camera", [(30,), (200,), (2000,), (50000,), (200, 100), (1000, 100, 2)])
def test_a_dark_field_is_all_scene(camera, haze):
    assert not non_scene(fluorescence(*camera, haze=haze), None, None, lossy=False).any()


def test_a_caption_and_padding_on_a_dark_field_are_no_scene():
    frame = np.random.default_rng(0).normal(100, 2, (200, 200))
    frame[20:84, 60:124] += ndimage.gaussian_filter(fluorescence(200), 2)
    ImageDraw.Draw(sheet := Image.new("L", (200, 200))).text((30, 160), "2026 12 21", 255, font_size=22)
    caption = np.asarray(sheet) > 127
    frame[caption], frame[:, :9] = 400, 0
    found = non_scene(frame, None, None, lossy=False)
    assert found[caption].all()
    assert found[:, :9].all()
    assert not found[:150, 12:].any()
