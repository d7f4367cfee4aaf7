"""What Lab shows a researcher who has the sharp original."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from deblur_app.engine.photo import metrics


def test_the_input_has_its_own_scores_which_follow_the_crop(app):
    sharp = app.open_blurred(reference=True)
    blurred, table = app.state.problem.picture.pixels, app.window.table
    scores = [f"{metrics.psnr(blurred, sharp):.2f}", f"{metrics.ssim(blurred, sharp):.3f}"]
    assert app.image_view.panes[0].detail == "{} dB · SSIM {}".format(*scores)
    app.do("run")
    assert [app.cell(1, name) for name in ("run", "psnr", "ssim")] == ["Input", *scores]
    iterations, finishing = app.cell(0, "iterations").split(" + ")
    assert f"({iterations} iterations and {finishing} finishing steps" in app.runs[0].result.summary()
    app.drag(table.viewport(), QPointF(10, table.visualItemRect(table.topLevelItem(1)).center().y()))
    assert ("input" in app.state.runs.shown, app.state.runs.current) == (False, app.runs[0])
    app.state.set_crop(part := np.s_[8:40, 10:50])
    app.settle()
    assert app.cell(1, "psnr") == f"{metrics.psnr(blurred[part], sharp[part]):.2f}"
    app.do("table", path=app.folder / "runs.csv")
    (row,) = csv.DictReader((app.folder / "runs.csv").read_text("utf-8-sig").splitlines())
    assert f"{float(row['input_psnr']):.2f}" == scores[0]


def test_a_sweep_plots_its_scores_and_each_run_its_bregman_distance(app):
    app.open_blurred(reference=True)
    app.state.edit("clean", False)
    app.do("sweep")
    dialog, plots = app.dialog(), app.window.plots
    app.choose(dialog.parameter, "psf.radius")
    dialog.first.setText("3")
    dialog.last.setText("1")
    dialog.count.setValue(3)
    dialog.confirm()
    app.wait(lambda: len(app.runs) == 3 and not app.state.busy)
    app.settle()
    (curve,) = plots.charts["sweep"].curves
    assert (list(curve.x), list(curve.y)) == ([1, 2, 3], [run.result.psnr for run in app.runs[::-1]])
    assert curve.x[curve.marks["best"]] == 2
    chart = plots.charts["sweep"]
    app.drag(chart.viewport(), chart.mapFromScene(chart.getViewBox().mapViewToScene(QPointF(2, curve.y[1]))))
    assert app.state.runs.current is app.runs[1]
    assert b"Radius" in plots.as_svg()

    app.click(plots.tabs.buttons["bregman"])
    looks = [(curve.faint, curve.points) for curve in plots.charts["bregman"].curves]
    assert looks == [(False, False)] * 3
    app.state.show(app.runs[0], False)
    app.settle()
    assert [curve.owner for curve in plots.charts["bregman"].curves if curve.faint] == app.runs[:1]
    distances = [step.bregman for step in app.runs[1].iterations]
    assert distances[-1] < distances[0] / 2
    drawn = next(curve.y for curve in plots.charts["bregman"].curves if curve.owner is app.runs[1])
    assert 10 ** drawn[: len(distances)] == pytest.approx(distances)
    app.do("save as", path=app.folder / "bench.deblur")
    app.do("open", path=app.folder / "bench.deblur")
    assert [step.bregman for step in app.runs[1].iterations] == distances


def test_the_plots_can_take_the_place_of_the_images(app):
    app.open_blurred()
    plots = app.window.plots
    usual = plots.size()
    app.click(plots.enlarge)
    assert not app.image_view.isVisible()
    assert plots.width() * plots.height() > 2.5 * usual.width() * usual.height()
    app.do("enlarge plots")
    assert plots.size() == usual
    for needs_the_images in ("crop", "profile", "bench"):
        app.do("enlarge plots", needs_the_images)
        assert app.image_view.isVisible()
        app.do(needs_the_images)


def test_the_current_run_stays_in_sight_under_enlarged_plots(app):
    app.open_blurred()
    app.state.edit("penalty", "l2")
    app.state.edit("clean", False)
    app.do(*["run"] * 5)
    table = app.window.table
    for _ in range(2):
        app.click(app.window.plots.enlarge)
        assert table.viewport().rect().contains(1, table.visualItemRect(table.currentItem()).bottom())


def test_the_toolbar_gives_up_words_before_it_widens_the_window(app):
    app.open_blurred()
    bar = app.window.view_bars["lab"]
    app.window.resize(1500, 700)
    app.settle()
    assert bar.zoom.isVisible()
    app.window.resize(500, 700)
    app.settle()
    assert app.window.width() + bar.buttons["crop"].width() <= 1100  # with room for the blur map's button
    assert not bar.zoom.isVisible()
    assert all(
        button.width() >= button.sizeHint().width() for button in bar.buttons.values() if button.isVisible()
    )
