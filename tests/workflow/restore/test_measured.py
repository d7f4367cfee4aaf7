import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.photo import tiling
from deblur_app.engine.psf.models import (
    Airy,
    DefocusMap,
    FreeForm,
    Moffat,
    Motion,
    PerChannel,
    Stars,
    Unknown,
)
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.stored.recipes import FORMAT
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import choices, estimate
from deblur_app.workflow.restore.stages.estimate import estimates
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.storage.session_file import load_session
from tests.counts import PLACES, PSF, as_picture, error, filaments, recorded, run, star_field

BLUR = FreeForm.of(PSF)


def settled(picture, **settings):
    return choices.settled(picture, Recipe(**{"psf": BLUR} | settings))


def header(**cards):
    return "".join(f"{key:8}= {value:>20} / a card".ljust(80) for key, value in cards.items())


def test_the_camera_is_read_from_the_frame():
    used = settled(as_picture(recorded(filaments(3000), gain=2, offset=300, read_noise=4)))
    assert (used.noise_model, used.penalty, used.constraint) == ("photon", "hessian", "sky")
    assert used.gain == pytest.approx(2, 0.12)
    assert used.offset - used.read_noise**2 / used.gain == pytest.approx(300 - 8, abs=5)


def test_flags_stand_and_so_does_a_header_that_fits():
    counts = recorded(filaments(3000), gain=2, offset=300, read_noise=4)
    true, dial = (as_picture(counts, fits_header=header(GAIN=gain, RDNOISE=4)) for gain in (2, 139))
    assert (settled(true).gain, settled(true).read_noise) == (2, 4)
    assert settled(true).offset == pytest.approx(300, abs=4)
    assert settled(dial).gain == pytest.approx(2, 0.12)
    assert settled(true, gain=7).gain == 7
    fortran = settled(as_picture(counts, fits_header=header(GAIN="2.0D0", RDNOISE="0.4D+01")))
    assert (fortran.gain, fortran.read_noise) == (2, 4)


@pytest.mark.parametrize("blur", [BLUR, Motion(length=7, angle=30)])
def test_even_noise_keeps_tv(blur):
    pixels = degrade(Picture(scenes.phantom(128)), blur, Degradation(noise=0.02)).picture
    used = settled(pixels, psf=blur)
    assert (used.noise_model, used.penalty, used.constraint) == ("gaussian", "tv", "auto")


def test_photographs_the_paper_and_a_named_penalty_are_left_to_themselves():
    counts = recorded(filaments())
    for used in (
        settled(Picture(counts / 400, gamma_coded=True)),
        settled(as_picture(counts), preset="paper"),
    ):
        assert (used.noise_model, used.penalty) == ("gaussian", "tv")
    assert settled(as_picture(counts), penalty="tv").penalty == "tv"
    with pytest.raises(DeblurError, match="turn linearize and clean off"):
        settled(as_picture(counts), gain=1, linearize=True)


@pytest.mark.parametrize("peak", [20, 300, 6000])
def test_it_beats_richardson_lucy_and_keeps_the_light(peak):
    scene = filaments(peak)
    counts = recorded(scene)
    ours = run(counts)[1]
    peer = Restoration(
        as_picture(counts), Recipe(psf=BLUR, algorithm="richardson-lucy", stop="fixed"), until=120
    )
    assert error(ours, scene) < min(error(update.pixels() * 65535, scene) for update in peer)
    assert ours.sum() == pytest.approx(counts.sum(), 0.01)


def test_stars_keep_their_flux_and_place_and_get_no_rings():
    scene = star_field()
    result, ours = run(recorded(scene))
    assert not result.notes
    assert ours.min() > 200 - 3 * 200**0.5
    for row, column in PLACES:
        star = ours[row - 4 : row + 5, column - 4 : column + 5] - 200
        assert star.sum() == pytest.approx(scene[row, column] - 200, 0.025)
        assert ndimage.center_of_mass(star) == pytest.approx((4, 4), abs=0.1)


def test_a_saturated_star_and_missing_pixels_do_no_harm():
    counts = recorded(star_field(brightest=5e6)).astype(np.float32)
    counts[50:58, 26:30] = np.nan
    ours = Restoration(Picture(counts), Recipe(psf=BLUR)).run().pixels
    assert 200 - 5 * 200**0.5 < ours.min() <= ours[50:58, 26:30].max() < 260
    assert ours.max() > 65535


def test_the_units_are_immaterial():
    counts = recorded(filaments()).astype(float)
    plain, scaled = (Restoration(Picture(k * counts), Recipe(psf=BLUR)).run().pixels / k for k in (1, 1e-17))
    np.testing.assert_allclose(scaled, plain, atol=0.01 * plain.max())


def test_the_psf_from_stars_is_as_good_as_the_true_one():
    scene = star_field()
    (result, ours), (_, best) = run(recorded(scene), Stars()), run(recorded(scene))
    assert error(ours, scene) < 1.06 * error(best, scene)
    assert "average of" in result.notes[0]


