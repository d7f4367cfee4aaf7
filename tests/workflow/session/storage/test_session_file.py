"""Session files. Each fixture dates from the first release of its format. Never write one again."""

import io
import json
import math
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from deblur_app.engine.photo import metrics
from deblur_app.engine.psf.models import Motion, Widefield
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.stored.sessions import is_session
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.session.storage.session_file import load_session, save_session

FIXTURES = Path(__file__).parents[3] / "fixtures"
SESSION = FIXTURES / "session-format-1.deblur"


def rewritten(folder, change=lambda document: None, **members):
    path = folder / "changed.deblur"
    with zipfile.ZipFile(SESSION) as old, zipfile.ZipFile(path, "w") as new:
        document = json.loads(old.read("session.json"))
        change(document)
        members["session.json"] = json.dumps(document)
        for name in old.namelist():
            new.writestr(name, members.get(name) or old.read(name))
    return path


def test_a_session_of_format_1_opens_whole():
    session = load_session(SESSION)
    picture, (first, second) = session.source.picture, session.runs
    assert (picture.pixels.shape, picture.depth, picture.dpi) == ((24, 28), "16", (300, 300))
    assert picture.exif.startswith(b"II*")
    assert (picture.alpha == 0.5).all()
    assert (first.name, first.recipe.sharpness, first.result.kept) == ("Θ₁, sharper", 0.25, 27)
    assert first.recipe.psf.kernel()[1, 2] == 0.25
    assert first.result.psnr == pytest.approx(metrics.psnr(first.result.pixels, session.source.reference))
    assert first.problem.picture.pixels is picture.pixels
    assert (second.result.stop_reason, len(second.steps), second.problem.simulation.seed) == ("paper", 8, 3)
    assert second.setup() == session.setup
    assert second.problem.blur == Motion(length=5, angle=30)
    assert session.runs.shown == ["input", first, second, "reference"]
    assert session.runs.current is second


def test_a_recipe_of_format_1_keeps_every_setting():
    path = FIXTURES / "recipe-format-1.json"
    recipe = load_recipe(path)
    assert recipe.psf == Motion(length=9, angle=30)
    assert json.loads(path.read_text())["recipe"].items() <= recipe.for_shape((99, 99)).as_dict().items()


def test_saving_again_loses_nothing(tmp_path):
    session = load_session(SESSION)
    session.runs.runs[0].result = replace(session.runs.runs[0].result, psnr=math.inf, notes=("A note.",))
    save_session(tmp_path / "again.zip", session.snapshot())
    assert is_session(tmp_path / "again.zip")
    again = load_session(tmp_path / "again.zip")
    for field in fields(Picture):
        np.testing.assert_equal(*(getattr(one.source.picture, field.name) for one in (session, again)))
    for old, new in zip(session.runs, again.runs, strict=True):
        np.testing.assert_equal(vars(new.result), vars(old.result))
        np.testing.assert_array_equal(new.problem.picture.pixels, old.problem.picture.pixels)


