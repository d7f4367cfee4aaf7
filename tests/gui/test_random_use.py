"""Seeded random use of both layouts. DEBLUR_ACTIONS and DEBLUR_SEED set a longer or another run."""

import os
import random
import threading
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QApplication, QDialog, QSlider

from deblur_app.engine.psf.models import DefocusMap, Disk, Motion
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.gui.view.pointer import SHAPED_TOOLS
from deblur_app.workflow.session.display.layers import blended
from deblur_app.workflow.session.model.layouts import LAB, PHOTO
from deblur_app.workflow.session.model.runs import SessionRun

COMMANDS = (
    *("run", "run", "run", "run", "compare", "stop", "stop", "escape", "pause", "step", "continue", "keep"),
    *(
        "delete",
        "delete",
        "delete",
        "undo",
        "undo",
        "redo",
        "reuse",
        "copy",
        "photo",
        "photo",
        "photo",
        "lab",
    ),
    *("preview", "profile", "side", "wipe", "error", "residual", "show input", "show reference", "bench"),
    *("zoom in", "zoom in", "fit", "contrast", "crop", "uncrop", "mask", "eraser", "mask box", "clear mask"),
    *("show mask", "show blur", "put down", "draw", "estimate", "estimate region", "estimate point"),
    *("next candidate", "look again", "estimate stars", "baselines"),
    *("retouch", "retouch", "regions", "regions", "streak", "not right", "next choice", "previous choice"),
    *("invert retouching", "new region", "remove region", "start again", "show set aside", "skip the check"),
    *("select all", "sort", "copy sliders", "copy blur", "leave out", "remove pictures"),
)
KEYS = Qt.Key.Key_Left, Qt.Key.Key_Down, Qt.Key.Key_Return, Qt.Key.Key_B
MODIFIERS = Qt.KeyboardModifier


class Monkey:
    """Each method in `WEIGHTS` is one action."""

    WEIGHTS = (
        *(
            ("command", 24),
            ("drag", 5),
            ("key", 2),
            ("slide", 5),
            ("choose_blur", 2),
            ("steer", 2),
            ("select", 2),
            ("press", 4),
        ),
        *(("open", 0.8), ("step_along", 1), ("export", 0.6), ("save", 0.2), ("reopen", 0.15)),
    )

    def __init__(self, app, seed):
        self.app, self.random = app, random.Random(seed)
        shapes = (40, 48), (36, 34, 3), (33, 40)
        self.files = [
            app.file(name, np.random.default_rng(0).random(shape), depth="8")
            for name, shape in zip(("a.npy", "b.png", "c.png"), shapes, strict=True)
        ]

    def act(self):
        getattr(self, self.random.choices(*zip(*self.WEIGHTS, strict=True))[0])()

    def blur_of(self, picture):
        size = picture.pixels.shape[:2]
        varying = DefocusMap(size=size, box=(0, 0, *size), radii=Bitmap.of(np.array([[4, 6]])), unit=0.25)
        return varying if size[0] == 33 else Motion(length=3, angle=30)

    def command(self):
        self.app.window.commands[self.random.choice(COMMANDS)].trigger()

    def drag(self):
        editor, qtbot = self.app.window.side.editor, self.app.qtbot
        widget = editor.pad if editor and self.random.random() < 0.3 else self.app.image_view
        start, end = (
            QPoint(self.random.randrange(widget.width()), self.random.randrange(widget.height()))
            for _ in "ab"
        )
        qtbot.mousePress(widget, Qt.MouseButton.LeftButton, pos=start)
        qtbot.mouseMove(widget, end)
        if self.random.random() < 0.1:
            self.command()
        qtbot.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=end)

    def key(self):
        held = (
            MODIFIERS.NoModifier,
            MODIFIERS.ShiftModifier,
            MODIFIERS.ShiftModifier | MODIFIERS.ControlModifier,
        )
        self.app.qtbot.keyClick(self.app.image_view, self.random.choice(KEYS), self.random.choice(held))

    def slide(self):
        app = self.app
        sliders = (
            *app.photo.findChildren(QSlider),
            app.window.iterate_bar.slider,
        )
        if slider := self._usable(sliders):
            slider.setValue(self.random.randint(slider.minimum(), slider.maximum()))

    def choose_blur(self):
        self.app.state.edit("psf", Disk(radius=self.random.choice([1, 2, 3])))

    def steer(self):
        if choice := self._usable([self.app.photo.blur.kind, self.app.photo.part]):
            choice.setCurrentIndex(self.random.randrange(choice.count()))
            choice.activated.emit(choice.currentIndex())

    def select(self):
        if self.app.runs and self.app.state.layout is LAB:
            run = self.random.choice(self.app.runs)
            self.app.state.select(run) if self.random.random() < 0.6 else self.app.state.show(run, False)

    def press(self):
        app, editor = self.app, self.app.window.side.editor
        buttons = [app.photo.deblur, *app.photo.alternatives.choices, *app.side.image.way_in.buttons.values()]
        buttons += [*app.window.contrast.curve.buttons.values(), *app.side.method.preset.buttons.values()]
        buttons += [editor.go, editor.attempt, *[editor.close_button] * 4] if editor else []
        for segments in (app.window.tool_strip.shape, *app.window.tool_strip.directions.values()):
            buttons += segments.buttons.values()
        if button := self._usable(buttons):
            button.click()

    def open(self):
        self.app.controllers.opener.open(*self.random.sample(self.files, self.random.choice([1, 1, 2])))

    def step_along(self):
        if strip := self._usable([self.app.window.filmstrip]):
            keys = self.random.choice([MODIFIERS.NoModifier, MODIFIERS.NoModifier, MODIFIERS.ControlModifier])
            self.app.click_picture(self.random.randrange(strip.count()), keys, settle=False)

    def export(self):
        self.app.window.commands["export"].trigger()
        for dialog in filter(QDialog.isVisible, self.app.window.findChildren(QDialog)):
            dialog.path.setText(f"{self.random.getrandbits(64)}.png")
            dialog.go.click()

    def save(self):
        path = self.app.state.session_path = self.app.folder / "work.deblur"
        self.app.window.commands["save"].trigger()
        self.app.wait(path.exists)
        self.files[3:] = [path]

    def reopen(self):
        closing = self.app.window
        closing.close()
        self.app.wait(lambda: not closing.isVisible())
        QApplication.processEvents()
        self.app.windows.remove(closing)
        closing.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        self.app.new_window()
        self.app.window.start(self.random.choice([*self.files, None]))

    def _usable(self, widgets):
        return self.random.choice([one for one in widgets if one.isVisible() and one.isEnabled()] or [None])


