"""Remembered edits, filmstrips and export settings."""

import json
import shutil

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from deblur_app.engine.psf.models import Disk, FreeForm, Motion
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.stored.edits import content_key
from deblur_app.workflow.restore.recipes.local_blur import LocalBlur
from deblur_app.workflow.session.model.problem import Setup

CONTROL = Qt.KeyboardModifier.ControlModifier
SHARP = FreeForm.of([[1]]).replace(findings=FoundSettings(psf_error=0, verdict="sharp"))


@pytest.fixture
def edited(app, estimator):
    app.do("photo")
    app.drop(app.photograph())
    app.click(app.photo.deblur)
    app.photo.sliders["amount"].setValue(10)
    app.settle()
    return app


@pytest.fixture
def filmstrip(app, estimator):
    estimator.answer = lambda picture: SHARP if len(picture.pixels) == 64 else Motion(length=5, angle=30)
    app.do("photo")
    app.drop(*(app.photograph(f"{name}.png", rows) for name, rows in (("a", 64), ("b", 72), ("c", 80))))
    return app


def restart(app):
    assert app.window.close()
    app.new_window()
    app.window.start(None)
    app.settle()


def names(app):
    return "".join(app.window.filmstrip.item(row).text()[0] for row in range(app.window.filmstrip.count()))


def test_a_picture_comes_back_as_it_was_left_even_under_another_name(edited, estimator):
    app, path, mask = edited, edited.folder / "shaken.png", Bitmap.of(np.tri(8) * 255)
    changes = {"crop": (8, 8, 64, 64), "painted": mask, "regions": [LocalBlur(mask=mask, psf=Disk(radius=1))]}
    app.state.change(lambda setup: setup.edited(sharpness=0.5, **changes))
    app.settle()
    setup, pixels, original = app.state.setup, app.on_screen("preview"), path.read_bytes()
    restart(app)
    np.testing.assert_array_equal(app.on_screen("preview"), pixels)
    app.drop(app.photograph("other.png", 80))
    assert app.state.setup == Setup.blank()
    app.drop(path.rename(app.folder / "renamed.png"))
    assert (app.state.setup, len(app.controllers.estimator.candidates), len(estimator.requests)) == (
        setup,
        2,
        1,
    )
    assert (app.asked, (app.folder / "renamed.png").read_bytes()) == ([], original)
    assert not app.window.isWindowModified()


def test_the_edits_can_be_reset_and_all_forgotten(edited):
    app, setup = edited, edited.state.setup
    app.do("start again")
    assert (app.state.setup, app.runs) == (Setup.blank(), [])
    app.do("undo")
    assert app.state.setup == setup
    app.controllers.remembering.flush()
    assert list(app.places.edits.iterdir())
    app.answers.append("Forget")
    app.do("forget edits")
    assert app.window.close()
    assert list(app.places.edits.iterdir()) == []


@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_a_bad_file_of_edits_costs_only_those_edits(edited, fault):
    app, stored = edited, edited.places.edits / f"{content_key(edited.folder / 'shaken.png')}.json"
    app.drop(other := app.photograph("other.png", 80))
    app.state.edit("amount", 0.25)
    app.controllers.remembering.flush()
    bad = (
        stored.read_text()[:-40]
        if fault == "damaged"
        else json.dumps(json.loads(stored.read_text()) | {"version": 2})
    )
    stored.write_text(bad)
    app.drop(app.folder / "shaken.png")
    assert (app.state.setup, fault in app.notice) == (Setup.blank(), True)
    app.state.edit("amount", 0.75)
    app.controllers.remembering.flush()
    assert (stored.read_text() == bad, app.state.unsaved) == (fault == "newer",) * 2
    app.drop(other)
    assert (app.state.setup.recipe.amount, len(app.asked)) == (0.25, fault == "newer")