def test_an_interrupted_save_leaves_the_old_file(tmp_path):
    path, session = tmp_path / "work.deblur", load_session(SESSION)
    path.write_text("old")
    with pytest.raises(cancellation.Interrupted), cancellation.interruptible(lambda: True):
        save_session(path, session, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_newer_format_is_refused_clearly(tmp_path):
    with pytest.raises(DeblurError, match=r"session format 99.*Update deblur-app"):
        load_session(rewritten(tmp_path, lambda document: document.update(version=99)))


@pytest.mark.parametrize(
    "change",
    [
        lambda saved: saved.pop("picture"),
        lambda saved: saved.update(current=7),
        lambda saved: saved.update(reference=3),
        lambda saved: saved["picture"].update(depth="12"),
        lambda saved: saved["picture"].update(pixels=None),
        lambda saved: saved["runs"][0]["result"].update(kept=99),
        lambda saved: saved["runs"][0]["result"].update(pixels={"$array": "missing.npy"}),
        lambda saved: saved["runs"][0]["history"][1].update(rho="high"),
        lambda saved: saved["recipe"].update(tau=0),
    ],
)
def test_a_damaged_record_is_found_on_opening(tmp_path, change):
    with pytest.raises(DeblurError, match=r"Cannot open .*changed\.deblur"):
        load_session(rewritten(tmp_path, lambda document: change(document["session"])))


def test_truncated_files_and_arrays_of_objects_are_refused(tmp_path):
    (tmp_path / "cut.deblur").write_bytes(SESSION.read_bytes()[:9000])
    pickled = io.BytesIO()
    np.save(pickled, np.array([None]), allow_pickle=True)
    for path in (tmp_path / "cut.deblur", rewritten(tmp_path, **{"0.npy": pickled.getvalue()})):
        with pytest.raises(DeblurError, match="damaged"):
            load_session(path)


def test_a_session_of_format_2_opens_whole():
    session = load_session(FIXTURES / "session-format-2.deblur")
    (run,) = session.runs
    assert run.recipe.psf.findings.model_dump() == {"psf_error": 0.3, "linearize": True}
    assert (run.recipe.clean, run.recipe.linearize, run.recipe.psf_error) == (None, None, None)
    assert (run.used.clean, run.used.linearize, run.used.psf_error) == (True, True, 0.3)
    assert [step.stage for step in run.steps[-2:]] == ["tikhonov", "clean"]
    assert run.result.pixels.shape == session.source.picture.pixels.shape == (24, 28, 3)


def test_a_session_of_format_3_opens_whole():
    session = load_session(FIXTURES / "session-format-3.deblur")
    rolled, deep, counted, baseline = session.runs
    assert rolled.recipe.psf.poses[2] == (1, -1, 0.02, 1)
    assert (rolled.recipe.crop, rolled.recipe.psf.findings.mask.array().sum()) == ((2, 2, 20, 24), 30)
    assert (deep.recipe.psf.radii.array().max(), deep.recipe.mask.array().shape) == (18, (6, 7))
    assert (counted.used.noise_model, counted.used.gain, counted.used.penalty) == ("photon", 500, "hessian")
    assert baseline.used.algorithm == "richardson-lucy"
    assert session.setup.recipe == deep.recipe


def test_a_session_of_format_4_opens_whole():
    session = load_session(FIXTURES / "session-format-4.deblur")
    reduced, smooth = session.runs
    assert (reduced.recipe.working_scale, reduced.used.working_scale) == (None, 0.5)
    assert reduced.recipe.psf.verdict == "found"
    assert reduced.result.pixels.shape == session.source.picture.pixels.shape
    assert (smooth.used.penalty, smooth.used.working_scale) == ("tgv", 0.75)
    recipe = session.setup.recipe
    assert (recipe.amount, recipe.painted.array().max(), recipe.regions[0].psf.radius) == (0.8, 200, 3)


def test_a_session_of_format_4_with_a_z_stack_opens_whole():
    session = load_session(FIXTURES / "session-format-4-stack.deblur")
    picture, (optics, measured), voxel = session.source.picture, session.runs, (0.25, 0.1, 0.1)
    assert picture.acquisition._asdict().items() >= {"na": 1.3, "wavelength": 520, "channel": (1, 2)}.items()
    assert (picture.acquisition.voxel, picture.page, picture.pages) == (voxel, 1, 2)
    assert optics.recipe.psf == Widefield()
    assert optics.used.psf == Widefield(voxel=voxel, na=1.3, wavelength=520, index=1.515, planes=11, size=47)
    assert "oil was assumed" in optics.result.notes[0]
    weights = measured.used.psf.volume()
    assert (measured.used.psf.spacing, weights.shape, weights[2, 3, 3]) == (voxel, (5, 7, 7), weights.max())
    for run in session.runs:
        assert run.result.pixels.shape == picture.pixels.shape == (20, 24, 6)
        assert run.result.pixels.max() > picture.pixels.max()
        assert run.problem.picture.acquisition == picture.acquisition
        assert (run.used.penalty, run.used.noise_model, run.steps[-1].stage) == ("hessian", "photon", "light")
    assert session.setup.recipe == measured.recipe


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_later_recipe_keeps_every_setting(version):
    path = FIXTURES / f"recipe-format-{version}.json"
    assert json.loads(path.read_text())["recipe"].items() <= load_recipe(path).as_dict().items()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_what_came_before_the_working_scale_keeps_full_size(version):
    runs = load_session(FIXTURES / f"session-format-{version}.deblur").runs
    recipes = [load_recipe(FIXTURES / f"recipe-format-{version}.json")]
    recipes += [recipe for run in runs for recipe in (run.recipe, run.used)]
    assert {recipe.working_scale for recipe in recipes} == {1}


def test_what_format_1_stored_is_not_cleaned_and_keeps_its_coding():
    for recipe in (load_recipe(FIXTURES / "recipe-format-1.json"), load_session(SESSION).runs.runs[0].recipe):
        assert (recipe.clean, recipe.linearize) == (False, False)


def test_a_continued_run_is_known_by_its_record_whatever_its_name(tmp_path):
    session = load_session(SESSION)
    first, second = session.runs
    first.is_continuation, first.beyond, second.name = True, True, "Mine, continued"
    save_session(tmp_path / "again.deblur", session)
    runs = load_session(tmp_path / "again.deblur").runs
    assert [(run.is_continuation, run.beyond) for run in runs] == [(True, True), (False, False)]


def test_an_older_file_marks_a_continued_run_by_its_name(tmp_path):
    path = rewritten(tmp_path, lambda saved: saved["session"]["runs"][1].update(name="Run 1, continued (2)"))
    assert [run.is_continuation for run in load_session(path).runs] == [False, True]