def test_random_actions_leave_nothing_stale_and_no_thread(app, estimator):
    monkey = Monkey(app, int(os.environ.get("DEBLUR_SEED", "5")))
    estimator.answer = monkey.blur_of
    app.window.start(monkey.files[0])
    for count in range(1, int(os.environ.get("DEBLUR_ACTIONS", "250")) + 1):
        app.wait(lambda: app.state.ready)
        monkey.act()
        app.qtbot.wait(monkey.random.choice([1, 1, 1, 5, 20]))
        if count % 10 == 0:
            app.settle()
            assert_nothing_is_stale(app)
    app.window.close()
    app.wait(lambda: not app.window.isVisible())
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        if not thread.daemon:
            thread.join(30)  # the shared threads have been told to end, but nothing waits for them
    assert [thread for thread in threading.enumerate() if not thread.daemon] == [threading.main_thread()]


def assert_nothing_is_stale(app):
    state, image_view, live = app.state, app.image_view, app.state.live
    subjects, current = [pane.subject for pane in image_view.panes], state.runs.current
    assert subjects == list(image_view.renderings)
    assert [app.cell(line, "run") for line in range(app.window.table.topLevelItemCount())] == [
        run.name for run in app.runs
    ] + ["Input"] * (state.problem.reference is not None)
    assert [run for run in app.runs if not run.result] == [live] * bool(live)
    assert (state.problem.simulation is None) == (state.setup.simulation is None)
    assert app.photo.isVisible() + app.side.isVisible() + bool(app.window.side.editor) == 1
    assert (state.draft, image_view.strokes) == ((), [])
    if state.layout is PHOTO:
        assert live is None
        assert state.runs.on_screen is current
        tools, original = app.controllers.tools, state.problem.picture.pixels
        after = (current or state.trial) and (not tools.in_hand or tools.tool in SHAPED_TOOLS)
        assert len(subjects) == 1 + bool(after)
        for rendering in list(image_view.renderings.values())[1:] if current else ():
            layer = (
                replace(rendering.pane.layer, patches=())
                if state.trial and state.outdated
                else rendering.pane.layer
            )
            assert layer.same_as(blended(current.layer, original, state.blend))
            assert bool(image_view.panes[1].warning) == state.outdated
    else:
        assert subjects == state.runs.shown
        assert current in subjects or not any(isinstance(one, SessionRun) for one in subjects)
    for subject, rendering in image_view.renderings.items():
        assert rendering.values.base.shape[:2] == state.source.picture.pixels.shape[:2]
        assert rendering.pane.contrast == state.contrast
        if subject == "input":
            assert rendering.pane.layer.base is state.problem.picture.pixels
        elif isinstance(subject, SessionRun) and subject.result:
            assert rendering.pane.layer.same_as(state.layer_of(subject))
