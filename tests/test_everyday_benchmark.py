"""The cases and the scores of the everyday benchmark."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import scenes
from benchmarks.everyday import kinds, scoring, splits

PHOTOGRAPHS = scenes.photographs()


def made(kind):
    return kinds.case(kind, PHOTOGRAPHS, 160, np.random.default_rng(1))


def test_the_splits_share_no_photograph_and_hold_enough_cases():
    parts = [splits.split(range(374), name) for name in splits.CASES_PER_KIND]
    assert sorted(number for part in parts for number in part) == list(range(374))
    assert len(kinds.KINDS) * sum(splits.CASES_PER_KIND.values()) >= 600


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_a_case_repeats_exactly_and_its_input_gains_nothing(kind):
    case = made(kind)
    assert np.array_equal(case.picture.pixels, made(kind).picture.pixels)
    assert case.is_meant == (kind in kinds.SHARP_KINDS) or kind == "tiny_crop"
    assert scoring.score(case, case.picture.pixels).gain == 0


def test_a_shift_costs_nothing_unless_the_picture_was_sharp():
    shaken, sharp = made("strong_shake"), made("finished")
    assert scoring.score(shaken, ndimage.shift(shaken.truth, (2, -1, 0), mode="nearest")).gain > 8
    assert scoring.score(sharp, ndimage.shift(sharp.truth, (2, -1, 0), mode="nearest")).gain < -8
