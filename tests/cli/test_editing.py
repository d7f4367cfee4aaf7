"""The amount, a recipe's crop, and what the command line says of its results."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from deblur_app.cli.batch import batch
from deblur_app.cli.restore import restore
from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.files.export.writing import losses, write_picture
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import save_recipe
from deblur_app.workflow.session import scenes


@pytest.fixture
def blurred(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sharp = Picture(scenes.phantom(48).astype(np.float32))
    write_picture(
        tmp_path / "in.png", degrade(sharp, Disk(radius=2), Degradation(noise=0.005)).picture, depth="8"
    )
    return read_picture(tmp_path / "in.png").pixels


def run(command, line):
    result = CliRunner().invoke(command, line.split(), catch_exceptions=False)
    assert result.exit_code == 0
    return result.output


def test_amount_keeps_that_share_of_the_change(blurred):
    run(restore, "in.png -o all.npy --psf disk:2")
    run(restore, "in.png -o part.npy --psf disk:2 --amount 0.4")
    change = np.load("all.npy") - blurred
    assert np.abs(change).max() > 0.1
    np.testing.assert_allclose(np.load("part.npy") - blurred, 0.4 * change, atol=1e-6)


def test_a_recipes_crop_is_announced_and_can_be_ignored(blurred, tmp_path):
    save_recipe(tmp_path / "r.json", Recipe(psf=Disk(radius=2), crop=(4, 6, 20, 30)))
    assert "crops the picture to 30 × 20" in run(restore, "in.png -o cut.npy --recipe r.json")
    assert "crop" not in run(restore, "in.png -o whole.npy --recipe r.json --no-crop")
    assert (np.load("cut.npy").shape, np.load("whole.npy").shape) == ((20, 30), (48, 48))


def test_a_batch_tells_of_a_picture_that_it_left_alone(blurred, tmp_path):
    save_recipe(tmp_path / "r.json", Recipe(psf=FreeForm.of([[1]]).replace(findings={"psf_error": 0})))
    line, report = "in.png -o out --recipe r.json --report report.json", tmp_path / "report.json"
    said = CliRunner().invoke(batch, line.split())
    assert (said.exit_code, said.stdout) == (0, "1 restored, 0 skipped, 0 failed\n")
    assert "1 was left unchanged" in said.stderr
    (entry,) = json.loads(report.read_text())["files"]
    assert (entry["status"], entry.popitem()) == ("restored", ("unchanged", True))
    assert "unchanged" not in run(batch, line)
    (entry,) = json.loads(report.read_text())["files"]
    assert (entry["status"], entry["unchanged"]) == ("skipped", True)
    np.testing.assert_array_equal(read_picture(tmp_path / "out" / "in.png").pixels, blurred)


@pytest.mark.parametrize(
    ("photograph", "rows", "value", "told"),
    [(True, 1, 1.5, False), (True, 50, 1.05, False), (True, 10, 1.5, True), (False, 1, 1.5, True)],
)
def test_only_clipping_that_matters_gets_a_note(photograph, rows, value, told):
    pixels = np.full((100, 20), 0.5, np.float32)
    pixels[:rows] = value
    notes = losses(Picture(pixels, depth="8", white=1.0, gamma_coded=photograph), ".png")
    assert any("clipped" in note for note in notes) == told
