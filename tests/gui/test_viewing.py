"""Zoom, the ways of comparing, scrubbing and the live preview."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from deblur_app.files.display import to_display
from deblur_app.files.metadata import profiles
from deblur_app.files.reading import read_picture
from deblur_app.gui import theme
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.model.runs import IterateCache
from deblur_app.workflow.session.solving import previewed


def test_a_large_image_is_reduced_to_fit_but_true_at_100_percent(app):
    samples = np.random.default_rng(0).integers(0, 256, (1500, 2100))
    app.do("open", path=app.file("large.tif", samples / 255, depth="8"))
    assert app.on_screen("input").shape[1] <= app.image_view.width()
    app.do("actual size")
    middle = QPointF(app.image_view.rect().center())
    app.drag(app.image_view, middle, middle + QPointF(90, 40))
    assert (app.image_view.view.x, app.image_view.view.y) == (1050 - 90, 750 - 40)
    corner = app.place(900, 700).toPoint()
    screen = app.samples(app.image_view.grab().toImage())[corner.y() :, corner.x() :, 0]
    np.testing.assert_array_equal(screen[:50, :50], samples[700:750, 900:950])
    app.qtbot.mouseMove(app.image_view, corner)
    assert app.window.status.message.text().startswith("x 900  y 700")
    assert f"{samples[700, 900] / 255:.3g}" in app.window.status.message.text()


def test_colours_go_through_the_profile_and_bad_pixels_do_no_harm(app):
    grey = np.full((16, 16, 3), 0.2)
    linear = profiles.described(profiles.SRGB, 1.0, grey=False)
    app.do("open", path=app.file("linear.png", grey, depth="16", icc_profile=linear))
    assert app.on_screen("input")[0, 0, 0] == pytest.approx(124, abs=1)
    app.do("open", "profile", path=app.file("nan.npy", np.where(np.eye(16), 0.5, np.nan)))
    assert not app.on_screen("input")[0, 1:].any()


def test_a_wipe_is_dragged_between_two_pictures(app):
    sharp = app.open_blurred(reference=True)
    app.do("wipe", "zoom in", "fit")
    x, y = 55, int(np.abs(sharp - app.state.source.picture.pixels)[:, 55].argmax())
    assert app.painted(x, y).red() == app.on_screen("reference")[y, x, 0]
    app.drag(app.image_view, app.place(36, 10), app.place(68, 10))
    assert app.painted(x, y).red() == app.on_screen("input")[y, x, 0] != app.on_screen("reference")[y, x, 0]


def test_error_and_residual_maps(app):
    sharp = app.open_blurred(reference=True)
    app.do("run", "error")
    run, shown = app.runs[0], app.image_view.renderings
    np.testing.assert_allclose(shown[run].values.base, run.result.pixels - sharp, atol=1e-6)
    assert shown["input"].limit == shown[run].limit > 0
    assert shown["reference"].limit is None
    app.do("residual")
    assert np.nanstd(app.image_view.renderings[run].values.base) < 0.01
    assert app.image_view.renderings["input"].limit is None


def test_the_profile_crosses_every_picture(app):
    sharp = app.open_blurred(reference=True)
    app.do("run", "profile")
    start, end = app.image_view.line
    app.drag(app.image_view, app.place(start.x(), start.y()), app.place(10.5, 20.5))
    app.drag(app.image_view, app.place(end.x(), end.y(), 1), app.place(60.5, 20.5, 1))
    curves = app.window.plots.charts["profile"].curves
    assert [curve.name for curve in curves] == ["Input", "Run 1", "Reference"]
    np.testing.assert_allclose(curves[2].y / 65535, sharp[20, 10:61], atol=1e-6)
    app.click(app.window.plots.tabs.buttons["steps"])
    assert app.image_view.line is None
    assert app.window.plots.charts["alpha"].curves


@pytest.mark.parametrize("budget", [1 << 30, 0])
def test_any_iterate_is_shown_kept_and_exported_at_full_precision(app, budget):
    app.open_blurred()
    app.state.iterates = IterateCache(budget)
    app.do("run")
    run, picture = app.runs[0], app.state.source.picture
    expected = Restoration(picture, run.recipe, until=4).run().pixels
    app.window.iterate_bar.slider.setValue(4)
    app.settle()
    np.testing.assert_array_equal(app.on_screen(run)[..., 0], to_display(expected, picture))
    exported = app.export("fourth.tif")
    np.testing.assert_allclose(read_picture(exported).pixels, expected.clip(0, 1), atol=1e-5)
    np.testing.assert_array_equal(Restoration(picture, load_recipe(exported)).run().pixels, expected)
    app.do("keep")
    assert app.state.runs.current.name == "Run 1, n = 4"
    np.testing.assert_array_equal(app.state.runs.current.result.pixels, expected)


def test_a_click_on_a_curve_goes_to_that_iterate_of_that_run(app):
    app.open_blurred()
    app.do("compare")
    chart = app.window.plots.charts["rho"]
    curve = chart.curves[0]
    n = int(np.abs(curve.y[:6] - chart.curves[1].y[:6]).argmax())
    app.drag(chart.viewport(), chart.getViewBox().mapViewToScene(QPointF(n, curve.y[n])))
    assert (app.state.shown_iterate.run, app.state.shown_iterate.n) == (app.runs[0], n)
    assert app.window.iterate_bar.slider.value() == n


def test_continuing_goes_on_from_the_same_iterates(app):
    app.open_blurred()
    app.do("run", "continue")
    first, second = (run.iterations for run in app.runs)
    assert second[: len(first)] == first
    assert len(second) >= len(first) + 3


def test_the_preview_follows_the_box_and_only_the_last_setting(app):
    app.do(
        "open", path=app.file("big.npy", np.kron(np.random.default_rng(0).random((40, 60)), np.ones((8, 8))))
    )
    app.choose(app.side.blur.kind, "disk")
    app.do("preview")
    app.drag(app.image_view, app.place(10.5, 10.5), app.place(69.5, 59.5))
    box = app.controllers.preview.box
    assert [span.stop - span.start for span in box] == pytest.approx([50, 60], abs=2)
    arrived = []
    app.state.pixels_changed.connect(lambda: arrived.append(app.state.preview))
    for tenths in (15, 25, 30):
        app.side.blur.forms["disk"].sliders["radius"].setValue(tenths)
    app.settle()
    assert len(arrived) == 1
    expected = previewed(app.state.source.picture, app.state.setup.recipe, box).pixels()
    np.testing.assert_array_equal(app.image_view.renderings["preview"].values.read(box), expected)
    app.qtbot.keyClick(app.image_view, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    assert app.controllers.preview.box[1].start > box[1].start
    app.do("step")
    assert app.image_view.box is None
    assert app.state.runs.shown == ["input", app.runs[0]]


def test_the_theme_reaches_the_canvas_and_is_remembered_with_the_layout(app):
    app.open_blurred()
    app.do("theme dark")
    assert app.image_view.grab().toImage().pixelColor(1, 1).name() == theme.DARK.surround
    app.side.method.advanced.trigger()
    app.window.close()
    theme.apply("light")
    app.new_window()
    assert theme.colours() is theme.DARK
    assert app.side.method.advanced.isChecked()
    assert app.window.minimumSizeHint().width() <= 1366
    assert app.window.minimumSizeHint().height() <= 700


def test_help_and_about(app):
    for command, words in (("help", "Live preview"), ("about", "CC0")):
        app.do(command)
        assert words in app.dialog().text.toPlainText()
        app.dialog().close()
