"""The Photo layout: Deblur, its plain controls, "Not right?", the filmstrip and progress."""

import math
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QScrollArea, QToolButton
from scipy import ndimage

from deblur_app.engine.photo import tiling
from deblur_app.engine.psf.models import Disk, Motion, Unknown
from deblur_app.files.reading import read_picture
from deblur_app.gui.file_actions import exports
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session import solving


@pytest.fixture
def deblurred(app, estimator):
    app.do("photo")
    app.drop(app.photograph())
    app.click(app.photo.deblur)
    return app


def warning(app):
    return app.image_view.panes[-1].warning


def test_drop_deblur_export_gives_the_automatic_result(app):
    app.new_window()
    app.drop(path := app.photograph())
    assert app.photo.isVisible()
    assert not app.photo.export.isEnabled()
    app.click(app.photo.deblur)
    assert [pane.title for pane in app.image_view.panes] == ["Before", "After"]
    assert app.image_view.wipes == [0.5]
    assert app.image_view.width() * app.image_view.height() > 0.6 * app.window.width() * app.window.height()
    app.click(app.photo.export)
    app.click(app.dialog().go)
    expected = Restoration(read_picture(path), Recipe(psf=Unknown())).run().pixels
    np.testing.assert_allclose(
        read_picture(app.folder / "shaken-deblurred.png").pixels, expected.clip(0, 1), atol=0.002
    )


def test_the_first_start_shows_photo_ready_to_deblur(app):
    app.new_window()
    assert not app.places.settings.exists()
    assert app.photo.isVisible()
    app.window.start(None)
    app.settle()
    assert app.photo.deblur.isVisible()
    assert app.photo.deblur.isEnabled()


def test_the_layout_is_remembered_but_simulations_and_comparisons_show_lab(app):
    app.open_blurred()
    assert app.side.isVisible()
    app.click(app.window.side.switch["photo"])
    app.do("sample phantom")
    assert app.side.isVisible()
    app.drop(app.photograph())
    assert app.photo.isVisible()
    app.state.edit("psf", Disk(radius=1))
    app.do("compare")
    assert app.window.table.isVisible()
    app.window.close()
    app.new_window()
    assert app.photo.isVisible()
    assert not app.window.table.isVisible()


def test_a_control_shows_a_draft_and_then_replaces_the_result(deblurred):
    app, (first,), seen = deblurred, deblurred.runs, []
    app.controllers.area.rendered.connect(lambda: seen.append(app.image_view.renderings["preview"].pane))
    app.photo.sliders["sharpness"].setValue(-15)
    app.end_event()
    assert not app.photo.export.isEnabled()
    app.settle()
    assert any(pane.layer.patches and pane.warning == "Updating…" for pane in seen)
    assert all(pane.layer.base is first.result.pixels for pane in seen if pane.layer.patches)
    (run,) = app.runs
    assert (run.recipe.sharpness, warning(app), app.state.draft) == (-0.75, "", ())
    assert app.image_view.renderings["preview"].pane.layer.base is run.result.pixels
    app.do("undo")
    np.testing.assert_array_equal(app.runs[0].result.pixels, first.result.pixels)


@pytest.mark.parametrize("stopped", [False, True])
def test_a_large_picture_shows_the_part_in_view_before_any_tile(app, estimator, monkeypatch, stopped):
    gate, tiles = threading.Event(), tiling.tiles
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000)
    monkeypatch.setattr(tiling, "tiles", lambda *shapes: gate.wait() and tiles(*shapes))
    app.do("photo")
    app.drop(app.file("wide.png", np.tile(read_picture(app.photograph()).pixels, (1, 12)), depth="8"))
    app.image_view.zoom_to(8, QPointF(0, 0))
    app.settle()
    seen = app.controllers.visible_region()
    app.click(app.photo.deblur, settle=False)
    app.wait(lambda: "preview" in app.image_view.renderings)
    draft = app.image_view.renderings["preview"].pane.layer
    if stopped:
        app.click(app.photo.deblur, settle=False)
    gate.set()
    app.settle()
    assert (len(app.runs), app.state.draft) == (not stopped, ())
    blurred = app.state.source.picture.pixels[seen]
    for run in app.runs:
        final = run.result.pixels[seen]
        assert np.std(draft.read(seen) - final) < 0.5 * np.std(blurred - final)


