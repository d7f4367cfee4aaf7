"""Faults, random use, and what the start loads."""

import os
import random
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QWidget

from deblur_app.engine.psf.models import Disk
from deblur_app.gui.preferences import Preferences
from deblur_app.gui.worker import Worker
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.runs import SessionRun

COMMANDS = (
    *(
        "run",
        "run",
        "run",
        "compare",
        "stop",
        "stop",
        "pause",
        "step",
        "delete",
        "delete",
        "continue",
        "keep",
    ),
    *("undo", "redo", "reuse", "preview", "profile", "side", "wipe", "error", "residual", "show input"),
    *("show reference", "zoom in", "fit", "copy"),
)


def test_two_hundred_random_actions(app):
    generator = random.Random(5)
    scenes = [np.random.default_rng(n).random(shape) for n, shape in enumerate([(40, 48), (33, 31, 3)])]
    files = [app.file(f"{n}.npy", scene) for n, scene in enumerate(scenes)]

    def command():
        app.window.commands[generator.choice(COMMANDS)].trigger()

    def reopen():
        closing = app.window
        closing.close()
        app.wait(lambda: not closing.isVisible())
        app.new_window()
        app.window.start(generator.choice(files))

    actions = {
        command: 22,
        lambda: app.controllers.documents.open(generator.choice(files)): 1,
        lambda: app.side.image.way_in.buttons[generator.choice(["restore", "simulate"])].click(): 2,
        lambda: app.window.scrub_bar.slider.setValue(generator.randrange(8)): 3,
        lambda: app.runs and app.state.select(generator.choice(app.runs)): 2,
        reopen: 0.5,
    }
    app.window.start(files[0])
    for count in range(1, 201):
        app.wait(lambda: app.state.source)
        if not app.state.setup.blur or generator.random() < 0.1:
            app.state.edit("psf", Disk(radius=generator.choice([1, 2, 3])))
        generator.choices(list(actions), list(actions.values()))[0]()
        app.qtbot.wait(generator.choice([1, 1, 5, 20]))
        if count % 10 == 0:
            app.settle()
            assert_nothing_is_stale(app)
    app.window.close()
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        if not thread.daemon:
            thread.join(30)  # the shared threads have been told to end, but nothing waits for them
    assert [thread for thread in threading.enumerate() if not thread.daemon] == [threading.main_thread()]


def assert_nothing_is_stale(app):
    state, image_view = app.state, app.image_view
    assert [pane.subject for pane in image_view.panes] == list(image_view.renderings) == state.runs.shown
    assert app.window.table.topLevelItemCount() == len(app.runs)
    assert [run for run in app.runs if not run.result] == [app.controllers.runner.live] * bool(
        app.controllers.runner.live
    )
    assert (state.problem.simulation is None) == (state.setup.simulation is None)
    for subject, rendering in image_view.renderings.items():
        assert rendering.values.base.shape[:2] == state.source.picture.pixels.shape[:2]
        if subject == "input":
            assert rendering.pane.layer.base is state.problem.picture.pixels
        elif isinstance(subject, SessionRun) and subject.result:
            assert rendering.pane.layer.same_as(state.layer_of(subject))


@pytest.mark.parametrize("where", ["worker", "window", "thread"])
def test_an_unexpected_exception_is_shown_and_logged_and_work_survives(app, monkeypatch, where):
    def fail(*_):
        raise ZeroDivisionError("<b>boom</b>")

    app.open_blurred()
    app.do("run")
    with app.window.crashes.installed():
        if where == "worker":
            monkeypatch.setattr(Restoration, "__iter__", fail)
            app.do("run")
        elif where == "window":
            monkeypatch.setattr(app.image_view, "settle", fail)
            app.do("fit")
        else:
            threading.Thread(target=fail).start()
        app.wait(lambda: app.window.crashes.dialog)
    dialog = app.window.crashes.dialog
    app.click(dialog.copy)
    assert "ZeroDivisionError: <b>boom</b>" in QApplication.clipboard().text()
    assert str(app.places.log) in dialog.where.text()
    assert "boom" in app.places.log.read_text()
    assert (len(app.runs), app.side.run.text()) == (1, "Run")
    app.wait(app.controllers.recovery.path.exists)


def test_deleting_a_run_or_opening_another_image_frees_its_pixels(app):
    app.open_blurred(reference=True)
    app.do("compare", "residual", "profile")
    result, source = weakref.ref(app.runs[1].result), weakref.ref(app.state.source.picture.pixels)
    app.do("delete", "profile")
    assert result() is None
    app.do("sample phantom")
    assert source() is None


def test_a_newer_request_silences_the_older(qtbot):
    worker, heard, gate = Worker(), [], threading.Event()
    worker.produced.connect(heard.append)
    worker.finished.connect(lambda outcome: heard.append((outcome, threading.current_thread().name)))
    worker.start(lambda: [gate.wait()], lambda: "old")
    worker.start(lambda: "ab", lambda: "new")
    gate.set()
    qtbot.waitUntil(lambda: not worker.running, timeout=60_000)
    assert heard == ["a", "b", ("new", "MainThread")]


def test_closing_the_window_closes_its_experiments(app):
    menu = app.window.commands.menus["experiments"]
    assert [action.text() for action in menu.actions()] == [one.title for one in EXPERIMENTS.values()]
    menu.actions()[0].trigger()
    (experiment,) = (one for one in app.window.findChildren(QWidget) if one.isWindow() and one.isVisible())
    app.window.close()
    assert not experiment.isVisible()


@pytest.mark.parametrize("content", ["", "[1]", '{"recent": 3, "theme": [], "geometry": "zz", "later": 1}'])
def test_damaged_settings_do_not_stop_the_start(app, content):
    app.places.settings.parent.mkdir()
    app.places.settings.write_text(content)
    app.new_window()
    app.window.close()
    assert Preferences(app.places.settings).text("geometry")
    assert ("later" in app.places.settings.read_text()) == ("later" in content)


def test_the_window_shows_before_the_heavy_libraries_load_and_exits_cleanly(tmp_path):
    script = """
import sys
from pathlib import Path
from PySide6.QtCore import QTimer
from deblur_app.gui import app
from deblur_app.gui import preferences
from deblur_app.gui import window

preferences.Places.of_user = lambda: preferences.Places.within(Path(sys.argv[1]), Path(sys.argv[1]))
start = window.MainWindow.start

def watched(self, path):
    heavy = {"numba", "scipy", "skimage", "imagecodecs", "PIL", "matplotlib"}
    print(self.isVisible(), heavy & set(sys.modules))
    self.controllers.state.source_changed.connect(lambda: QTimer.singleShot(0, self.close))
    start(self, path)

window.MainWindow.start = watched
sys.exit(app.run(None))
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True, env=os.environ
    )
    assert (done.returncode, done.stdout) == (0, "True set()\n"), done.stderr
