"""Faults, and what the start loads."""

import os
import subprocess
import sys
import threading
import weakref

import pytest
from PySide6.QtWidgets import QApplication, QWidget

from deblur_app.gui.preferences import Preferences
from deblur_app.gui.threads import QtThreads
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.queue import JobQueue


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
    app.state.history._budget = 0
    result, source = weakref.ref(app.runs[1].result), weakref.ref(app.state.source.picture.pixels)
    app.do("delete", "delete", "profile")
    assert result() is None
    app.do("sample phantom")
    assert source() is None


def test_closing_the_window_lets_go_of_the_suspended_solver(app):
    app.open_blurred()
    app.do("run")
    solver = weakref.ref(app.controllers.machine.runner._suspended[1]._equation)
    app.window.close()
    assert solver() is None


def test_a_newer_request_silences_the_older(qtbot):
    threads, heard, gate = QtThreads(), [], threading.Event()
    jobs = JobQueue(threads)

    def finished(outcome):
        heard.append((outcome, threading.current_thread().name))

    jobs.submit(kinds.RUN, Job(lambda: "old", finished, stream=lambda: [gate.wait()], each=heard.append))
    jobs.submit(kinds.RUN, Job(lambda: "new", finished, stream=lambda: "ab", each=heard.append))
    gate.set()
    qtbot.waitUntil(lambda: not threads.workers, timeout=60_000)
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
