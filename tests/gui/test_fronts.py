"""The window, the command line, a batch and the API take one path."""

import numpy as np
import pytest

import deblur_app
from deblur_app.cli.main import main
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.shapes import likeness
from tests import photos


@pytest.mark.parametrize("linearize", [False, True])
def test_every_front_gives_the_same_pixels_with_an_estimated_blur(app, tmp_path, linearize):
    light, _ = photos.capture(srgb_to_linear(photos.grey(200)), photos.shake(), 0.001)
    pixels = linear_to_srgb(light)
    source = app.file("shaken.npy", pixels)
    flags = ["--psf", "auto", "--linearize" if linearize else "--no-linearize"]

    restored = deblur_app.restore(pixels, "auto", linearize=linearize)
    assert main(["restore", str(source), "-o", str(tmp_path / "one.npy"), *flags]) == 0
    assert main(["batch", str(source), "-o", str(tmp_path / "many"), *flags]) == 0
    app.do("open", path=source)
    app.state.edit("linearize", linearize)
    app.click(app.side.run)

    for other in (
        np.load(tmp_path / "one.npy"),
        np.load(tmp_path / "many/shaken.npy"),
        app.runs[0].result.pixels,
    ):
        np.testing.assert_array_equal(other, restored.image)
    assert likeness(restored.psf, photos.shake()) > (0.97 if linearize else 0.5)