def test_edits_that_cannot_be_written_are_not_lost_unasked(edited):
    app = edited
    app.controllers.remembering.flush()
    shutil.rmtree(app.places.edits)
    app.places.edits.write_text("a file in the folder's place")
    app.state.edit("amount", 0.1)
    app.answers.append("Cancel")
    assert not app.window.close()
    assert "cannot be remembered" in app.notice


def test_two_windows_keep_each_others_changes_to_one_picture(edited):
    app, first = edited, edited.window
    app.controllers.remembering.flush()
    app.new_window()
    app.drop(app.folder / "shaken.png")
    app.state.edit("crop", (8, 8, 64, 64))
    app.controllers.preferences.update(theme="light")
    first.controllers.state.edit("amount", 0.2)
    assert app.window.close()
    app.window = first
    restart(app)
    assert (app.state.setup.recipe.crop, app.state.setup.recipe.amount) == ((8, 8, 64, 64), 0.2)
    assert app.controllers.preferences.text("theme") == "light"


def test_a_pasted_image_is_asked_about_until_it_is_exported(app, estimator):
    app.do("photo")
    QApplication.clipboard().setImage(QImage(app.photograph()))
    app.do("paste", "run")
    app.answers.append("Cancel")
    assert not app.window.close()
    app.export("out.png")
    assert (app.window.close(), len(app.asked)) == (True, 1)


def test_a_filmstrip_is_sorted_thinned_out_and_comes_back(filmstrip):
    app = filmstrip
    app.do("sort", "select sharp", "leave out")
    marks = [
        app.window.filmstrip.item(row).data(Qt.ItemDataRole.AccessibleDescriptionRole) for row in range(3)
    ]
    assert (names(app), marks) == ("bca", ["Blurred", "Blurred", "Sharp"])
    app.click_picture(0)
    app.qtbot.keyClick(app.window.filmstrip, Qt.Key.Key_Delete)
    app.settle()
    restart(app)
    assert (names(app), app.state.source.name, app.controllers.finished(), app.asked) == (
        "ca",
        "c.png",
        True,
        [],
    )
    app.do("export all")
    app.click(app.dialog().go)
    assert [path.name for path in (app.folder / "deblurred").iterdir()] == ["c.png"]
    app.dialog().reject()
    app.drop(app.folder / "b.png")
    app.window.commands.menus["recent"].aboutToShow.emit()
    app.window.commands.menus["recent"].actions()[-1].trigger()
    app.settle()
    assert [entry.exported == entry.setup for entry in app.state.filmstrip.entries] == [True, False]


def test_settings_are_copied_to_the_selected_pictures(filmstrip):
    app, (_, second, third) = filmstrip, filmstrip.state.filmstrip.entries
    app.state.change(
        lambda setup: setup.edited(psf=Disk(radius=2), amount=0.5, sharpness=0.25, crop=(0, 0, 32, 32))
    )
    app.click_picture(2, CONTROL)
    app.do("copy blur", "select all", "copy sliders")
    copied = [
        (one.setup.blur, one.recipe.amount, one.recipe.sharpness, one.recipe.crop) for one in (second, third)
    ]
    assert (app.state.source.name, copied) == (
        "a.png",
        [(None, 0.5, 0.25, None), (Disk(radius=2), 0.5, 0.25, None)],
    )
    app.click_picture(2)
    assert app.runs[0].recipe.psf == Disk(radius=2)
    app.do("undo")
    assert app.state.setup == Setup.blank()


def test_export_remembers_its_folder_format_and_quality(edited):
    app = edited
    (app.folder / "out").mkdir()
    app.do("export")
    app.dialog().quality.setValue(80)
    app.type(app.dialog().path, str(app.folder / "out" / "first.jpg"))
    restart(app)
    app.do("export")
    dialog = app.dialog()
    assert (dialog.path.text(), dialog.quality.value()) == (
        str(app.folder / "out" / "shaken-deblurred.jpg"),
        80,
    )
