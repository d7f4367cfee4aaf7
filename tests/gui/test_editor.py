"""Photo as an editor: steering the blur, retouching, regions, notes and its menus."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QLabel, QWidget

from deblur_app.engine.photo.constants import USUAL_PSF_ERROR
from deblur_app.engine.psf.models import Disk, FreeForm, Motion
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture
from deblur_app.gui.widgets.icons import icon
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe, save_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import estimate
from deblur_app.workflow.session.samples import SAMPLES


@pytest.fixture
def deblurred(app, estimator):
    app.do("photo")
    app.drop(app.photograph())
    app.state.edit("guard", False)
    app.click(app.photo.deblur)
    return app


def drag(app, *points):
    app.drag(app.image_view, *(app.place(x, y) for x, y in points))


def shown(app):
    return app.image_view.renderings["preview"].values.read(np.s_[0:96, 0:112])


def status(app):
    return app.window.status.message.text()


def activate(app):
    with app.qtbot.waitActive(app.window):
        app.window.activateWindow()


def test_amount_shows_at_once_resets_on_a_double_click_and_is_exported(deblurred):
    app, (run,), row = deblurred, deblurred.runs, deblurred.photo.picture_sliders.rows["amount"]
    row.slider.setValue(8)
    app.end_event()
    assert (row.value.text(), app.photo.export.isEnabled()) == ("40 %", True)
    app.settle()
    expected = 0.6 * app.state.source.picture.pixels + 0.4 * run.result.pixels
    np.testing.assert_allclose(shown(app), expected, atol=1e-6)
    path = app.export("out.png")
    np.testing.assert_allclose(read_picture(path).pixels, expected.clip(0, 1), atol=0.002)
    assert (app.runs, load_recipe(path).amount) == ([run], 0.4)
    app.qtbot.mouseDClick(row.slider, Qt.MouseButton.LeftButton)
    assert (row.value.text(), app.state.setup.recipe.amount) == ("100 %", 1)


def test_the_kind_and_size_start_from_the_estimate(deblurred, estimator):
    app, controls = deblurred, deblurred.photo.blur
    assert (controls.kind.currentData(), controls.sizes["length"].isVisible()) == ("auto", False)
    app.choose(controls.kind, "motion")
    assert [controls.sizes[name].value.text() for name in ("length", "angle")] == ["5 px", "30°"]
    found = app.state.setup.blur
    controls.sizes["length"].slider.setValue(13)
    app.settle()
    assert app.runs[0].recipe.psf == Motion(length=6.5, angle=30)
    app.qtbot.mouseDClick(controls.sizes["length"].slider, Qt.MouseButton.LeftButton)
    assert app.state.setup.blur == found
    app.choose(controls.kind, "disk")
    assert (app.runs[0].recipe.psf, controls.sizes["radius"].value.text()) == (Disk(radius=2), "4 px")
    app.choose(controls.kind, "auto")
    assert (app.runs[0].recipe.psf, controls.kind.currentData(), len(estimator.requests)) == (
        found,
        "auto",
        1,
    )
    for kind in ("shake", "depth"):
        app.choose(controls.kind, kind)
        assert estimator.requests[-1].model == kind


def test_a_drag_along_a_streak_sets_the_motion(deblurred):
    deblurred.do("streak")
    drag(deblurred, (40, 50), (46, 44))
    assert (deblurred.runs[0].recipe.psf, deblurred.controllers.tools.tool) == (
        Motion(length=8.5, angle=45),
        "pan",
    )


def test_the_sliders_keep_their_places_after_a_new_estimate(deblurred, estimator):
    app, sliders = deblurred, deblurred.photo.sliders
    app.wait(lambda: app.controllers.meter.sigma)
    for name in ("ripple", "grain"):
        sliders[name].setValue(10)
    app.settle()
    estimator.answer = lambda _: Disk(radius=4, findings=FoundSettings(psf_error=0.5))
    app.do("look again")
    app.wait(lambda: app.controllers.meter.sigma)
    assert (app.state.setup.blur.radius, sliders["ripple"].value(), sliders["grain"].value()) == (4, 10, 10)


def test_two_quick_presses_move_on_by_two_candidates(deblurred):
    app = deblurred
    app.state.edit("sigma", 0.02)  # so that each pick has to measure the noise first
    app.controllers.estimator.offer([app.state.setup.blur, Disk(radius=1), Disk(radius=2)])
    app.settle()
    app.do("next candidate", "next candidate", settle=False)
    app.settle()
    assert app.state.setup.blur == Disk(radius=2)


def test_retouching_paints_the_result_out_and_in_softly_without_a_new_run(deblurred, estimator):
    app, (run,), original = deblurred, deblurred.runs, deblurred.state.source.picture.pixels
    app.do("retouch")
    app.window.tool_strip.brush_width.setValue(round(30 * app.image_view.view.zoom))
    drag(app, (30, 40), (50, 40), (70, 40))
    assert [pane.title for pane in app.image_view.panes] == ["Before", "After"]
    np.testing.assert_array_equal(shown(app)[37:43, 30:70], original[37:43, 30:70])
    np.testing.assert_array_equal(shown(app)[56:], run.result.pixels[56:])
    assert (np.diff(app.state.setup.recipe.painted.array()[47:54, 50].astype(int)) > 0).all()
    app.click(app.window.tool_strip.directions["retouch"].buttons["add"])
    drag(app, (50, 40))
    assert shown(app)[40, 50] == run.result.pixels[40, 50]
    app.do("invert retouching")
    np.testing.assert_array_equal(shown(app)[56:], original[56:])
    app.do("undo", "undo", "undo")
    assert (app.state.setup.recipe.painted, app.runs, len(estimator.requests)) == (None, [run], 1)


def test_each_region_gets_its_own_blur_and_the_export_repeats_the_screen(deblurred, estimator):
    app, (run,), strip = deblurred, deblurred.runs, deblurred.window.tool_strip
    app.do("regions")
    app.click(strip.shape.buttons["box"])
    drag(app, (4.5, 4.5), (49.5, 59.5))
    app.do("new region")
    drag(app, (60.5, 30.5), (105.5, 90.5))
    assert (len(estimator.requests), app.photo.export.isEnabled()) == (1, False)
    app.click(strip.done)
    app.choose(app.photo.blur.kind, "disk")
    app.photo.region_sliders.feather.slider.setValue(8)
    app.settle()
    first, second = app.state.setup.recipe.regions
    assert (first.psf.kind, second.psf.kind, second.feather, len(estimator.requests)) == (
        "motion",
        "disk",
        8,
        3,
    )
    changed = shown(app) != run.result.pixels
    assert (changed[40:80, 70:95].mean() > 0.9, changed[:, 50:60].any(), app.runs) == (True, False, [run])
    app.state.edit("crop", (20, 55, 60, 40))
    app.settle()
    again = load_recipe(app.export("out.png"))
    assert again.regions == (second,)
    inside = np.s_[20:80, 55:95]
    np.testing.assert_array_equal(
        Restoration(app.state.source.picture, again).run().pixels[inside], shown(app)[inside]
    )
    app.do("remove region")
    assert app.state.setup.recipe.regions == (first,)


def test_a_click_selects_a_subject_by_its_edges(app, estimator):
    subject = np.hypot(*np.ogrid[-40:56, -70:42]) < 22
    pixels = np.where(subject[..., None], (0.8, 0.3, 0.2), (0.3, 0.5, 0.6))
    app.do("photo")
    app.drop(app.file("ball.png", pixels + np.random.default_rng(0).normal(0, 0.03, pixels.shape), depth="8"))
    app.do("regions")
    drag(app, (60, 45))
    (region,) = app.state.setup.recipe.regions
    found = region.mask.array() > 0
    assert ((found & subject).sum() / (found | subject).sum() > 0.9, region.feather > 0) == (True, True)
    app.do("put down")
    assert app.controllers.finished()
    app.do("undo", "undo")
    assert app.state.setup.recipe.regions == ()


def test_a_picture_without_a_blur_offers_regions(app, estimator):
    estimator.answer = lambda _: FreeForm.of([[1]])
    app.do("photo")
    app.drop(app.photograph())
    app.do("run")
    app.click(app.window.notice.buttons[0])
    drag(app, (56, 48))
    assert (len(app.state.setup.recipe.regions), app.notice) == (1, "")


@pytest.mark.parametrize("verdict", ["doubtful", "unimproved", "sharp"])
def test_a_note_that_advises_marking_a_part_names_and_offers_regions(app, monkeypatch, verdict):
    blur = Motion(length=5, angle=30, findings=FoundSettings(psf_error=0.3))
    found = estimate.Estimate(blur, (estimate._NOTES[verdict],), 1.0, ())
    monkeypatch.setattr(estimate, "estimates", lambda *_: iter([found]))
    app.do("photo")
    app.drop(app.photograph())
    app.state.edit("guard", False)
    app.do("run")
    assert ("with Regions" in app.notice, "--" in app.notice) == (True, False)
    app.click(app.window.notice.buttons[0])
    assert app.controllers.tools.tool == "select"


def test_the_status_line_does_not_call_a_poor_blur_sharpened(app):
    scene = Picture(SAMPLES["coffee"].scene().pixels[60:220, 170:330, 1])
    app.do("photo")
    app.drop(
        app.file(
            "cup.png", degrade(scene, Disk(radius=5), Degradation(noise=0.004)).picture.pixels, depth="8"
        )
    )
    app.state.change(lambda setup: setup.edited(psf=Disk(radius=5), guard=False))
    app.do("side", "run")
    assert status(app).startswith("Sharpened.")
    assert "line" not in status(app)
    app.state.edit("psf", Disk(radius=8))
    app.settle()
    assert status(app).startswith("Could not improve this.")
    app.state.edit("psf", FreeForm.of([[1]]).replace(findings=FoundSettings(psf_error=0, verdict="sharp")))
    app.settle()
    assert status(app).startswith("Already sharp.")


def test_pixels_that_were_set_aside_are_shown_and_taken_in_from_the_note(app, estimator):
    pixels = np.pad(read_picture(app.photograph()).pixels, ((14, 14), (0, 0)))
    app.do("photo")
    app.drop(app.file("bars.png", pixels, depth="8"))
    app.state.edit("guard", False)
    app.do("run")
    show, overrule = app.window.notice.buttons
    app.click(show)
    assert app.painted(20, 5).red() > app.painted(20, 5).green() + 40
    assert app.painted(20, 60).red() == app.painted(20, 60).green()
    app.click(overrule)
    assert (app.notice, app.image_view.overlays, app.runs[0].result.pixels[:14].any()) == ("", [], True)


def test_the_guards_note_names_no_flag_and_can_be_overruled(app):
    app.do("photo")
    app.drop(app.photograph())
    app.state.edit("psf", Disk(radius=6, findings=FoundSettings(psf_error=0.1)))
    app.do("run")
    assert "--no-guard" in app.runs[0].result.notes[-1]
    assert app.notice.endswith("turn the check off.")
    app.click(app.window.notice.buttons[-1])
    assert app.runs[0].result.share_kept == 1


def test_the_contrast_on_screen_is_exported_unless_that_is_unticked(deblurred):
    app, pixels = deblurred, deblurred.runs[0].result.pixels
    app.do("contrast")
    app.type(app.window.contrast.limits["white"], "50%")
    np.testing.assert_allclose(
        read_picture(app.export("bright.png")).pixels, (2 * pixels).clip(0, 1), atol=0.003
    )
    app.do("export")
    app.dialog().contrast.setChecked(False)
    app.settle()
    assert "is not applied" in app.dialog().losses.text()
    app.type(app.dialog().path, "plain.png")
    np.testing.assert_allclose(read_picture(app.folder / "plain.png").pixels, pixels.clip(0, 1), atol=0.002)


def test_export_works_from_a_number_field_and_enter_confirms_a_crop(deblurred):
    app, field = deblurred, deblurred.window.contrast.limits["white"]
    activate(app)
    app.do("crop")
    drag(app, (10.5, 10.5), (79.5, 69.5))
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Return)
    assert (app.controllers.tools.tool, app.image_view.visible_region()) == ("pan", np.s_[10:70, 10:80])
    app.do("contrast")
    field.setFocus()
    app.qtbot.keyClick(field, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    assert app.dialog().windowTitle() == "Export image"


def test_export_takes_the_number_that_is_being_typed(deblurred):
    app, field = deblurred, deblurred.window.contrast.limits["white"]
    activate(app)
    app.do("contrast")
    field.setFocus()
    field.selectAll()
    app.qtbot.keyClicks(field, "50%")
    app.qtbot.keyClick(field, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    app.type(app.dialog().path, str(path := app.folder / "bright.png"))
    expected = (2 * app.runs[0].result.pixels).clip(0, 1)
    np.testing.assert_allclose(read_picture(path).pixels, expected, atol=0.003)


@pytest.mark.parametrize("tool", ["retouch", "regions"])
def test_enter_applies_a_box_of_the_keyboard_or_else_finishes_the_tool(deblurred, tool):
    app, tools, before = deblurred, deblurred.controllers.tools, deblurred.state.setup
    app.do(tool)
    tools.use_shape("box")
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Return)
    app.settle()
    app.do("contrast")
    (field := app.window.contrast.limits["white"]).setFocus()
    app.type(field, "90%")
    app.image_view.setFocus()
    assert (tools.in_hand, app.state.setup == before) == (True, False)
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Return)
    app.settle()
    assert not tools.in_hand


@pytest.mark.parametrize(("verdict", "kept"), [("found", True), ("doubtful", False)])
def test_a_blur_set_by_hand_stays_in_the_light_that_a_good_estimate_found(app, estimator, verdict, kept):
    findings = FoundSettings(psf_error=0.3, linearize=True, verdict=verdict)
    estimator.answer = lambda _: Motion(length=5, angle=30, findings=findings)
    app.do("photo")
    app.drop(app.photograph())
    app.do("run")
    controls = app.photo.blur
    app.choose(controls.kind, "motion")
    for half_pixels in (11, 12):
        controls.sizes["length"].slider.setValue(half_pixels)
        app.settle()
    used = app.runs[0].used
    assert (used.psf.length, used.linearize, used.psf_error) == (6, kept, USUAL_PSF_ERROR)
    app.do("save recipe", path=app.folder / "mine.json")
    app.do("load recipe", path=app.folder / "mine.json")
    assert controls.kind.currentData() == "motion"


def test_photo_has_none_of_labs_words(deblurred):
    def texts(menu):
        for action in menu.actions():
            yield action.text().replace("&", "")
            yield from texts(action.menu()) if action.menu() else ()

    app = deblurred
    app.do("draw", "estimate point")
    seen = [
        one.text()
        for kind in (QLabel, QAbstractButton)
        for one in app.window.findChildren(kind)
        if one.isVisible()
    ]
    tips = [one.toolTip() for one in app.window.findChildren(QWidget) if one.isVisible()]
    words = " ".join([*texts(app.window.menuBar()), *seen, *tips])
    assert [word for word in ("PSF", "iterate", "autoconvolution", "weights", "Run") if word in words] == []
    strip = app.window.tool_strip
    assert (strip.cancel.isVisible(), strip.done.isVisible()) == (True, False)
    assert strip.cancel.icon().cacheKey() == icon("x").cacheKey()
    app.do("lab")
    assert "Keep this iterate" in texts(app.window.menuBar())


def test_a_recipes_crop_is_announced_and_can_be_removed(deblurred):
    app = deblurred
    save_recipe(app.folder / "other.json", Recipe(psf=Disk(radius=1), crop=(4, 6, 40, 50)))
    app.do("load recipe", path=app.folder / "other.json")
    assert "crops the picture to 50 × 40" in app.notice
    assert "--" not in app.notice
    app.click(app.window.notice.buttons[0])
    assert app.state.setup.recipe.crop is None


def test_a_recipe_loads_without_a_crop_that_does_not_fit(deblurred):
    app = deblurred
    save_recipe(app.folder / "other.json", Recipe(psf=Disk(radius=1), crop=(4, 6, 40, 500), amount=0.5))
    app.do("load recipe", path=app.folder / "other.json")
    recipe = app.state.setup.recipe
    assert (recipe.psf, recipe.amount, recipe.crop) == (Disk(radius=1), 0.5, None)
    assert app.notice.startswith("The recipe's crop does not fit this picture, so it was left out.")


def test_the_first_sample_shows_its_face_after_the_line_and_closes_unasked(app):
    app.new_window()
    app.window.start(None)
    app.settle()
    app.state.change(lambda setup: setup.edited(stop="fixed", max_iterations=1, clean=False))
    app.click(app.photo.deblur)
    assert app.image_view.clips()[1].left() < app.place(150, 100).x()
    assert (app.window.close(), app.asked) == (True, [])
