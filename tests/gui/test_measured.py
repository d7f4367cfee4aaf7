"""Stacks, and what else measured frames need."""

import numpy as np
import pytest
import tifffile

from deblur_app.engine.psf.models import Gaussian


@pytest.fixture
def stack(app):
    pages = np.random.default_rng(0).poisson(np.array([200, 400, 800])[:, None, None], (3, 40, 48))
    tifffile.imwrite(app.folder / "stack.tif", pages.astype(np.uint16), imagej=True, metadata={"axes": "ZYX"})
    app.drop(app.folder / "stack.tif")
    app.state.edit("psf", Gaussian(sigma=1))
    return app.folder / "stack.tif"


def test_pages_share_the_settings_the_view_and_the_contrast_and_keep_their_runs(app, stack):
    app.do("run", "zoom in")
    state, slider, result = app.state, app.window.page_bar.slider, app.runs[0].result
    before = state.setup, state.contrast, app.image_view.view.scale
    slider.setValue(2)
    app.settle()
    assert (state.setup, state.contrast, app.image_view.view.scale) == before
    assert (app.runs, app.asked, app.window.page_bar.place.text()) == ([], [], "3 of 3")
    assert app.on_screen("input").min() == 255
    app.answers.append("Cancel")
    assert not app.window.close()
    assert "1 of the other pages" in app.asked[0]
    slider.setValue(0)
    app.settle()
    assert app.runs[0].result is result
    assert app.window.isWindowModified()
