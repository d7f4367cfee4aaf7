"""The window does what it shows, and loses nothing unasked."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QSplitter

from deblur_app.engine.photo import solution
from deblur_app.engine.psf.models import CameraShake, Disk, Gaussian, Motion, Unknown
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.files.reading import read_picture
from deblur_app.gui.panels.lab.run_table import COLUMNS
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe, save_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.control.tasks import Task


def test_export_writes_the_run_that_is_on_screen(app):
    app.open_blurred()
    app.do("compare")
    first, second = app.runs
    app.state.show(second, False)
    np.testing.assert_allclose(
        read_picture(app.export("out.png")).pixels, first.result.pixels.clip(0, 1), atol=1e-5
    )
    app.state.show(first, False)
    app.end_event()
    assert not app.window.commands["export"].isEnabled()
    assert not app.window.commands["copy"].isEnabled()


def test_an_export_does_not_count_as_saving_the_session(app):
    app.open_blurred()
    app.do("run")
    app.export("out.png")
    app.answers.append("Cancel")
    assert not app.window.close()
    assert "Save this session" in app.asked[0]


def test_the_live_preview_finds_an_unknown_blur(app, estimator):
    app.drop(app.photograph())
    app.do("preview")
    assert (estimator.requests, str(app.state.setup.blur)) == ([Unknown()], "motion:5,30")
    assert app.state.preview.patches


def test_a_small_preview_box_looks_like_the_run(app):
    app.do("sample clock", "preview")
    box = np.s_[120:136, 230:246]
    app.controllers.preview.move(box)
    app.settle()
    whole = Restoration(app.state.source.picture, app.state.setup.recipe).run().pixels
    assert np.abs(app.state.preview.read(box) - whole[box]).mean() < 0.015


def test_a_batch_finds_each_pictures_own_blur_unless_told_otherwise(app, estimator):
    app.open_blurred()
    app.do("batch")
    app.dialog().add([app.photograph()])
    app.click(app.dialog().go)
    assert str(load_recipe(app.folder / "deblurred" / "shaken.png").psf) == "motion:5,30"


def test_changed_settings_are_not_lost_unasked(app):
    app.drop(app.photograph())
    app.side.method.sharpness.setValue(5)
    app.answers.append("Cancel")
    assert not app.window.close()
    app.do("undo")
    assert app.window.close()
    assert len(app.asked) == 1


def test_deleting_a_run_is_undone_in_its_turn(app):
    app.open_blurred()
    app.do("compare")
    first, second = app.runs
    app.state.select(first)
    app.do("delete")
    app.state.edit("sharpness", 0.5)
    app.do("undo")
    assert (app.runs, app.state.setup.recipe.sharpness) == ([second], 0)
    app.do("undo")
    assert (app.runs, [app.cell(line, "run") for line in (0, 1)]) == ([first, second], ["Run 1", "Run 2"])
    assert first in app.image_view.renderings
    app.do("redo")
    assert app.runs == [second]


def test_a_file_of_nothing_but_nan_leaves_the_session_open(app):
    app.open_blurred()
    app.do("open", path=app.file("void.npy", np.full((16, 16), np.nan)))
    assert "void.npy: every pixel is NaN" in app.notice
    assert (app.state.source.name, app.asked) == ("blurred.png", [])


def test_the_papers_preset_stays_with_its_picture(app):
    app.open_blurred()
    app.click(app.side.method.preset.buttons["paper"])
    app.do("photo", "run")
    assert app.runs[0].recipe.preset == "auto"
    app.state.change(lambda setup: setup.with_preset("paper"))
    app.drop(app.photograph())
    assert (app.state.setup.recipe.preset, app.state.setup.recipe.changes()) == ("auto", {})


def test_the_noise_read_out_says_that_it_follows_the_psf(app):
    app.drop(app.photograph())
    noise = app.side.noise
    assert "once the blur is known" in noise.source_of_level.text()
    app.state.edit("psf", Disk(radius=2))
    assert noise.source_of_level.isVisible()
    assert "changes with the PSF" in noise.source_of_level.text()
    app.type(noise.sigma, "0.01")
    assert not noise.source_of_level.isVisible()


def test_paused_and_finished_runs_are_labelled_so(app):
    app.open_blurred()
    app.do("step")
    app.wait(lambda: app.window.iterate_bar.place.text() == "n = 0, paused")
    assert app.cell(0, "stop_reason") == "paused"
    assert "is paused" in app.window.status.message.text()
    assert app.window.status.stage.text() == "Paused"
    app.do("pause")
    assert app.cell(0, "stop_reason") == "finished"
    assert app.window.iterate_bar.place.text().endswith("the result")


def test_continue_shows_only_what_is_new(app):
    app.open_blurred()
    app.do("run")
    done, arrived = len(app.runs[0].iterations), []
    app.on_update(lambda update: arrived.append(update.step.n))
    app.do("continue", settle=False)
    assert len(app.runs[1].steps) == done
    app.settle()
    assert arrived == list(range(done, len(app.runs[1].steps)))
    app.do("continue", "stop", settle=False)
    assert len(app.runs) == 2


@pytest.mark.parametrize("stopped", [False, True])
def test_continue_computes_no_iterate_twice(app, monkeypatch, stopped):
    app.open_blurred()
    computed, iterates = [], solution.iterates
    monkeypatch.setattr(solution, "iterates", lambda *a: (computed.append(it.n) or it for it in iterates(*a)))
    app.do(*["step"] * 3 if stopped else ["run"])
    app.wait(lambda: len(app.runs[0].steps) >= 3)
    app.do(*["stop"] * stopped, "continue", "continue")
    run = app.runs[2]
    assert len(run.iterations) >= len(app.runs[1].iterations) + 3
    assert computed == [step.n for step in run.iterations]
    np.testing.assert_array_equal(
        run.result.pixels, Restoration(run.problem.picture, run.recipe).run().pixels
    )
    app.state.select(app.runs[0])
    app.do("continue")
    np.testing.assert_array_equal(app.runs[3].result.pixels, app.runs[1].result.pixels)


def test_continue_ends_a_stopped_run_and_changes_no_setting(app, estimator):
    app.do("photo")
    app.drop(app.photograph())
    app.click(app.photo.deblur)
    app.do("lab", "step")
    app.wait(lambda: app.runs[1].steps)
    app.do("stop", "continue")
    whole, stopped, continued = (run.result for run in app.runs)
    assert (stopped.stop_reason, continued.stop_reason, continued.cleaned) == ("stopped", "auto", True)
    np.testing.assert_array_equal(continued.pixels, whole.pixels)
    assert [app.cell(line, "differs") for line in range(3)] == [""] * 3
    assert not app.image_view.panes[-1].warning
    app.do("continue")
    assert (app.state.outdated, app.image_view.panes[-1].warning) == (False, "Past the automatic stop")
    app.state.edit("sharpness", 0.5)
    assert app.state.outdated


@pytest.mark.parametrize(
    ("simulated", "commands"),
    [(False, ["run"]), (True, ["run"]), (False, ["compare"]), (False, ["compare", "reuse"])],
)
def test_a_continued_run_is_up_to_date_when_its_session_is_reopened(app, simulated, commands):
    app.open_blurred()
    app.state.change(lambda setup: setup.simulating(simulated))
    app.do(*commands, "continue")
    path = app.folder / "work.deblur"
    app.do("save", path=path)
    app.new_window()
    app.do("open", path=path)
    assert app.state.runs.current.name.endswith(", continued")
    assert (app.state.outdated, app.image_view.panes[-1].warning) == (False, "Past the automatic stop")
    assert "past the automatic stop" in app.notice
    app.state.edit("sharpness", 0.5)
    assert app.state.outdated


def test_a_row_of_many_differences_stays_low(app):
    app.open_blurred()
    app.do("run")
    app.state.change(lambda setup: setup.edited(sharpness=0.5, tau=2, mu0=0.9, chroma=2, max_iterations=3))
    app.do("run")
    assert app.cell(1, "differs").splitlines()[2:] == ["and 3 more"]
    assert app.window.table.topLevelItem(1).toolTip(COLUMNS.index("differs")).count(": ") >= 5


def test_a_session_recovered_from_the_middle_of_a_run_shows_its_work(app):
    app.open_blurred()
    app.do("run", "step")
    app.crash_and_recover()
    assert len(app.image_view.panes) == 2
    assert app.window.commands["export"].isEnabled()
    assert "blurred.png with its settings and 1 finished run" in app.notice


def test_the_bottom_panel_always_comes_back(app):
    app.open_blurred()
    body = app.window.table.parent().parent()
    assert isinstance(body, QSplitter)
    body.setChildrenCollapsible(True)  # as an earlier release saved it
    body.setSizes([700, 0])
    app.window.close()
    app.new_window()
    app.settle()
    body = app.window.table.parent().parent()
    assert body.sizes()[1] > 100
    app.drag(body.handle(1), QPointF(50, 0), QPointF(50, 600))
    assert body.sizes()[1] > 100
    app.do("bench")
    assert not app.window.table.isVisible()
    app.do("bench")
    assert app.window.table.isVisible()


@pytest.mark.parametrize("colour", [(1, 1, 1), (1, 0.5, 0.1)])
def test_a_burnt_out_lamp_is_no_point_of_light(app, colour):
    night, glow = np.full((64, 80, 3), 0.05), Gaussian(sigma=3, size=25).kernel()
    night[18:43, 28:53] += 1.5 * (glow / glow.max())[..., None] * colour
    app.do("open", "estimate point", path=app.file("night.png", night.clip(0, 1), depth="8"))
    app.drag(app.image_view, app.place(40.5, 30.5))
    assert "burnt out" in app.notice
    assert app.state.setup.blur is None


def switch_to(app, row):
    app.click_picture(row)


@pytest.fixture
def filmstrip(app):
    """Two pictures. The first has a run from Lab, and is exported."""
    app.drop(app.photograph("a.png", 80), app.photograph("b.png", 96))
    app.state.edit("psf", Disk(radius=2))
    app.do("lab", "run")
    app.export("out.png")
    return app.state.filmstrip


def test_a_lab_run_of_a_filmstrip_picture_is_never_dropped_unasked(app, filmstrip):
    filmstrip._budget, result = 0, app.runs[0].result
    for row in (1, 0):
        switch_to(app, row)
        app.answers.append("Cancel")
        assert not app.window.close()
    assert app.runs[0].result is result
    app.do("step")
    app.answers.append("Cancel")
    switch_to(app, 1)
    assert app.asked[-1].startswith("Discard Run 2?")
    assert (app.state.source.name, len(app.runs)) == ("a.png", 2)


@pytest.mark.parametrize("budget", [0, 1 << 30])
def test_a_filmstrip_picture_keeps_its_undo_and_its_mark(app, estimator, budget):
    app.drop(app.photograph("a.png", 80), app.photograph("b.png", 96))
    app.do("lab")
    app.state.filmstrip._budget = budget
    app.state.edit("sharpness", 0.5)
    switch_to(app, 1)
    assert (app.window.isWindowModified(), app.state.history.can_undo) == (False, False)
    switch_to(app, 0)
    assert app.window.isWindowModified()
    app.do("undo")
    assert app.state.setup.recipe.sharpness == 0


def test_deleting_a_run_is_undone_and_redone_across_the_filmstrip(app, filmstrip):
    result = app.runs[0].result
    app.do("delete")
    for command, left in (("undo", [result]), ("redo", [])):
        switch_to(app, 1)
        switch_to(app, 0)
        app.do(command)
        assert [run.result for run in app.runs] == left


def test_recovery_brings_back_the_whole_filmstrip(app, filmstrip):
    pixels = app.runs[0].result.pixels
    switch_to(app, 1)
    app.crash_and_recover()
    assert (app.state.source.name, app.window.filmstrip.count()) == ("b.png", 2)
    switch_to(app, 0)
    assert app.state.setup.blur == Disk(radius=2)
    np.testing.assert_array_equal(app.runs[0].result.pixels, pixels)


@pytest.mark.parametrize("command", ["load psf", "load recipe"])
def test_a_file_that_is_read_late_stays_off_the_next_picture(app, command):
    app.open_blurred()
    path, gate = app.folder / ("psf.npy" if command == "load psf" else "recipe.json"), threading.Event()
    app.do(command.replace("load", "save"), path=path)
    app.controllers.tasks.add(Task(gate.wait, doing="Busy…", writes=False))
    app.do(command, path=path, settle=False)
    app.do("open", path=app.photograph(), settle=False)
    app.wait(lambda: app.state.source.name == "shaken.png")
    gate.set()
    app.settle()
    assert app.state.setup.blur is None
    assert "was not loaded" in app.notice


@pytest.mark.parametrize("findings", [None, FoundSettings(psf_error=0.2)])
def test_a_varying_blur_from_a_file_outlasts_a_crop(app, findings):
    app.drop(app.photograph())
    size, poses = app.state.source.picture.pixels.shape, [(0, 0, 0, 1), (1, 2, 0.01, 1)]
    blur = CameraShake(size=size, box=(0, 0, *size), poses=poses, findings=findings)
    save_recipe(app.folder / "recipe.json", Recipe(psf=blur))
    app.do("load recipe", path=app.folder / "recipe.json")
    app.state.edit("crop", (8, 8, 64, 64))
    assert app.state.setup.blur == blur


def test_the_export_dialog_counts_clipping_within_the_crop(app):
    pixels = np.full((64, 64), 0.5)
    pixels[:8] = 1.2
    app.drop(app.file("bright.npy", pixels))
    app.state.change(lambda setup: setup.edited(psf=Disk(radius=1), stop="fixed", max_iterations=10))
    app.do("run")
    told = []
    for crop in (None, (32, 0, 32, 64)):
        app.state.edit("crop", crop)
        app.do("export")
        app.choose(app.dialog().format, ".png")
        told.append(app.dialog().losses.text())
        app.dialog().reject()
    assert ["clipped" in text for text in told] == [True, False]


def test_the_cleaning_box_says_when_a_comparison_overrules_it(app):
    app.drop(app.photograph())
    app.state.edit("psf", Disk(radius=2))
    app.do("compare")
    assert app.side.method.clean.isChecked()
    assert app.side.method.uncleaned.isVisible()
    app.do("run")
    assert app.runs[-1].result.cleaned
    assert not app.side.method.uncleaned.isVisible()


def test_continuing_past_the_automatic_stop_is_explained(app):
    app.open_blurred()
    app.do("run", "continue")
    assert "past the automatic stop" in app.notice


def test_a_continued_photograph_is_cleaned_and_stays_nearly_as_smooth(app):
    app.drop(app.photograph())
    app.state.edit("psf", Motion(length=5, angle=30))
    app.do("run", "continue")
    first, continued = (run.result for run in app.runs)
    blurred, flat = app.state.source.picture.pixels, np.s_[4:30, 2:12]
    assert (first.cleaned, continued.cleaned) == (True, True)
    assert continued.pixels[flat].std() < 0.5 * blurred[flat].std()
