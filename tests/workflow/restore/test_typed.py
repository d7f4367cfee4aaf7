"""Blurs and recipes as people type them."""

import json

import numpy as np
import pytest

from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.errors import DeblurError
from deblur_app.files.export.writing import write_picture
from deblur_app.files.picture import Picture
from deblur_app.files.stored.recipes import FORMAT, recipe_text
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe

MEANT = Recipe(psf=Disk(radius=6), penalty="l1", rho_hat=2.5, tiles=False)
INSIDE = '"psf": "disk:6", "penalty": "l1", "rho_hat": 2.5, "tiles": false'


@pytest.fixture
def load(tmp_path):
    def load(text, *note, encoding="utf-8"):
        (tmp_path / "r.json").write_text(text, encoding)
        return load_recipe(tmp_path / "r.json", None, *note)

    return load


@pytest.mark.parametrize(
    ("text", "meant", "remark"),
    [
        ("gaussian:1,2", "gaussian:1.2", "decimal comma"),
        ("gaussian:0,8", "gaussian:0.8", "decimal comma"),
        ("gaussian:2,0", "gaussian:2", "decimal comma"),
        ("gaussian:1,05", "gaussian:1.05", "decimal comma"),
        ("gaussian:1,5,9", "gaussian:1.5,9", "decimal comma"),
        ("gaussian:1,5", "gaussian:1,5", "write gaussian:1.5"),
        ("gaussian:1.0,5", "gaussian:1,5", ""),
        ("gaussian:1, 5", "gaussian:1,5", ""),
        ("gaussian:30,15", "gaussian:30,15", ""),
        ("gaussian:sigma=1,5", "gaussian:1.5", "decimal comma"),
        ("gaussian:sigma=2,size=9", "gaussian:2,9", ""),
        ("disk:2,5", "disk:2.5", "decimal comma"),
        ("motion:7,5", "motion:7,5", ""),
        ("motion:15,045", "motion:15,45", ""),
        ("motion:7,5,30", "motion:7.5,30", "decimal comma"),
        ("motion:7,5,22,5", "motion:7.5,22.5", "decimal comma"),
        ("motion:7,5;45", "motion:7.5,45", "decimal comma"),
        ("motion:7,5, 45", "motion:7.5,45", "decimal comma"),
        (" Motion: 15 px, −30° ", "motion:15,-30", ""),
        ("motion(angle=30, length=15)", "motion:15,30", ""),
        ("Gauss 2", "gaussian:2", ""),
        ("'disc=３'", "disk:3", ""),
        ("AUTO:Shake,31", "auto:shake,31", ""),
    ],
)
def test_models(text, meant, remark):
    notes = []
    assert str(blur_from(text, None, notes.append)) == meant
    assert [remark in note for note in notes] == [True] * bool(remark)


@pytest.mark.parametrize(
    "text",
    [
        "[1 2 1; 2 4 2; 1 2 1]/16",
        "1/16*[1,2,1;2,4,2;1,2,1]",
        "1 2 1; 2 4 2; 1 2 1",
        "1/16 × [1 2 1; 2 4 2; 1 2 1]",
    ],
)
def test_a_matrix_in_place_of_a_file(text):
    assert blur_from(text) == FreeForm.of(np.outer([1, 2, 1], [1, 2, 1]))


@pytest.mark.parametrize(
    "text",
    [
        f"{{{INSIDE}}}",
        f'{{"format": "{FORMAT}", "version": "4.0", "recipe": {{{INSIDE},}},}}',
        f'```json\n// soft\n{{"Recipe": {{{INSIDE}, /* ok, */ "_why": "a,}} //"}}}} # end\n```',
        f'{{"recipe": {{{INSIDE}}}, "history": [], "stop_reason": "auto", "sigma": 0.1}}',
        '{"--psf": "Disk: 6", "PENALTY": " L1.", "--rho-hat": "2,5", "no-tiles": true, "sigma": "auto"}',
        "{'psf': {'Kind': 'DISC', 'Radius': '6'}, 'penalty': 'l1', 'rhoHat': 2.5, 'tiles': False}",
        "{psf: “disk:6”,\xa0penalty: ｌ1, rho_hat: 2,5, tiles: off, delta: None}",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_recipes(load, text, encoding):
    assert load(text, pytest.fail, encoding=encoding) == MEANT


def test_nothing_outside_the_recipe_is_ignored_in_silence(load):
    notes = []
    text = '{"recipe": {"psf": "disk:6", "sigma": null}, "Sigma": 0.1, "upper": 2, "penalti": "l1"}'
    assert load(text, notes.append) == Recipe(psf=Disk(radius=6), sigma=0.1, upper=2, constraint="box")
    assert len(notes) == 4
    assert "did you mean 'penalty'" in notes[2]


def test_an_old_recipe_is_migrated_however_it_is_spelt(load):
    assert (
        load('{"version": 1, "recipe": {"psf": "disk:6", "preset": "AUTO", "Gamma1": "0,85"}}').gamma1 is None
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'{{"recipe": {{{INSIDE}}}, "penalty": "tv"}}', "another outside"),
        (f'{{{INSIDE}, "penalty": "tv"}}', "twice"),
        (f'{{{INSIDE}, "rho-hat": 3}}', "twice"),
        (f'{{{INSIDE}, "sharpnes": 1}}', "did you mean 'sharpness'"),
        (f'{{{INSIDE}, "max_iterations": 1,200}}', "thousands"),
        (f'{{{INSIDE}, "beta": true}}', "must be a number"),
        (f'/* a\nb */ {{{INSIDE}\n"beta": 2}}', "line 3"),
        ('{"format": "other", "recipe": {}}', "'other'"),
        ("[" * 100_000, "JSON"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_recipe_names_the_cause(load, text, cause):
    with pytest.raises(DeblurError, match=f"r.json.*{cause}"):
        load(text)


def test_a_recipe_file_may_name_a_psf_beside_it_but_an_image_may_not(load, tmp_path):
    (tmp_path / "k.txt").write_text("1 3")
    assert load('{"psf": "k.txt"}').psf == load('{"psf": [[1, 3]]}').psf == FreeForm.of([1, 3])
    assert load(json.dumps({"psf": {"weights": [[0.25, 0.75]]}})).psf == FreeForm.of([1, 3])
    text = recipe_text({"psf": str(tmp_path / "k.txt")})
    write_picture(tmp_path / "a.tif", Picture(np.ones((2, 2))), recipe=text)
    with pytest.raises(DeblurError, match="neither"):
        load_recipe(tmp_path / "a.tif")
