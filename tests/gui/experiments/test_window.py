import json
from functools import partial

import numpy as np
import pytest
import shiboken6
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from deblur_app.gui.dialogs import prompts
from deblur_app.gui.experiments import window as experiment_window
from deblur_app.gui.experiments.window import ExperimentWindow
from deblur_app.gui.threads import QtThreads
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.queue import JobQueue

PATIENCE = 120_000


@pytest.fixture
def opened(qtbot):
    owner = QWidget()
    jobs = JobQueue(QtThreads(owner))
    qtbot.addWidget(owner, before_close_func=lambda _: jobs.close())

    def open_window(name):
        window = ExperimentWindow(name, owner, jobs)
        window.show()
        return settled(qtbot, window)

    return open_window


def settled(qtbot, window):
    qtbot.waitUntil(lambda: not window._jobs.busy(window.kind), timeout=PATIENCE)
    return window


def type_into(qtbot, field, text):
    field.selectAll()
    qtbot.keyClicks(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)


def column_of(window, place):
    table = window.results.table
    return [table.item(line, place).text() for line in range(table.rowCount())]


def held_mid_run(qtbot, window):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(experiment_window, "Job", partial(Job, paused=True))
        window.go.click()
    qtbot.waitUntil(lambda: not window.results.runs, timeout=PATIENCE)
    window._jobs.current(window.kind).pause(True, steps=1)
    qtbot.waitUntil(lambda: bool(window.results.runs), timeout=PATIENCE)


def test_runs_on_opening_and_shows_the_picked_level(qtbot, opened):
    window = opened("integral-steps")
    results, plots = window.results, window.results.solutions
    assert column_of(window, 3) == ["paper"] * 6
    assert "0.4/β" in window.message.text()
    np.testing.assert_array_equal(plots.truths[1].yData, results.study.truth)
    np.testing.assert_array_equal(plots.curves[1].yData, results.runs[2, "tv"].x)
    results.table.selectRow(0)
    qtbot.waitUntil(lambda: np.array_equal(plots.curves[1].yData, results.runs[0, "tv"].x))
    assert [len(curve.x) for curve in results.misfit.curves] == [
        len(results.runs[0, penalty].history) for penalty in ("l2", "tv")
    ]


def test_edits_reach_the_run_and_the_papers_values_come_back(qtbot, opened):
    window = opened("integral-steps")
    controls = window.controls
    type_into(qtbot, controls.levels, "0,02, 0")
    type_into(qtbot, controls.form.controls["beta"], "50")
    window.go.click()
    setup = settled(qtbot, window).results.study.setup
    assert (setup.levels, setup.beta, setup.mu0) == ((0.02, 0), 50, 0.008)
    assert column_of(window, 3) == ["paper", "paper", "tolerance", "tolerance"]
    for field, text, cause in ((controls.levels, "x", "number"), (controls.form.controls["tau"], "1", "tau")):
        shown = field.text()
        type_into(qtbot, field, text)
        assert cause in window.message.text()
        assert (controls.setup, field.text()) == (setup, shown)
    controls.paper.click()
    assert (controls.setup.beta, controls.setup.mu0, len(controls.setup.levels)) == (100, 0.01, 3)
    controls.defaults.click()
    assert controls.setup.mu0 == 0.004


def test_stop_keeps_the_iterate_and_closing_mid_run_is_safe(qtbot, opened):
    window = opened("integral-sparse")
    held_mid_run(qtbot, window)
    assert window.go.text() == "Stop"
    window.go.click()
    settled(qtbot, window)
    assert (column_of(window, 3), window.message.text(), window.go.text()) == (["stopped"], "Stopped.", "Run")
    held_mid_run(qtbot, window)
    window.close()
    qtbot.waitUntil(lambda: not shiboken6.isValid(window), timeout=PATIENCE)


def test_images_a_bad_file_and_saving(qtbot, opened, tmp_path, monkeypatch):
    window = opened("phantom")
    shown, study = window.results.solutions.images, window.results.study
    for image, values in zip(
        shown, (study.truth, study.runs[0].data, *(r.x for r in study.runs)), strict=True
    ):
        np.testing.assert_array_equal(image.image, values)
    monkeypatch.setattr(prompts, "save_path", lambda *_: tmp_path / "report.json")
    window.save.click()
    assert settled(qtbot, window).message.text() == "Saved report.json."
    assert len(json.loads((tmp_path / "report.json").read_text())["runs"]) == 2
    monkeypatch.setattr(prompts, "open_path", lambda *_: tmp_path / "missing.png")
    window.controls.choose.click()
    window.go.click()
    assert "missing.png" in settled(qtbot, window).message.text()