def test_a_result_that_was_left_behind_is_marked_and_stays(deblurred):
    app, (first,) = deblurred, deblurred.runs
    app.photo.sliders["ripple"].setValue(10)
    app.click(app.photo.deblur)  # which is Stop
    assert (app.runs, warning(app)) == ([first], "Settings changed since this result")
    app.do("lab")
    assert "Settings changed" in warning(app)
    app.do("undo")
    assert not warning(app)


def test_runs_from_lab_outlive_those_of_photo(app):
    app.open_blurred()
    app.do("run", "photo")
    for place in (5, 10):
        app.photo.sliders["sharpness"].setValue(place)
        app.settle()
    assert [run.recipe.sharpness for run in app.runs] == [0, 0.5]


def test_less_grain_gives_less_grain_and_less_ripple_less_ripple(app):
    sharp = np.where(np.arange(128) < 64, 0.25, 0.75) * np.ones((96, 1))
    sharp[20:76, 90:110] = 0.3
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 0.04, sharp.shape), 0.7)
    app.do("photo")
    app.drop(app.file("edge.png", ndimage.convolve(sharp, Disk(radius=3).kernel()) + noise, depth="8"))
    app.state.change(lambda setup: setup.edited(psf=Disk(radius=4), guard=False, clean=False))
    app.click(app.photo.deblur)

    def roughness(slider, place):
        slider.setValue(place)
        app.settle()
        assert slider.value() == place
        pixels = app.runs[0].result.pixels
        return pixels[:, 5:40].std(), np.abs(np.diff(pixels[:, 45:85].mean(axis=0))).sum()

    grain, ripple = roughness(app.photo.sliders["grain"], 0)
    assert roughness(app.photo.sliders["grain"], 12)[0] < 0.8 * grain
    assert roughness(app.photo.sliders["grain"], 0) == (grain, ripple)
    assert roughness(app.photo.sliders["ripple"], 16)[1] < ripple


def test_holding_the_key_or_the_button_shows_the_original(deblurred):
    app, button = deblurred, deblurred.window.view_bars["photo"].buttons["original"]
    change = np.abs(app.runs[0].result.pixels - app.state.source.picture.pixels)[:, 70:]
    y, x = np.unravel_index(change.argmax(), change.shape)
    after, before = app.painted(70 + x, y).red(), app.on_screen("input")[y, 70 + x, 0]
    assert after != before
    for press, release, *how in (
        (app.qtbot.keyPress, app.qtbot.keyRelease, app.photo.sliders["sharpness"], Qt.Key.Key_B),
        (app.qtbot.mousePress, app.qtbot.mouseRelease, button, Qt.MouseButton.LeftButton),
    ):
        press(*how)
        assert app.painted(70 + x, y).red() == before
        release(*how)
        assert app.painted(70 + x, y).red() == after


def test_the_navigator_comes_with_the_zoom_and_moves_the_view(app):
    app.do("photo")
    app.drop(app.file("wide.png", np.random.default_rng(0).random((1200, 2400)), depth="8"))
    assert app.image_view.navigator() is None
    app.click(app.window.view_bars["photo"].buttons["actual size"])
    small, view = app.image_view.navigator().rectangle, app.image_view.view
    app.drag(app.image_view, small.topLeft() + QPointF(0.7 * small.width(), 0.4 * small.height()))
    assert (view.scale, view.x, view.y) == pytest.approx((1, 1680, 480), abs=20)


def test_not_right_steps_through_captioned_candidates_in_the_main_view(deblurred):
    app = deblurred
    app.state.edit("guard", False)  # a trial is not checked
    app.settle()
    first = app.state.setup
    with app.qtbot.waitActive(app.window):
        app.window.activateWindow()
    app.image_view.zoom_to(16)
    app.do("not right")
    choices, view = app.photo.alternatives.choices, app.image_view
    assert [one.caption.text() for one in choices] == [
        "Straight motion, 5 pixels long",
        "Out of focus, 4 pixels wide",
    ]
    assert (view.view.scale, view.clips()[0].width()) == (16, 0)
    app.qtbot.keyClick(view, Qt.Key.Key_Right)
    after = app.controllers.area.panes()[1]
    assert after.detail == "Choice 2 of 2: Out of focus, 4 pixels wide"
    at_once = after.layer.read(seen := view.visible_region())
    app.settle()
    (run,) = app.runs
    assert (run.recipe.psf, [one.isChecked() for one in choices]) == (Disk(radius=2), [False, True])
    assert np.std(at_once - run.result.pixels[seen]) < 0.5 * np.std(at_once - after.layer.base[seen])
    for key in (Qt.Key.Key_Left, Qt.Key.Key_Left, Qt.Key.Key_Escape):
        app.qtbot.keyClick(view, key)
    app.settle()
    assert (app.state.setup.blur, view.clips()[0].width() > 0) == (Disk(radius=2), True)
    app.do("undo")
    assert app.state.setup == first


