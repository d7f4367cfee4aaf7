"""The crop, the mask and blur that varies."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from deblur_app.engine.psf.models import DefocusMap, Disk, Motion, Unknown
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe

RADII = Bitmap.of(np.linspace(4, 12, 14) * np.ones((12, 1)))
VARYING = DefocusMap(size=(96, 112), box=(0, 0, 96, 112), radii=RADII, unit=0.25)


def drag(app, *points):
    app.drag(app.image_view, *(app.place(x, y) for x, y in points))


def mask(app):
    return app.state.setup.recipe.mask.stretched(app.state.source.picture.pixels.shape) > 0


def test_a_crop_is_drawn_adjusted_shown_alone_and_undone(app):
    app.open_blurred()
    app.do("crop")
    drag(app, (10.5, 12.5), (49.5, 43.5))
    assert app.state.setup.recipe.crop == (12, 10, 32, 40)
    drag(app, (50, 30), (56, 35))
    drag(app, (30, 30), (28, 33))
    assert app.state.setup.recipe.crop == (15, 8, 32, 46)
    drag(app, (60, 2), (70, 12))
    assert "larger box" in app.notice
    assert app.on_screen("input").shape[:2] == (64, 72)
    app.do("escape")
    assert app.image_view.visible_region() == np.s_[15:47, 8:54]
    app.do("undo", "undo", "undo")
    assert (app.state.setup.recipe.crop, app.image_view.visible_region()) == (None, np.s_[0:64, 0:72])


def test_export_copy_and_figure_are_cut_to_the_crop_on_screen(app):
    app.open_blurred()
    app.state.edit("crop", (12, 10, 20, 40))
    app.do("run", "copy", "figure", path=app.folder / "figure.png")
    pixels, exported = app.runs[0].result.pixels.clip(0, 1), app.export("cut.png")
    np.testing.assert_allclose(read_picture(exported).pixels, pixels[12:32, 10:50], atol=1e-4)
    assert load_recipe(exported).crop == (12, 10, 20, 40)
    assert QApplication.clipboard().image().size().toTuple() == (40, 20)
    assert QImage(app.folder / "figure.png").height() < 400
    app.do("uncrop")
    assert read_picture(app.export("whole.png")).pixels.shape == pixels.shape


def test_a_mask_is_boxed_brushed_erased_and_shown(app):
    app.open_blurred()
    app.do("mask box")
    drag(app, (10.5, 10.5), (29.5, 39.5))
    assert mask(app).sum() == mask(app)[10:40, 10:30].sum() == 600
    app.do("brush")
    app.window.tool_strip.brush_width.setValue(round(8 * app.image_view.view.zoom))
    drag(app, (45, 20), (60, 20))
    assert mask(app)[17:23, 45:60].all()
    assert not mask(app)[26:, 40:].any()
    app.do("eraser")
    drag(app, (20, 25))
    assert not mask(app)[25, 20]
    inside, outside = app.painted(12, 12), app.painted(5, 50)
    assert inside.red() > inside.green() + 40
    assert outside.red() == outside.green()
    app.do("run")
    changed = app.runs[0].result.pixels != app.state.source.picture.pixels
    assert changed[mask(app)].mean() > 0.9
    assert not changed[~mask(app)].any()
    assert not app.image_view.overlays
    app.do("undo")
    assert mask(app)[25, 20]
    app.do("clear mask")
    assert app.state.setup.recipe.mask is None


def test_a_mask_is_loaded_and_saved_with_the_session(app):
    app.open_blurred()
    app.do("load mask", path=app.file("tall.png", np.ones((90, 20))))
    assert "Paint on the whole image" in app.notice
    app.do("load mask", path=app.file("mask.png", np.tri(32, 36)))
    app.state.edit("crop", (2, 2, 40, 40))
    setup = app.state.setup
    app.do("save", "clear mask", path=app.folder / "work.deblur")
    app.drop(app.folder / "work.deblur")
    assert app.state.setup == setup
    assert (mask(app)[60, 5], app.image_view.visible_region()) == (True, np.s_[2:42, 2:42])


def test_the_keyboard_crops_and_masks(app):
    app.open_blurred()
    keys = Qt.KeyboardModifier
    app.do("crop")
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Left, keys.ShiftModifier | keys.ControlModifier)
    assert app.state.setup.recipe.crop[3] < 72
    app.do("mask")
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Down, keys.ShiftModifier)
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Return)
    assert 0 < mask(app).mean() < 0.5


@pytest.mark.parametrize("change", [{"crop": (8, 8, 64, 64)}, {"mask": Bitmap.of(np.tri(9))}])
def test_a_new_crop_or_mask_keeps_the_blur_until_it_is_found_again(app, estimator, change):
    app.do("photo")
    app.drop(app.photograph())
    app.click(app.photo.deblur)
    app.state.change(lambda setup: setup.edited(**change))
    app.settle()
    assert (len(estimator.recipes), app.image_view.panes[1].warning) == (1, "")
    assert change.items() <= dict(app.runs[0].recipe).items()
    app.do("look again")
    assert len(estimator.recipes) == 2
    assert change.items() <= dict(estimator.recipes[1]).items()
    assert not app.image_view.panes[1].warning


def test_a_found_mask_is_shown_painted_on_and_cleared(app, estimator):
    found = FoundSettings(psf_error=0.2, mask=Bitmap.of(np.array([[1, 0]])))
    estimator.answer = lambda _: Motion(length=5, findings=found)
    app.drop(app.photograph())
    app.do("estimate", "show mask")
    assert app.painted(5, 5).red() > app.painted(100, 5).red() + 40
    app.do("brush")
    drag(app, (90, 50))
    assert (mask(app)[5, 5], mask(app)[50, 90], mask(app)[5, 100]) == (True, True, False)
    app.do("undo", "clear mask")
    assert (app.state.setup.recipe.mask_in_use, app.state.setup.blur.length) == (None, 5)
    app.do("undo")
    app.do("eraser")
    app.controllers.tools.pointer.boxed.emit(np.s_[0:96, 0:112])
    assert (app.state.setup.recipe.mask_in_use, app.state.setup.blur.length) == (None, 5)


def test_a_blur_that_varies_goes_with_the_papers_preset_and_open_edges(app):
    app.drop(app.photograph())
    app.state.change(lambda setup: setup.with_preset("paper").edited(boundary="open", psf=VARYING))
    assert app.side.method.facts.text() == "1 setting changed"


def test_a_blur_that_varies_is_run_shown_and_round_trips(app, estimator):
    estimator.answer = lambda _: VARYING
    app.drop(app.photograph())
    assert not app.window.commands["show blur"].isEnabled()
    app.do("estimate depth", "run", "residual", "side", "show blur")
    assert (estimator.requests[0].model, app.side.blur.kind.currentText()) == ("depth", DefocusMap.label)
    assert app.runs[0].result.stop_reason == "auto"
    assert app.painted(110, 2).red() > app.painted(2, 2).red() + 40
    app.do("save psf", path=app.folder / "map.npy")
    app.choose(app.side.blur.kind, "disk")
    assert not app.image_view.overlays
    app.do("load psf", path=app.folder / "map.npy")
    assert app.state.setup.blur.radii == RADII
    app.drop(app.photograph("smaller.png", 80))
    app.do("load psf", path=app.folder / "map.npy")
    assert "varies across a picture of 112 × 96" in app.notice


@pytest.mark.parametrize("blur", [VARYING, Disk(radius=2)])
def test_neither_a_batch_nor_the_next_picture_inherits_what_belongs_to_this_one(app, estimator, blur):
    app.drop(app.photograph())
    app.state.change(lambda setup: setup.edited(psf=blur, crop=(8, 8, 64, 64), mask=Bitmap.of(np.tri(9))))
    app.do("batch")
    dialog, other = app.dialog(), app.photograph("other.png", 48)
    dialog.add([other])
    dialog.blur.setCurrentIndex(dialog.blur.count() - 1)
    app.click(dialog.go)
    used = load_recipe(app.folder / "deblurred" / "other.png")
    assert (used.crop, used.mask, used.psf.kind) == (None, None, "motion" if blur is VARYING else "disk")
    dialog.reject()
    app.drop(other)
    assert (app.state.setup.recipe.psf, app.state.setup.recipe.changes()) == (Unknown(), {})


def test_exporting_the_simulated_image_does_not_count_as_exporting_the_picture(app):
    app.drop(app.photograph(), app.photograph("other.png"))
    app.click(app.side.image.way_in.buttons["simulate"])
    app.do("export input")
    app.dialog().chosen.emit(app.folder / "blurred.png", "", 95)
    app.dialog().reject()
    app.settle()
    assert (app.folder / "blurred.png").exists()
    assert app.state.filmstrip.current.pending


def test_a_masked_run_says_so_and_its_thumbnail_shows_what_it_changed(app):
    pixels = np.full((100, 400), 0.5)
    noise = np.random.default_rng(0).random(pixels.shape) - 0.5
    pixels[:, :150] += 0.8 * noise[:, :150]
    pixels[:, 250:] += 0.2 * noise[:, 250:]
    app.drop(app.file("halves.png", pixels, depth="8"))
    app.state.change(lambda setup: setup.edited(psf=Disk(radius=1), clean=False, guard=False, sigma=0.005))
    app.do("run")
    assert "masked" not in app.image_view.panes[-1].detail
    app.state.edit("mask", Bitmap.of(np.array([[0, 1]])))
    app.do("run")
    assert app.image_view.panes[-1].detail.endswith("masked")
    app.state.edit("sigma", 0.05)
    app.do("run")
    sharper, smoother = (
        app.samples(app.window.table.topLevelItem(n).icon(0).pixmap(88, 60).toImage())[:, 14:] for n in (1, 2)
    )
    assert sharper.std() > smoother.std()
