"""Opening, setting, running, pausing and comparing."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QLocale, QPointF, Qt

from deblur_app.engine.photo import metrics, tiling
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.regularisers import PENALTIES
from deblur_app.engine.runtime import cancellation
from deblur_app.files.display import to_display
from deblur_app.workflow.restore.restoration import Restoration


def test_the_first_launch_is_one_click_from_a_far_sharper_picture(app):
    app.window.start(None)
    app.settle()
    app.click(app.side.run)
    source = app.state.source
    assert app.runs[0].result.psnr > metrics.psnr(source.picture.pixels, source.reference) + 10
    assert [pane.title for pane in app.image_view.panes] == ["Input", "Run 1"]


def test_a_run_gives_the_engines_pixels_and_shows_them(app):
    app.open_blurred()
    app.click(app.side.run)
    run, picture = app.runs[0], app.state.source.picture
    expected = Restoration(picture, app.state.setup.recipe).run()
    np.testing.assert_array_equal(run.result.pixels, expected.pixels)
    np.testing.assert_array_equal(app.on_screen(run)[..., 0], to_display(expected.pixels, picture))
    (curve,) = app.window.plots.charts["rho"].curves
    np.testing.assert_allclose(10**curve.y, [step.rho for step in expected.history])
    assert curve.marks["kept"] == expected.kept
    assert curve.marks.get("paper") == expected.paper_stop
    assert expected.history[curve.dotted_from + 1].stage == expected.finishing
    assert not app.window.plots.charts["psnr"].curves
    assert "sharp original" in app.window.plots.charts["psnr"].placeholder


def test_comparing_penalties_on_the_papers_phantom(app):
    app.do("sample phantom", "compare")
    assert [run.result.psnr for run in app.runs] == pytest.approx([21.0, 24.1], abs=0.2)
    assert [app.cell(line, "stop_reason") for line in (0, 1)] == ["paper's stop"] * 2
    assert app.runs[0].problem is app.runs[1].problem
    assert app.runs[0].recipe.delta == app.state.problem.delta
    assert len({curve.colour for curve in app.window.plots.charts["psnr"].curves}) == 2
    assert len(app.image_view.areas()) == 3


def test_every_penalty_runs_and_a_sweep_names_what_differs(app):
    app.open_blurred()
    app.state.edit("clean", False)
    app.do("compare all")
    assert tuple(run.recipe.penalty for run in app.runs) == PENALTIES
    app.do("sweep")
    dialog = app.dialog()
    app.choose(dialog.parameter, "mu0")
    dialog.count.setValue(2)
    dialog.first.setText("-1")
    app.click(dialog.go)
    assert "greater than 0" in dialog.problem.text()
    dialog.first.setText("0,25")
    dialog.last.setText("0.75")
    app.click(dialog.go)
    assert [app.cell(len(app.runs) - back, "differs") for back in (2, 1)] == [
        "Step factor μ₀: 0.25",
        "Step factor μ₀: 0.75",
    ]
    assert [pane.detail for pane in app.image_view.panes[-2:]] == ["μ₀ 0.25", "μ₀ 0.75"]


def test_step_pause_and_stop_keep_the_latest_iterate(app):
    app.open_blurred()
    for count in (1, 2, 3):
        app.do("step")
        app.wait(lambda count=count: len(app.runs[0].steps) == count)
    assert app.side.run.text() == "Stop"
    assert app.window.commands["pause"].isChecked()
    app.click(app.side.run)
    result = app.runs[0].result
    assert (result.kept, result.stop_reason) == (2, "stopped")
    third = Restoration(app.state.source.picture, result.recipe, until=2).run()
    np.testing.assert_array_equal(result.pixels, third.pixels)
    app.do("step", "pause")
    assert app.runs[1].result.stop_reason == "auto"


def test_stop_does_not_wait_for_a_run_that_has_not_begun(app, monkeypatch):
    app.open_blurred()
    compiled = threading.Event()
    monkeypatch.setattr(Restoration, "__iter__", lambda _: iter([compiled.wait()]))
    app.do("compare", "stop", settle=False)
    assert (app.side.run.text(), app.runs) == ("Run", [])
    compiled.set()


def test_opening_another_image_or_closing_mid_run_is_safe(app):
    app.open_blurred()
    app.choose(app.advanced("stop"), "fixed")
    app.type(app.advanced("max_iterations"), "100,000")
    app.do("run", settle=False)
    app.wait(lambda: app.runs[0].steps)
    app.do("open", path=app.file("other.npy", np.full((20, 30), 0.5)))
    assert not app.runs
    assert app.on_screen("input").shape == (20, 30, 3)
    app.choose(app.side.blur.kind, "disk")
    app.state.change(lambda setup: setup.edited(stop="fixed", max_iterations=100_000))
    app.do("run", settle=False)
    app.wait(lambda: app.runs[0].steps)
    assert app.window.close()


def test_a_large_image_streams_a_pilot_and_then_tiles(app, monkeypatch):
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000)
    app.open_blurred()
    progress = []
    app.on_update(lambda update: progress.append(update.progress))
    app.do("run")
    assert app.runs[0].result.tiled
    assert (progress[0], progress[-1]) == (None, 1)


def test_a_refused_run_leaves_no_row_and_says_why(app, monkeypatch):
    app.open_blurred()
    monkeypatch.setattr("deblur_app.workflow.restore.stages.memory.available", lambda: 1)
    app.do("compare")
    assert (app.runs, app.side.run.text()) == ([], "Run")
    assert "memory" in app.notice


def test_the_noise_is_estimated_shown_and_can_be_overridden(app):
    app.open_blurred()
    noise = app.side.noise
    app.wait(lambda: noise.sigma.value)
    app.do("run")
    assert noise.sigma.value == pytest.approx(app.runs[0].result.sigma, rel=0.01)
    app.type(noise.sigma, "0.02")
    assert not noise.automatic.isChecked()
    app.do("run")
    assert app.runs[1].result.sigma == pytest.approx(0.02)
    noise.automatic.click()
    assert app.state.setup.recipe.sigma is None


def test_simulating_follows_the_controls_and_earlier_runs_keep_their_data(app):
    sharp = app.open_blurred(reference=True)
    app.click(app.side.image.way_in.buttons["simulate"], settle=False)
    app.do("run")
    assert app.runs[0].recipe.psf_error == 0
    app.type(app.side.noise.simulation.controls["noise"], "0.05")
    app.do("run")
    first, second = (run.problem for run in app.runs)
    np.testing.assert_array_equal(first.reference, sharp.astype(np.float32))
    assert second.delta == pytest.approx(5 * first.delta)
    assert app.cell(1, "differs") == "Simulated noise: 0.05"
    assert "another input" not in app.image_view.panes[1].detail
    app.do("undo")
    assert "another input" in app.image_view.panes[1].detail
    app.do("redo")
    second = app.state.problem
    app.do("adopt")
    assert app.state.setup.simulation is None
    assert app.state.source.picture is second.picture


def test_every_setting_has_a_control_and_the_papers_values_come_back(app):
    app.open_blurred()
    for name in Method.model_fields.keys() - {"penalty", "sharpness", "sigma", "clean"}:
        assert app.advanced(name).toolTip()
    app.type(app.advanced("mu0"), "0.7")
    app.choose(app.advanced("linearize"), True)
    assert app.side.method.facts.text() == "2 settings changed"
    app.click(app.side.method.preset.buttons["paper"])
    assert app.state.setup.recipe.preset == "paper"
    assert not app.state.setup.recipe.changes()
    assert app.advanced("mu0").text() == "0.4"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("tau", "0.5", "τ must be greater than 1"),
        ("gamma1", "0.2", "γ₁ (0.2)"),
        ("mu1", "two", "not a number"),
    ],
)
def test_a_bad_value_is_named_and_the_field_goes_back(app, name, text, cause):
    app.open_blurred()
    setup, shown = app.state.setup, app.advanced(name).text()
    app.type(app.advanced(name), text)
    assert cause in app.notice
    assert (app.state.setup, app.advanced(name).text()) == (setup, shown)


def test_number_fields_in_a_decimal_comma_locale(app, request):
    request.addfinalizer(lambda before=QLocale(): QLocale.setDefault(before))  # noqa: B008
    QLocale.setDefault(QLocale("de_DE"))
    app.open_blurred()
    assert app.advanced("tau").text() == "1,001"
    for text, value in (("1,25", 1.25), ("1.002", 1.002), ("1,5e1", 15)):
        app.type(app.advanced("tau"), text)
        assert app.state.setup.recipe.tau == value
    app.type(app.advanced("max_iterations"), "1.000")
    assert app.state.setup.recipe.max_iterations == 1000


def test_undo_takes_back_a_whole_drag_and_redo_repeats_it(app):
    app.open_blurred()
    slider = app.side.method.sharpness
    middle = QPointF(slider.rect().center())
    app.drag(slider, middle, middle + QPointF(15, 0), middle + QPointF(30, 0), middle + QPointF(45, 0))
    sharper = app.state.setup.recipe.sharpness
    assert sharper > 0.3
    app.do("undo")
    assert (app.state.setup.recipe.sharpness, slider.value(), app.state.setup.blur.radius) == (0, 0, 2)
    app.do("redo")
    assert app.state.setup.recipe.sharpness == sharper


def test_the_table_renames_shows_reuses_and_deletes(app):
    app.open_blurred()
    app.do("run")
    app.side.method.sharpness.setValue(10)
    app.do("run")
    table, (first, second) = app.window.table, app.runs
    assert app.state.runs.shown == ["input", second]
    line = table.visualItemRect(table.topLevelItem(0))
    app.drag(table.viewport(), QPointF(10, line.center().y()))
    assert (app.state.runs.shown, app.state.runs.current) == (["input", first, second], second)
    app.drag(table.viewport(), line.center())
    app.do("reuse", "rename")
    assert app.state.setup.recipe.sharpness == 0
    app.type(table.focusWidget(), "<b>mine</b>")
    assert [first.name, app.cell(0, "run"), app.image_view.panes[1].title] == ["<b>mine</b>"] * 3
    assert "&lt;b&gt;" in table.topLevelItem(0).toolTip(0)
    app.do("delete")
    assert (app.runs, table.topLevelItemCount()) == ([second], 1)
    assert list(app.image_view.renderings) == ["input", second]


def test_a_reference_loaded_later_scores_the_earlier_runs(app):
    sharp = app.open_blurred()
    app.do("run")
    app.do("reference", path=app.file("small.npy", sharp[:10]))
    assert "must match" in app.notice
    app.do("reference", path=app.file("sharp.npy", sharp))
    run = app.runs[0]
    assert app.cell(0, "psnr") == f"{metrics.psnr(run.result.pixels, sharp):.2f}"
    assert run.steps[-1].psnr == pytest.approx(run.result.psnr)


def test_the_keyboard_runs_with_the_number_that_is_being_typed(app):
    app.open_blurred()
    app.window.activateWindow()
    app.wait(app.window.isActiveWindow)
    field = app.side.blur.forms["disk"].controls["radius"]
    field.setFocus()
    field.selectAll()
    app.qtbot.keyClicks(field, "2.5")
    app.qtbot.keyClick(field, Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    app.settle()
    assert app.runs[0].recipe.psf.radius == 2.5
    app.qtbot.keyClick(field, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert field.text() == "2"


def test_stop_interrupts_within_an_iteration(app, monkeypatch):
    app.open_blurred()
    updates = Restoration.__iter__

    def stuck(attempt):
        yield next(updates(attempt))
        while True:
            cancellation.checkpoint()

    monkeypatch.setattr(Restoration, "__iter__", stuck)
    app.do("run", settle=False)
    app.wait(lambda: app.runs[0].steps)
    app.do("stop")
    assert app.runs[0].result.kept == 0


def test_cleaning_follows_its_checkbox_and_stays_out_of_comparisons(app):
    app.open_blurred()
    app.do("run", "compare")
    app.click(app.side.method.clean)
    app.do("run")
    assert [run.result.cleaned for run in app.runs] == [True, False, False, False]
    assert "clean" in app.cell(0, "penalty")


def test_continuing_alone_does_not_fill_the_differs_column(app):
    app.open_blurred()
    app.state.edit("clean", False)
    app.do("run", "continue")
    assert [app.cell(line, "differs") for line in range(2)] == ["", ""]
    app.state.edit("max_iterations", 3)
    app.do("run")
    assert [app.cell(line, "differs") for line in (0, 2)] == ["Iteration cap: 200", "Iteration cap: 3"]