@pytest.mark.parametrize("by_menu", [False, True])
def test_the_sliders_keep_their_places_for_another_blur(deblurred, monkeypatch, by_menu):
    app, photo, seen = deblurred, deblurred.photo, set()
    app.wait(lambda: app.controllers.meter.sigma)
    noise, measure = app.controllers.meter.sigma, solving.estimated_noise
    rival = Disk(radius=2).replace(findings={"psf_error": 0.1})
    monkeypatch.setattr(
        solving, "estimated_noise", lambda *given: 3 * noise if given[1].psf == rival else measure(*given)
    )
    photo.sliders["ripple"].setValue(10)
    photo.sliders["grain"].setValue(10)
    photo.not_right.trigger()
    app.controllers.estimator.offer([app.state.setup.blur, rival])
    app.settle()
    before = app.state.setup
    app.window.commands.refreshed.connect(
        lambda: seen.add((photo.sliders["ripple"].value(), photo.sliders["grain"].value()))
    )
    app.do("next candidate") if by_menu else app.click(photo.alternatives.choices[1])
    (run,) = app.runs
    assert (run.recipe.psf, run.recipe.psf_error) == (rival, 0.45)
    assert run.recipe.sigma == pytest.approx(3 * before.recipe.sigma, rel=1e-3)
    app.do("undo")
    assert (app.state.setup, seen) == (before, {(10, 10)})


def test_not_right_keeps_the_controls_in_view(deblurred):
    app = deblurred
    app.window.resize(1100, 600)
    app.photo.not_right.trigger()
    rivals = [Motion(length=1.1, angle=0), Disk(radius=7), Motion(length=5.5, angle=28)]
    app.controllers.estimator.offer([app.state.setup.blur, *rivals])
    app.settle()
    assert [button.isVisible() for button in app.photo.alternatives.choices] == [True] * 4
    app.photo.findChild(QScrollArea).ensureWidgetVisible(app.photo.alternatives.findChildren(QToolButton)[4])
    assert (
        app.photo.sliders["sharpness"].visibleRegion().boundingRect() == app.photo.sliders["sharpness"].rect()
    )


@pytest.mark.parametrize("height", [690, 1000])
def test_four_candidates_leave_every_remedy_in_view(app, estimator, height):
    app.do("photo")
    app.drop(app.photograph(), app.photograph("other.png"))
    app.click(app.photo.deblur)
    app.window.resize(1366, height)
    app.photo.not_right.trigger()
    rivals = [Motion(length=5.5, angle=angle) for angle in (26, 30, 34)]
    app.controllers.estimator.offer([app.state.setup.blur, *rivals])
    app.settle()
    app.settle()
    buttons = [button for button in app.photo.alternatives.findChildren(QToolButton) if button.isVisible()]
    assert len(buttons) == 8
    assert all(button.visibleRegion().boundingRect() == button.rect() for button in buttons)


def test_f3_and_f4_switch_the_layout_wherever_the_focus_is(app):
    app.open_blurred()
    with app.qtbot.waitActive(app.window):
        app.window.activateWindow()
    for widget, key, photo in (
        (app.side.method.penalty, Qt.Key.Key_F3, True),
        (app.photo.sliders["sharpness"], Qt.Key.Key_F4, False),
        (app.image_view, Qt.Key.Key_F3, True),
        (app.image_view, Qt.Key.Key_F4, False),
    ):
        widget.setFocus()
        app.qtbot.keyClick(widget, key)
        assert (app.photo.isVisible(), app.side.isVisible()) == (photo, not photo)


