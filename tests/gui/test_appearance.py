"""Legibility, contrast, names and the keyboard."""

import re
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QScrollBar,
    QWidget,
)

from deblur_app import gui
from deblur_app.engine.runtime.resources import resource
from deblur_app.gui import theme
from deblur_app.gui.panels.lab.run_table import COLUMNS
from deblur_app.gui.widgets.basics import label
from deblur_app.gui.widgets.circumflex import CircumflexLabel

CONTROLS = QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit, QAbstractItemView


def controls(window):
    for widget in window.findChildren(QWidget):
        inner = isinstance(widget, QScrollBar | QHeaderView) or isinstance(widget.parent(), QAbstractSpinBox)
        if isinstance(widget, CONTROLS) and widget.isVisible() and not inner:
            yield widget


@pytest.mark.parametrize(
    "way",
    [
        ["photo", "mask", "contrast"],
        ["lab", "crop"],
        ["draw"],
        ["export"],
        ["batch"],
        ["sweep"],
        ["export all"],
        ["calculator"],
        ["integral-steps"],
    ],
    ids=" ".join,
)
def test_every_control_has_a_name_and_takes_the_focus(app, estimator, way):
    app.drop(app.photograph(), app.photograph("other.png"))
    app.do("run")
    app.side.method.advanced.setChecked(True)
    app.photo.not_right.trigger()
    app.do(*way)
    found = list(controls(app.window))
    assert len(found) > 15
    for widget in found:
        name = widget.accessibleName() or (widget.text() if isinstance(widget, QAbstractButton) else "")
        assert re.search(r"\w", name), widget
        assert widget.focusPolicy() & Qt.FocusPolicy.TabFocus, name


def test_no_two_commands_share_a_key_and_the_window_fits_a_small_screen(app):
    commands = app.window.commands
    keys = [
        key.toString() for name in commands for key in set(commands[name].shortcuts()) if not key.isEmpty()
    ]
    assert len(keys) == len(set(keys))
    app.open_blurred()
    for name in ("photo", "lab"):
        app.do(name, "mask", "contrast")
        assert app.window.minimumSizeHint().width() <= 1366


def test_every_bundled_icon_is_used():
    source = "".join(path.read_text("utf-8") for path in Path(gui.__file__).parent.rglob("*.py"))
    unused = [
        path.stem
        for path in resource("icons").glob("*.svg")
        if not re.search(rf'["/]{path.stem}[".]', source)
    ]
    assert not unused


def test_checkboxes_and_icons_stand_out_in_the_dark(app, request):
    request.addfinalizer(lambda: theme.apply("light"))
    app.open_blurred()
    app.do("theme dark")
    box = app.side.method.clean
    for ticked in (True, False):
        box.setChecked(ticked)
        tick = app.samples(box.grab().toImage())[:, :16].mean(axis=2)
        assert tick.max() > (230 if ticked else 150)
    assert app.samples(app.window.commands["crop"].icon().pixmap(16).toImage()).max() > 200


def test_the_hat_sits_on_its_letter(app):
    with_hat, without = CircumflexLabel("level ρ\u0302"), label("level ρ")
    images = []
    for widget in (with_hat, without):
        widget.resize(80, 24)
        images.append(app.samples(widget.grab().toImage()).astype(int))
    rows, columns = np.nonzero(np.abs(images[0] - images[1]).max(axis=2) > 30)
    start, end = (without.fontMetrics().horizontalAdvance(text) for text in ("level ", "level ρ"))
    assert start <= columns.min() < columns.max() <= end
    assert rows.max() < 11
    app.open_blurred()
    app.advanced("rho_hat")
    assert [one.text() for one in app.side.findChildren(CircumflexLabel)] == ["Switch level ρ"]


