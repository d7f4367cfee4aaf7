"""A z-stack in Lab: its three views, its runs, its session and its export."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPointF, Qt

from deblur_app.engine.volume import blocks
from deblur_app.files.volumes import read_volume
from deblur_app.workflow.session.editing.sweep import sweepable
from tests import stacks

COUNTS, SHARP = stacks.capture()


def settle(app):
    app.settle()
    app.wait(lambda: app.controllers.volume.settled)
    return app.controllers.volume.view


def likeness(app, image, values):
    return np.corrcoef(app.samples(image)[..., 0].ravel(), values.ravel())[0, 1]


def test_the_views_are_linked_and_show_sections_projections_and_the_psf(app):
    app.do("open", path=stacks.imagej(app.folder / "stack.tif", COUNTS))
    app.do("volume")
    view = settle(app)
    assert (view.isVisible(), app.image_view.isVisible(), view.stretch) == (True, False, pytest.approx(2.5))
    assert not any(app.window.commands[name].isEnabled() for name in ("photo", "estimate", "mask"))
    app.drag(view, view.frames(0)[1].to_widget(QPointF(20.5, 3.5)))
    app.qtbot.keyClick(view, Qt.Key.Key_Down)
    assert (view.voxel, app.window.volume_bar.slider.value()) == ((3, 16, 20), 3)
    images = settle(app).renderings["input"].images
    sections = COUNTS[3], COUNTS[:, 16], COUNTS[:, :, 20].T
    assert all(likeness(app, *pair) > 0.99 for pair in zip(images, sections, strict=True))
    app.do("projection", "show psf")
    assert likeness(app, settle(app).renderings["input"].images[1], COUNTS.max(axis=1)) > 0.99
    assert "numerical aperture" in view.psf.detail
    for name, text in {"na": "1.3", "wavelength": "520", "planes": "9", "size": "13"}.items():
        app.type(app.side.blur.forms["widefield"].controls[name], text)
    assert settle(app).psf.images[1].size().toTuple() == (13, 9)
    app.type(app.side.blur.voxel.fields[0], "0.4")
    assert settle(app).stretch == pytest.approx(4)
    app.do("volume")
    assert (view.isVisible(), app.state.shape) == (False, (30, 34))


def test_a_3d_psf_opens_the_stack_and_its_runs_are_compared_saved_and_exported(app):
    both = np.stack([COUNTS, 2 * COUNTS], axis=1)
    app.do("open", path=stacks.imagej(app.folder / "stack.tif", both, "ZCYX"))
    app.do("load psf", path=stacks.imagej(app.folder / "psf.tif", stacks.psf().astype(np.float32)))
    app.do("reference", path=stacks.imagej(app.folder / "sharp.tif", SHARP))
    app.do("compare all")
    assert sorted(run.used.penalty for run in app.runs) == ["hessian", "l1", "l2", "tv"]
    gains = {run.used.penalty: run.result.psnr - run.steps[0].psnr for run in app.runs}
    assert min(gains.values()) > 2, gains
    run = app.state.runs.current
    app.do("error")
    assert settle(app).renderings[run].limit > 0

    app.do("export", path=app.folder / "one.tif")
    exported = read_volume(app.folder / "one.tif")
    assert np.array_equal(exported.pixels, run.result.pixels)
    assert exported.acquisition.voxel == pytest.approx(stacks.VOXEL)
    app.state.iterates.forget(run)
    app.controllers.iterates.show(run, 3)
    app.settle()
    app.do("keep")
    assert np.array_equal(app.runs[-1].result.pixels, app.state.iterates.of(run)[3].pixels())
    app.do("every page", path=app.folder / "all.tif")
    assert tifffile.imread(app.folder / "all.tif").shape == both.shape

    app.do("save", path=app.folder / "work.deblur")
    app.window.page_bar.slider.setValue(1)
    app.settle()
    assert np.array_equal(np.moveaxis(app.state.source.picture.pixels, 2, 0), both[:, 1])
    app.do("open", path=app.folder / "work.deblur")
    assert (len(app.runs), settle(app).isVisible()) == (5, True)
    assert app.state.source.picture.acquisition.voxel == pytest.approx(stacks.VOXEL)


def test_settings_for_single_images_are_not_offered_in_3d(app):
    app.do("open", path=stacks.imagej(app.folder / "stack.tif", COUNTS))
    app.do("volume")
    controls = app.side.method.clean, app.advanced("working_scale"), app.advanced("guard")
    assert not any(control.isEnabled() for control in controls)
    assert not {"working_scale", "psf_error", "chroma"} & sweepable(app.state.setup.recipe).keys()
    assert "planes" in app.side.noise.source_of_level.text()
    app.state.edit("working_scale", 0.5)
    assert controls[1].isEnabled()
    app.do("volume")
    assert all(control.isEnabled() for control in controls)


def test_a_simulated_stack_in_blocks_is_stopped_and_continued(app, monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST_GRID", 30_000)
    app.do("open", path=stacks.imagej(app.folder / "sharp.tif", stacks.capture(size=(12, 30, 70))[1]))
    app.do("load psf", path=stacks.imagej(app.folder / "psf.tif", stacks.psf().astype(np.float32)))
    app.click(app.side.image.way_in.buttons["simulate"])
    for count in (1, 2):  # a run counts as paused from the request on, before its iterate has come
        app.do("step")
        app.wait(lambda count=count: app.runs and len(app.runs[0].steps) == count)
    app.do("stop")
    stopped = app.runs[0].result
    assert (stopped.stop_reason, stopped.partial) == ("stopped", True)
    app.do("continue")
    finished = app.runs[1].result
    assert (finished.stop_reason, finished.tiled, finished.partial) == ("auto", True, False)
    assert finished.psnr > stopped.psnr + 3
