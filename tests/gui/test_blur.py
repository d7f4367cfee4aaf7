"""Choosing, drawing, loading and estimating the PSF."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from deblur_app.engine.psf.models import CameraShake, Disk, FreeForm, Gaussian, Unknown
from deblur_app.files.psf.psf_files import read_psf


def on_pad(pad, row, column):
    square = pad._square()
    return square.topLeft() + QPointF(column + 0.5, row + 0.5) * (square.width() / len(pad.weights))


def test_models_keep_their_values_and_an_oversized_one_is_refused(app):
    app.open_blurred()
    blur = app.side.blur
    app.choose(blur.kind, "motion")
    app.type(blur.forms["motion"].controls["length"], "9")
    assert (blur.picture.image.width(), blur.picture.image.height()) == (9, 1)
    app.type(blur.forms["motion"].controls["length"], "300")
    assert "larger than the image" in app.notice
    assert blur.forms["motion"].controls["length"].text() == "9"
    app.choose(blur.kind, "disk")
    assert (app.state.setup.blur, app.notice) == (Disk(radius=2), "")


def test_drawing_a_shake_path_erasing_and_undoing(app):
    app.open_blurred()
    app.do("draw")
    editor = app.window.side.editor
    pad = editor.pad
    app.click(editor.go)
    assert "empty" in editor.problem.text()
    app.drag(pad, *(on_pad(pad, 5, column) for column in range(4, 13)))
    drawn = pad.weights
    assert drawn[5, 4:12].min() > 0.5
    app.click(editor.tools.buttons["eraser"])
    app.drag(pad, on_pad(pad, 2, 8), on_pad(pad, 9, 8))
    assert pad.weights[5, 8] == 0
    app.click(editor.undo)
    assert pad.weights is drawn
    app.click(editor.go)
    kernel = app.state.setup.blur.kernel()
    assert kernel[len(kernel) // 2].sum() > 0.9
    assert max(kernel.shape) <= 13
    app.do("run")
    assert isinstance(app.runs[0].recipe.psf, FreeForm)


def test_drawing_starts_from_the_model(app):
    app.open_blurred()
    app.do("draw")
    editor = app.window.side.editor
    app.click(editor.tools.buttons["brush"])
    app.drag(editor.pad, on_pad(editor.pad, 3, 3))
    assert editor.pad.weights[3, 3] == 1
    app.click(editor.clear)
    assert not editor.pad.weights.any()
    app.click(editor.from_model)
    editor.side.setValue(21)
    app.click(editor.go)
    np.testing.assert_allclose(app.state.setup.blur.kernel(), Disk(radius=2).kernel())


def test_psf_files(app):
    app.open_blurred()
    bead = app.file("bead.npy", 0.2 + np.pad(Disk(radius=2).kernel(), 4))
    app.do("load psf", path=bead)
    assert app.state.setup.blur.kernel()[0, 0] == 0
    assert "background" in app.notice
    app.do("load bead", path=bead)
    kernel = app.state.setup.blur.kernel()
    assert (kernel[0, 0], app.notice) == (0, "")
    app.do("save psf", path=app.folder / "saved.csv")
    np.testing.assert_array_equal(read_psf(app.folder / "saved.csv"), kernel)
    app.do("load psf", path=app.file("empty.npy", np.zeros((3, 3))))
    assert "empty" in app.notice
    np.testing.assert_array_equal(app.state.setup.blur.kernel(), kernel)


def test_an_unknown_blur_is_estimated_and_lands_in_the_controls(app, estimator):
    app.open_blurred()
    app.choose(app.side.blur.kind, "auto")
    app.type(app.side.blur.forms["auto"].controls["size"], "11")
    assert app.side.run.text() == "Find blur and run"
    app.state.edit("guard", False)
    app.click(app.side.run)
    assert estimator.requests == [Unknown(size=11)]
    assert app.side.blur.forms["motion"].controls["angle"].text() == "30"
    assert (app.runs[0].used.psf_error, app.notice) == (0.3, "It is motion.")


def test_an_estimate_shows_its_kernel_and_stopping_keeps_it_without_a_run(app, estimator):
    estimator.endless = True
    app.open_blurred()
    app.choose(app.side.blur.kind, "auto")
    app.click(app.side.run, settle=False)
    app.wait(lambda: app.side.blur.picture.image)
    assert app.side.blur.picture.image.width() == 5
    app.click(app.side.run)
    assert (str(app.state.setup.blur), app.runs) == ("motion:5,30", [])


def test_the_candidates_come_in_turn_and_go_with_their_picture(app, estimator):
    app.open_blurred()
    app.do("estimate")
    for wanted in ("disk:2", "motion:5,30"):
        app.do("next candidate")
        assert str(app.state.setup.blur) == wanted
    app.do("open", path=app.file("other.npy", np.eye(40)))
    assert not app.controllers.estimator.candidates


def test_an_estimate_from_a_boxed_region(app, estimator):
    app.open_blurred()
    app.do("estimate region")
    app.drag(app.image_view, app.place(10.5, 20.5), app.place(49.5, 49.5))
    assert estimator.requests[0].region == (20, 10, 30, 40)
    assert (app.image_view.box, app.controllers.tools.tool) == (None, "pan")


def test_a_clicked_star_becomes_the_psf(app):
    sky, star = np.full((64, 80), 0.05), Gaussian(sigma=1.5).kernel()
    sky[15:26, 45:56] += 10 * star
    app.do("open", "estimate point", path=app.file("sky.npy", sky))
    app.drag(app.image_view, app.place(50.5, 20.5))
    assert app.state.setup.blur.kernel().max() == pytest.approx(star.max(), rel=0.2)


def test_the_real_estimator_serves_the_run_button(app):
    app.open_blurred()
    app.choose(app.side.blur.kind, "auto")
    app.click(app.side.run)
    assert app.runs[0].result.stop_reason == "auto"
    assert app.runs[0].recipe.psf == app.state.setup.blur


def test_a_blur_chosen_after_none_was_found_gets_the_usual_allowance(app):
    app.open_blurred()
    app.state.edit("psf", FreeForm.of([[1]]).replace(findings={"psf_error": 0}))
    assert app.state.setup.recipe.for_shape((9, 9)).psf_error == 0
    app.choose(app.side.blur.kind, "disk")
    assert app.state.setup.recipe.for_shape((9, 9)).psf_error == 0.17


def test_closing_the_drawing_hands_the_keyboard_to_the_picture(app):
    app.open_blurred()
    app.do("draw")
    app.click(app.window.side.editor.close_button)
    assert app.window.focusWidget() is app.image_view


def test_shake_with_roll_has_one_name_before_and_after_its_estimate(app):
    app.drop(app.photograph())
    model = app.side.blur.forms[app.side.blur.kind.currentData()].controls["model"]
    names = {model.itemText(model.findData("roll")), app.window.commands["estimate roll"].text()}
    assert {name.replace("&", "") for name in names} == {CameraShake.label}