def test_noise_may_be_typed_as_a_percentage(app):
    app.open_blurred()
    app.type(app.side.noise.sigma, "2%")
    assert (app.state.setup.recipe.sigma, app.notice) == (0.02, "")
    app.click(app.side.image.way_in.buttons["simulate"])
    app.type(app.side.noise.simulation.controls["noise"], "2,5 %")
    assert app.state.setup.simulation.noise == 0.025


def test_runs_have_thumbnails_and_every_difference_can_be_read(app):
    app.open_blurred()
    app.do("run")
    app.state.change(lambda setup: setup.edited(sharpness=-1, mu0=0.5, clean=False))
    app.do("run")
    table, metrics = app.window.table, app.window.table.fontMetrics()
    first, second = (
        app.samples(table.topLevelItem(n).icon(0).pixmap(88, 60).toImage())[:, 14:] for n in (0, 1)
    )
    assert first.std() > 10
    assert (first != second).any()
    lines = app.cell(1, "differs").splitlines()
    assert sorted(lines) == ["Clean up ripples and grain: off", "Sharpness: -1", "Step factor μ₀: 0.5"]
    assert table.columnWidth(COLUMNS.index("differs")) > max(map(metrics.horizontalAdvance, lines))
    assert table.visualItemRect(table.topLevelItem(1)).height() >= 3 * metrics.height()


def test_contrast_lifts_a_dark_sky_on_screen_alone(app):
    sky = np.random.default_rng(0).normal(1000, 5, (64, 64))
    sky[10:20, 10:20], sky[40:50, 40:50] = 21000, 1400
    app.do("open", "contrast", path=app.file("sky.fits", sky))
    strip, faint = app.window.contrast, {}
    assert strip.curve.value == "asinh"
    assert strip.histogram.counts.argmax() == 0
    for curve in ("log", "asinh", "linear"):
        app.click(strip.curve.buttons[curve])
        faint[curve] = app.on_screen("input")[45, 45, 0]
    assert faint["linear"] < 8 < 20 < faint["asinh"] < faint["log"]
    app.drag(
        strip.histogram, QPointF(strip.histogram.width() - 8, 20), QPointF(strip.histogram.width() / 10, 20)
    )
    assert app.on_screen("input")[45, 45, 0] > 40
    app.type(strip.limits["white"], "1400")
    assert app.on_screen("input")[45, 45, 0] == 255
    app.type(strip.limits["black"], "2000")
    assert "less than" in app.notice
    assert not app.window.isWindowModified()


def test_the_psf_is_drawn_beside_the_picture_also_by_keyboard(app):
    app.open_blurred()
    app.do("draw")
    editor, setup = app.window.side.editor, app.state.setup
    assert not editor.isWindow()
    assert (
        editor.mapTo(app.window, editor.rect().topRight()).x()
        < app.image_view.mapTo(app.window, QPointF()).x()
    )
    for key in (Qt.Key.Key_Right,) * 4 + (Qt.Key.Key_Up, Qt.Key.Key_Down):
        app.qtbot.keyClick(editor.pad, key, Qt.KeyboardModifier.ShiftModifier)
    app.click(editor.attempt)
    assert app.runs[0].recipe.psf.kernel().shape[1] >= 5
    app.qtbot.keyClick(editor.pad, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert not editor.pad.weights.any()
    assert app.state.setup != setup
    app.click(editor.close_button)
    assert app.side.isVisible()


@pytest.mark.parametrize("choice", ["dark", "light"])
def test_the_arrows_of_the_file_chooser_stand_out(app, choice):
    theme.apply(choice)
    dialog = QFileDialog(
        app.window, directory=str(app.folder), options=QFileDialog.Option.DontUseNativeDialog
    )
    dialog.show()
    for name in ("backButton", "forwardButton", "toParentButton"):
        button = dialog.findChild(QAbstractButton, name)
        button.setEnabled(True)
        grey = app.samples(dialog.grab(button.geometry()).toImage()).mean(axis=2)
        assert (np.abs(grey - np.median(grey)) > 90).sum() >= 10, name
    dialog.close()
