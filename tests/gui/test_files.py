"""Opening, exporting, sessions, recovery and batch."""

import csv
import shutil
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from deblur_app.cli.main import main
from deblur_app.files.reading import read_picture
from deblur_app.gui.file_actions import exports
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_a_bad_file_is_named_and_nothing_is_lost(app):
    app.open_blurred()
    app.do("run")
    bad = app.folder / "<i>bad.png"
    bad.write_bytes((app.folder / "blurred.png").read_bytes()[:200])
    app.do("open", path=bad)
    assert "<i>bad.png" in app.notice
    assert app.window.notice.message.textFormat() == Qt.TextFormat.PlainText
    assert (app.state.source.name, len(app.runs), app.asked) == ("blurred.png", 1, [])


def test_a_bad_file_at_the_start_leaves_the_sample_and_the_message(app):
    app.window.start(app.folder / "missing.png")
    app.settle()
    assert "missing.png" in app.notice
    assert app.state.source.credit


def test_pages_drops_and_recent_files(app):
    stack = app.folder / "a&b.tif"
    with tifffile.TiffWriter(stack) as writer:
        for level in (10, 20):
            writer.write(np.full((12, 12), level, np.uint8), metadata=None)
    app.drop(stack)
    assert "2 pages" in app.notice
    app.window.page_bar.slider.setValue(1)
    app.settle()
    assert app.on_screen("input")[0, 0, 0] == 20
    app.open_blurred()
    recent = app.window.commands.menus["recent"]
    recent.aboutToShow.emit()
    assert recent.actions()[1].text().startswith("a&&b.tif")
    recent.actions()[1].trigger()
    app.settle()
    assert app.state.source.name == "a&b.tif"


def test_the_clipboard_both_ways(app):
    app.open_blurred()
    app.do("paste")
    assert "no image" in app.notice
    app.do("run", "copy")
    shown = app.on_screen(app.runs[0])
    np.testing.assert_array_equal(app.samples(QApplication.clipboard().image()), shown)
    app.do("paste")
    np.testing.assert_allclose(255 * app.state.source.picture.pixels, shown[..., 0], atol=1e-4)


def test_export_keeps_the_depth_and_tells_losses(app):
    app.open_blurred()
    app.do("run", "export")
    dialog = app.dialog()
    assert Path(dialog.path.text()) == app.folder / "blurred-deblurred.png"
    assert not dialog.quality.isVisible()
    app.choose(dialog.format, ".jpg")
    assert dialog.quality.isVisible()
    assert "from 16 bits to 8 bits" in dialog.losses.text()
    app.type(dialog.path, str(app.folder / "nowhere" / "x.png"))
    assert "does not exist" in dialog.problem.text()
    app.type(dialog.path, "out.png")
    written = read_picture(app.folder / "out.png")
    assert written.depth == "16"
    np.testing.assert_allclose(written.pixels, app.runs[0].result.pixels.clip(0, 1), atol=1e-5)


def test_the_original_is_replaced_only_with_consent(app):
    app.open_blurred()
    app.do("run")
    before = (app.folder / "blurred.png").read_bytes()
    app.answers += ["Cancel", "Replace the original"]
    original = app.export("blurred.png")
    assert original.read_bytes() == before
    assert "your original" in app.asked[0]
    app.click(app.dialog().go)
    assert original.read_bytes() != before


def test_closing_waits_for_a_file_that_is_being_written(app, monkeypatch):
    app.open_blurred()
    app.do("run", "export")
    gate, export_image = threading.Event(), exports.export_image
    monkeypatch.setattr(exports, "export_image", lambda *a, **k: gate.wait() and export_image(*a, **k))
    app.click(app.dialog().go, settle=False)
    closed_at_once = app.window.close()
    gate.set()
    assert not closed_at_once
    app.wait(lambda: not app.window.isVisible())
    assert (app.folder / "blurred-deblurred.png").exists()


def test_a_saved_recipe_replays_on_the_command_line_and_loads_back(app):
    app.open_blurred()
    app.side.method.sharpness.setValue(-5)
    app.do("run", "save recipe", path=app.folder / "recipe")
    recipe, output = app.folder / "recipe.json", app.folder / "replayed.npy"
    assert main(["restore", str(app.folder / "blurred.png"), "-o", str(output), "--recipe", str(recipe)]) == 0
    np.testing.assert_array_equal(np.load(output), app.runs[0].result.pixels)
    app.do("load recipe", path=FIXTURES / "recipe-format-1.json")
    assert app.state.setup.recipe == load_recipe(FIXTURES / "recipe-format-1.json")


