"""The amount, the retouching and regions with blurs of their own."""

from types import SimpleNamespace

import numpy as np
import pytest

from deblur_app.engine.psf.judge.choice import Judged
from deblur_app.engine.psf.models import Disk, FreeForm, Motion
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.blending import Blend, RegionResult, surrounding_box
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.notes import without_flags
from deblur_app.workflow.restore.recipes.local_blur import LocalBlur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages.verdicts import verdict_on
from deblur_app.workflow.session import scenes

SHARP = np.tile(0.1 + 0.8 * scenes.phantom(64), (1, 2)).astype(np.float32)
LEFT, RIGHT = Disk(radius=2), Motion(length=7, angle=90)
RIGHT_HALF = Bitmap.of(np.arange(128) * np.ones((64, 1)) >= 64)


@pytest.fixture(scope="module")
def picture():
    left, right = (
        degrade(Picture(SHARP), one, Degradation(noise=0.003)).picture.pixels for one in (LEFT, RIGHT)
    )
    return Picture(np.hstack([left[:, :64], right[:, 64:]]))


@pytest.fixture(scope="module")
def plain(picture):
    return Restoration(picture, Recipe(psf=LEFT, guard=False)).run()


def test_the_amount_and_the_painted_shares_keep_their_part_of_the_change(picture, plain):
    painted = Bitmap.of(np.array([[0, 0, 255, 255]]))
    pixels = Restoration(picture, Recipe(psf=LEFT, guard=False, amount=0.25, painted=painted)).run().pixels
    np.testing.assert_array_equal(pixels[:, :48], picture.pixels[:, :48])
    np.testing.assert_allclose(
        pixels[:, 80:], (0.75 * picture.pixels + 0.25 * plain.pixels)[:, 80:], atol=1e-6
    )


def test_a_region_is_restored_by_its_own_blur_and_its_export_repeats_it(picture, plain, tmp_path):
    recipe = Recipe(psf=LEFT, guard=False, regions=[LocalBlur(mask=RIGHT_HALF, psf=RIGHT, feather=4)])
    result = Restoration(picture, recipe).run()
    np.testing.assert_array_equal(result.pixels[:, :64], plain.pixels[:, :64])
    own, shared, blurred = (np.std((one.pixels - SHARP)[:, 70:]) for one in (result, plain, picture))
    assert own < 0.6 * min(shared, blurred)
    export_image(tmp_path / "out.png", result.pixels, picture, result.recipe)
    np.testing.assert_array_equal(
        Restoration(picture, load_recipe(tmp_path / "out.png")).run().pixels, result.pixels
    )


def test_feathering_fades_a_region_in_inside_its_outline_at_any_stride():
    original, box = np.zeros((64, 128, 3), np.float32), surrounding_box(RIGHT_HALF, (64, 128))
    blend = Blend(regions=[(LocalBlur(mask=RIGHT_HALF, feather=20), RegionResult(box, original[box] + 1))])
    whole = blend.whole(original, original)
    line = whole[5, :, 0]
    assert (line[:64].max(), line[84:].min()) == (0, 1)
    assert (np.diff(line[66:78]) > 0).all()
    part = np.s_[3:60:7, 50:100:3]
    np.testing.assert_array_equal(blend.at(original, original[part], part), whole[part])


def test_missing_pixels_do_not_spread_into_a_blend():
    original = np.array([[np.nan, np.inf, 0.0]], np.float32)
    np.testing.assert_array_equal(Blend(0.5).whole(original, np.ones_like(original)), [[1, 1, 0.5]])


def test_a_bad_region_is_named(picture):
    empty = LocalBlur(mask=Bitmap.of(np.zeros((2, 2))), psf=LEFT)
    with pytest.raises(DeblurError, match="Region 1: The mask leaves nothing"):
        Restoration(picture, Recipe(psf=LEFT, clean=False, regions=[empty])).run()
    with pytest.raises(DeblurError, match="psf must be an object"):
        Recipe(psf=LEFT, regions=[{"mask": RIGHT_HALF, "psf": "kernel.txt"}])


def test_a_recipe_without_blending_has_no_keys_for_it():
    assert not Recipe(psf=LEFT).as_dict().keys() & {"amount", "painted", "regions"}


@pytest.mark.parametrize(
    ("blur", "verdict", "outcome"),
    [
        (LEFT, "found", "Sharpened."),
        (LEFT, "doubtful", "Partly sharpened."),
        (LEFT, "unimproved", "Could not improve this."),
        (FreeForm.of([[1]]), "sharp", "Already sharp."),
        (FreeForm.of([[1]]), "unimproved", "Could not improve this."),
    ],
)
def test_the_outcome_heeds_the_judge(picture, blur, verdict, outcome):
    blur = blur.replace(findings=FoundSettings(psf_error=0.2, verdict=verdict))
    result = Restoration(picture, Recipe(psf=blur, guard=False, clean=False)).run()
    assert (result.outcome(), result.unchanged) == (outcome, blur.found_nothing())


def test_a_note_loses_its_flag_for_the_window():
    assert without_flags("Turn it off (on the command line, --no-guard).") == "Turn it off."


@pytest.mark.parametrize(
    ("gain", "verdict"), [(5.5, "found"), (3, "doubtful"), (0.3, "doubtful"), (-1, "unimproved")]
)
def test_a_runner_up_far_behind_the_best_is_doubtful(gain, verdict):
    best, rival = (Judged(None, SimpleNamespace(gain=one, spread=0, harm=0, blurred=1)) for one in (6, gain))
    assert verdict_on(rival, best) == verdict