def test_only_the_stars_under_the_mask_are_measured():
    wide = Moffat(fwhm=5, size=25).kernel()
    picture = as_picture(np.hstack([recorded(star_field(), psf) for psf in (wide, PSF)]))
    mask = np.zeros((128, 256), bool)
    mask[:, :128] = mask[0] = True
    (found,) = estimates(picture, Recipe(psf=Stars(size=25), mask=Bitmap.of(mask)))
    assert found.blur.kernel().max() == pytest.approx(wide.max(), 0.1)
    for empty in (np.zeros_like(mask), np.pad([[True]], ((0, 127), (0, 255)))):
        with pytest.raises(DeblurError, match="Only the mask was searched"):
            list(estimates(picture, Recipe(psf=Stars(), mask=Bitmap.of(empty))))


def test_each_channel_has_its_own_psf_and_gain():
    blurs, scene = [Airy(radius=3, size=25), Airy(radius=6, size=25)], filaments(2000)
    planes = [recorded(scene, blur.kernel(), gain) for blur, gain in zip(blurs, (1, 3), strict=True)]
    both = run(np.dstack(planes), PerChannel.of(blurs))[1]
    for c, blur in enumerate(blurs):
        np.testing.assert_allclose(both[..., c], run(planes[c], blur)[1], atol=0.01)
    with pytest.raises(DeblurError, match="2 PSFs, but the image has 1 channel"):
        run(planes[0], PerChannel.of(blurs))


@pytest.mark.parametrize("algorithm", ["jin-lu", "richardson-lucy", "wiener"])
def test_every_algorithm_sharpens_also_in_tiles(algorithm, monkeypatch):
    scene = np.tile(filaments(2000), (1, 4))
    counts = recorded(scene)
    result, whole = run(counts, algorithm=algorithm)
    assert result.stop_reason == "auto"
    assert error(whole, scene) < 0.95 * error(counts, scene)
    monkeypatch.setattr(tiling, "LARGEST_UNTILED", 1000)
    monkeypatch.setattr(tiling, "_GRID", 200)
    result, tiled = run(counts, algorithm=algorithm)
    assert result.tiled
    assert error(tiled, scene) < 1.05 * error(whole, scene)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (5, 7), (40, 40), (12, 12, 3)])
@pytest.mark.parametrize(
    "settings",
    [
        {"noise_model": "photon"},
        {"penalty": "hessian", "constraint": "sky"},
        {"algorithm": "wiener"},
        {"algorithm": "richardson-lucy"},
    ],
)
@pytest.mark.parametrize("level", [0, 9])
def test_an_even_frame_stays_even(shape, settings, level):
    ours = run(np.full(shape, level, np.uint16), FreeForm.of([[1]]), **settings)[1]
    np.testing.assert_allclose(ours, level, atol=0.05)


def test_simulated_photons_are_poisson_and_seeded():
    sharp = Picture(np.full((100, 100), 0.5, np.float32), gamma_coded=True)
    first, again = (degrade(sharp, None, Degradation(photons=20, seed=4)) for _ in range(2))
    counts = first.picture.pixels * 40
    np.testing.assert_array_equal(first.picture.pixels, again.picture.pixels)
    np.testing.assert_allclose(counts, np.rint(counts), atol=1e-4)
    assert (counts.mean(), counts.var()) == pytest.approx((20, 20), 0.05)
    assert first.delta == pytest.approx(np.linalg.norm(first.picture.pixels - 0.5), 1e-4)
    assert not first.picture.gamma_coded


@pytest.mark.parametrize("version", [1, 2])
def test_older_files_switch_nothing_on(version, tmp_path):
    (tmp_path / "r.json").write_text(
        json.dumps({"format": FORMAT, "version": version, "recipe": {"psf": "disk:2"}})
    )
    used = choices.settled(as_picture(recorded(filaments())), load_recipe(tmp_path / "r.json"))
    assert (used.penalty, used.noise_model, used.constraint, used.mu1) == ("tv", "gaussian", "auto", 2)
    session = load_session(Path(__file__).parents[2] / "fixtures" / f"session-format-{version}.deblur")
    recipes = [session.setup.recipe, *(r for one in session.runs for r in (one.recipe, one.result.recipe))]
    assert {recipe.noise_model for recipe in recipes} == {"gaussian"}


@pytest.mark.parametrize(
    "nothing",
    [
        FreeForm(weights=[[1]], findings={"psf_error": 0}),
        DefocusMap(size=(64, 64), box=(0, 0, 64, 64), radii=Bitmap.of(np.zeros((2, 2))), unit=1),
    ],
)
def test_a_picture_that_is_left_alone_reports_its_noise(nothing):
    noise = np.random.default_rng(0).normal(0.5, 0.02, (64, 64))
    assert Restoration(Picture(noise), Recipe(psf=nothing)).run().sigma == pytest.approx(0.02, 0.1)


@pytest.mark.parametrize("is_fits", [True, False])
def test_where_no_blur_is_found_a_fits_frame_s_stars_give_it(is_fits, monkeypatch):
    def no_candidates(*_):
        yield from ()
        return []

    monkeypatch.setattr(estimate, "_judged", no_candidates)
    monkeypatch.setattr(estimate, "_decided", lambda *_: ("unimproved", None, []))
    picture = as_picture(recorded(star_field()), fits_header=header(NAXIS=2) if is_fits else None)
    *_, found = estimates(picture, Recipe(psf=Unknown()))
    assert found.blur.kernel().max() == pytest.approx(PSF.max() if is_fits else 1, rel=0.1)