def test_report_exports(app):
    app.open_blurred(reference=True)
    app.do("compare")
    app.state.rename(app.runs[0], "=1+1 <b>&")
    for command, name in (
        ("figure", "f.png"),
        ("plots", "p.png"),
        ("plots", "p.svg"),
        ("curves", "c.csv"),
        ("table", "t.csv"),
    ):
        app.do(command, path=app.folder / name)
    figure = app.samples(QImage(app.folder / "f.png"))
    assert min(figure.shape[:2]) > 900
    assert figure.std() > 50
    assert app.samples(QImage(app.folder / "p.png")).std() > 5
    assert "=1+1 <b>&" in " ".join(
        "".join(ElementTree.parse(app.folder / "p.svg").getroot().itertext()).split()
    )
    curves, table = (
        list(csv.DictReader((app.folder / n).read_text("utf-8-sig").splitlines())) for n in ("c.csv", "t.csv")
    )
    assert len(curves) == sum(len(run.steps) for run in app.runs)
    assert table[0]["run"] == "'=1+1 <b>&"
    assert float(table[1]["psnr"]) == app.runs[1].result.psnr


def test_a_session_comes_back_whole_and_can_be_scrubbed(app):
    app.open_blurred(reference=True)
    app.do("compare", "save", path=app.folder / "work")
    before, setup = app.runs, app.state.setup
    assert not app.window.isWindowModified()
    app.new_window()
    app.window.start(app.folder / "work.deblur")
    app.settle()
    assert app.state.setup == setup
    assert [pane.title for pane in app.image_view.panes] == ["Input", "Run 1", "Run 2", "Reference"]
    for old, new in zip(before, app.runs, strict=True):
        np.testing.assert_array_equal(new.result.pixels, old.result.pixels)
        assert (new.steps, new.result.ssim) == (old.steps, old.result.ssim)
    app.window.iterate_bar.slider.setValue(2)
    app.settle()
    assert app.state.shown_iterate.n == 2


def test_unsaved_work_is_never_discarded_unasked(app):
    app.open_blurred()
    app.do("run")
    app.answers += ["Cancel", "Cancel", "Save", "Save"]
    app.do("sample phantom")
    assert not app.window.close()
    app.paths.append(app.folder / "nowhere" / "work.deblur")
    app.window.close()
    app.settle()
    assert "does not exist" in app.notice
    assert app.window.isVisible()
    assert len(app.runs) == 1
    app.paths.append(app.folder / "work.deblur")
    app.window.close()
    app.wait(lambda: not app.window.isVisible())
    assert (app.folder / "work.deblur").exists()


@pytest.mark.parametrize("answer", ["Recover", "Discard", "Not now"])
def test_recovery_after_a_crash(app, answer):
    app.open_blurred()
    app.do("run")
    app.controllers.recovery.save()
    app.settle()
    first, other = app.window, app.folder / "blurred.png"
    app.new_window()
    app.window.start(other)
    assert not app.asked, "the first window is alive"
    left = shutil.copy(first.controllers.recovery.path, app.places.recovery / "crashed.deblur")
    first.close()
    app.settle()
    app.answers.append(answer)
    app.window.start(other)
    app.settle()
    assert len(app.runs) == app.window.isWindowModified() == (answer == "Recover")
    app.window.close()
    assert list(app.places.recovery.iterdir()) == [left] * (answer == "Not now")


def test_batch_goes_past_a_bad_file_and_skips_what_is_done(app):
    app.open_blurred()
    inputs = app.folder / "in"
    inputs.mkdir()
    (inputs / "a.png").write_text("no image")
    shutil.copy(app.folder / "blurred.png", inputs / "b.png")
    app.do("run", "batch")
    dialog = app.dialog()
    app.click(dialog.go)
    assert "no images" in dialog.problem.text()
    dialog.add([inputs])
    app.choose(dialog.format, ".npy")
    app.choose(dialog.blur, "same")
    app.click(dialog.go)
    assert dialog.summary.text() == "1 restored, 0 skipped, 1 failed."
    assert "a.png" in dialog.files.topLevelItem(0).text(2)
    np.testing.assert_array_equal(np.load(app.folder / "deblurred" / "b.npy"), app.runs[0].result.pixels)
    app.click(dialog.go)
    assert dialog.summary.text() == "0 restored, 1 skipped, 1 failed."


def test_batch_is_cancelled_within_a_file(app):
    app.open_blurred()
    app.choose(app.advanced("stop"), "fixed")
    app.type(app.advanced("max_iterations"), "100000")
    app.do("batch")
    dialog = app.dialog()
    dialog.add([app.folder / "blurred.png"])
    app.choose(dialog.blur, "same")
    app.click(dialog.go, settle=False)
    app.wait(lambda: (app.folder / "deblurred").exists())
    dialog.reject()
    app.settle()
    assert "Stopped with 1 to go" in dialog.summary.text()
    assert not list((app.folder / "deblurred").iterdir())