def test_a_filmstrip_finds_each_blur_keeps_each_setting_and_exports_all(app, estimator):
    estimator.answer = lambda picture: Motion(length=len(picture.pixels) / 16, angle=30)
    (app.folder / "bad.png").write_text("no image")
    app.drop(app.folder / "bad.png", app.photograph("a.png", 80), app.photograph("b.png", 96))
    strip = app.window.filmstrip

    def conditions():
        return [strip.item(row).text().splitlines()[1] for row in range(3)]

    assert (app.state.source.name, app.photo.deblur.text()) == ("a.png", "Deblur all")
    app.click(app.photo.deblur)
    assert conditions() == ["Failed", "Deblurred", "Blur found"]
    app.photo.sliders["sharpness"].setValue(10)
    app.settle()
    first = app.runs[0].result
    for row, length, sharpness in ((2, 6, 0), (1, 5, 0.5)):
        app.drag(strip.viewport(), strip.visualItemRect(strip.item(row)).center())
        assert (app.runs[0].recipe.psf.length, app.runs[0].recipe.sharpness) == (length, sharpness)
    assert (app.runs[0].result, len(estimator.requests), app.asked) == (first, 2, [])
    assert conditions() == ["Failed", "Deblurred", "Not improved"]
    app.click(app.photo.export_all)
    app.click(app.dialog().go)  # the guard leaves b alone, since its blur is too long
    assert app.dialog().summary.text() == (
        "2 restored, 0 skipped, 1 failed. Of the restored pictures, 1 was left unchanged."
    )
    assert app.dialog().files.topLevelItem(2).text(1) == "Unchanged"
    saved = [load_recipe(app.folder / "deblurred" / name) for name in ("a.png", "b.png")]
    assert [(recipe.psf.length, recipe.sharpness) for recipe in saved] == [(5, 0.5), (6, 0)]
    assert conditions() == ["Failed", "✓ Exported", "✓ Exported"]
    app.dialog().reject()
    app.drop(app.folder / "a.png")
    assert not strip.isVisible()


def test_export_all_compresses_nothing_twice_and_shows_all_its_details(app, estimator):
    app.do("photo")
    app.drop(*map(app.photograph, ("a.jpg", "b.tif", "c.jpg", "c.png", "C.png")))
    app.click(app.photo.export_all)
    app.click(app.dialog().go)
    assert sorted(path.name for path in (app.folder / "deblurred").iterdir()) == ["a.png", "b.tif", "c.jpg"]
    files = app.dialog().files
    clash = files.topLevelItem(4)
    assert "would both be saved as" in clash.text(2)
    lines = math.ceil(files.fontMetrics().horizontalAdvance(clash.text(2)) / files.columnWidth(2))
    assert lines > 1
    assert files.visualItemRect(clash).height() >= lines * files.fontMetrics().height()


def test_a_filmstrips_picture_is_safe_while_a_session_holds_it(app):
    app.drop(app.photograph("a.png"), app.photograph("b.png"))
    app.do("lab")
    entries = app.state.filmstrip.entries
    for entry in entries:
        app.controllers.opener.open_entry(entry)
        app.settle()
        app.state.edit("psf", Disk(radius=2))
        app.do("save", path=app.folder / f"{entry.path.stem}.deblur")
    assert [entry.pending for entry in entries] == [False, False]
    app.state.edit("sharpness", 0.5)
    assert [entry.pending for entry in entries] == [False, True]
    app.answers.append("Replace")
    app.do("save as", path=app.folder / "a.deblur")
    assert [entry.pending for entry in entries] == [True, False]
    app.answers.append("Cancel")
    assert not app.window.close()
    assert "1 of the filmstrip's" in app.asked[-1]


@pytest.mark.parametrize("tiled", [False, True])
def test_progress_only_rises_and_speaks_plainly(app, monkeypatch, tiled):
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000 if tiled else 10**6)
    app.open_blurred()
    seen = []
    app.on_update(lambda _: seen.append(app.controllers.activity()))
    app.do("photo", "run")
    shares, stages = [one.share for one in seen], {one.stage for one in seen}
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < 0.9 < shares[-1] <= 1
    assert {"Sharpening", "Cleaning up ripples and grain"} <= stages
    assert ("Sharpening the whole picture" in stages) == tiled
    assert not app.window.status.progress.isVisible()


def test_a_stopped_export_leaves_the_old_file_and_no_litter(deblurred, monkeypatch):
    app, gate, export_image = deblurred, threading.Event(), exports.export_image
    monkeypatch.setattr(exports, "export_image", lambda *a, **k: gate.wait() and export_image(*a, **k))
    (old := app.folder / "shaken-deblurred.png").write_text("old")
    app.do("export")
    app.answers.append("Replace")
    app.click(app.dialog().go, settle=False)
    status = app.window.status
    shown = status.stage.text(), status.progress.isVisible()
    app.click(status.stop, settle=False)
    gate.set()
    app.settle()
    assert shown == ("Exporting shaken-deblurred.png", True)
    assert (old.read_text(), status.message.text(), list(app.folder.glob(".*"))) == ("old", "Stopped.", [])
