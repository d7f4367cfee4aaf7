"""Choosing among candidates by their trial restorations."""

import numpy as np
import pytest

from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.judge import choice
from deblur_app.engine.psf.judge.comparison import judging_scale
from deblur_app.engine.psf.models import Disk, FreeForm, Motion
from tests import photos

SHAKE = photos.shake()
RIGHT = Candidate(FreeForm.of(SHAKE), linear=False)
WRONG = [
    Candidate(blur, linear=False)
    for blur in (FreeForm.of(SHAKE[::-1, ::-1]), Disk(radius=6), Motion(length=15, angle=100))
]


def ranked(pixels, candidates):
    return choice.ranked(photos.as_file(pixels).pixels, candidates, lossy=False)


def test_the_true_blur_wins_and_a_clear_gain_is_expected():
    blurred, _ = photos.capture(photos.colour(220), SHAKE, 0.02)
    best = ranked(blurred, [*WRONG, RIGHT])[0]
    assert (best.candidate, best.verdict) == (RIGHT, "found")
    assert best.prediction.gain > 3
    assert best.prediction.harm < 0.05


def test_leaving_alone_wins_on_a_sharp_picture_and_among_wrong_blurs():
    assert ranked(photos.colour(220), [RIGHT, *WRONG])[0].verdict == "sharp"
    blurred, _ = photos.capture(photos.colour(220), Motion(length=15, angle=10).kernel(), 0.005)
    assert ranked(blurred, WRONG[2:])[0].verdict == "unimproved"


@pytest.mark.parametrize("linear", [True, False])
def test_the_coding_in_which_the_blur_acted_wins(linear):
    scene, lens = photos.colour(220), Disk(radius=4)
    blurred, _ = photos.capture(srgb_to_linear(scene) if linear else scene, lens.kernel(), 0)
    blurred = linear_to_srgb(blurred) if linear else blurred
    noisy = blurred + 0.004 * np.random.default_rng(0).standard_normal(blurred.shape)
    assert ranked(noisy, [Candidate(lens, coding) for coding in (True, False)])[0].candidate.linear == linear


def test_a_wide_blur_is_judged_on_a_reduced_picture():
    short, wide = (judging_scale((3000, 4000), Disk(radius=radius).kernel()) for radius in (4, 40))
    assert short == 1
    assert wide == pytest.approx(0.2, abs=0.02)
