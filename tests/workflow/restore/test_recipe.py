import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.engine.photo.method import Method
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, Motion
from deblur_app.errors import DeblurError
from deblur_app.files.stored.recipes import FORMAT, parse_recipe, recipe_text
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.recipe import Recipe, layered
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe, save_recipe

BLURS = st.one_of(
    st.builds(Gaussian, sigma=st.floats(0.1, 9), size=st.none() | st.integers(1, 30)),
    st.builds(Motion, length=st.floats(1, 50), angle=st.floats(-180, 180)),
    st.builds(FreeForm.of, st.lists(st.lists(st.floats(0.01, 9), min_size=3, max_size=3), min_size=1)),
)
RECIPES = st.builds(
    Recipe,
    psf=BLURS,
    preset=st.sampled_from(["auto", "paper"]),
    tau=st.floats(1.0001, 9),
    sigma=st.none() | st.floats(0, 9),
    linearize=st.booleans(),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "weights", "self"]), inner)
    ),
    max_leaves=5,
)


@given(RECIPES, st.booleans())
def test_a_recipe_survives_its_text(recipe, compact):
    assert Recipe(**parse_recipe(recipe_text(recipe.as_dict(), compact=compact), "text")) == recipe


@given(st.sampled_from([*Recipe.model_fields, "self", ""]), JSON)
def test_any_value_gives_a_recipe_or_a_one_line_error(name, value):
    try:
        outcome = str(Recipe(**{"psf": Disk(), name: value}).psf)
    except DeblurError as error:
        outcome = str(error)
    assert len(outcome.splitlines()) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_recipe_reopens_as_editors_save_it(tmp_path, encoding):
    recipe, path = Recipe(psf=Disk(), beta=2), tmp_path / "my recipe.txt"
    save_recipe(path, recipe)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert load_recipe(path) == recipe


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{\n oops", "line 2"),
        ("[]", "not a recipe"),
        (json.dumps({"format": FORMAT, "version": 99}), "Update deblur-app"),
        (json.dumps({"format": FORMAT, "version": 1, "recipe": {}}), "psf is missing"),
        (
            json.dumps({"format": FORMAT, "version": 1, "recipe": {"psf": "kernel.txt"}}),
            "neither a model nor",
        ),
    ],
)
def test_a_bad_recipe_file_is_named(tmp_path, text, cause):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(DeblurError, match=f"r.json.*{cause}"):
        load_recipe(tmp_path / "r.json")


def test_the_paper_preset_is_the_papers():
    paper = Recipe(psf=Disk(), preset="paper")
    names = "alpha0", "gamma0", "gamma1", "rho_hat", "tau", "mu0", "mu1", "beta", "boundary", "stop"
    assert [getattr(paper, name) for name in names] == [
        1,
        0.5,
        0.99,
        2.5,
        1.001,
        0.4,
        2,
        1,
        "periodic",
        "paper",
    ]
    assert all(field.title and field.description for field in Method.model_fields.values())


def test_flags_override_the_recipe_which_overrides_the_preset():
    saved = Recipe(psf=Disk(), beta=3, tau=2, sigma=0.1).as_dict()
    recipe = layered(saved, {"preset": "paper", "tau": 4, "delta": 5})
    assert (recipe.boundary, recipe.beta, recipe.tau, recipe.sigma, recipe.delta) == (
        "periodic",
        3,
        4,
        None,
        5,
    )
    assert layered(saved, {"upper": 0.5}).constraint == "box"


@pytest.mark.parametrize("text", ["gaussian:1.5", "gaussian:30,15", "motion:30,-40", "disk:2.5"])
def test_psf_spellings_round_trip(text):
    assert str(blur_from(text)) == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("motion:5", "LENGTH,ANGLE"),
        ("motion:7,5,5", "decimal points"),
        ("disk:-1", "radius"),
        ("blob:1", "neither"),
    ],
)
def test_a_bad_psf_spelling_is_explained(text, cause):
    with pytest.raises(DeblurError, match=cause):
        blur_from(text)
