"""Trial restorations of everyday cases, with what each block truly gained."""

import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.everyday import kinds, scoring, splits
from benchmarks.scenes import Generator
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.judge.comparison import Comparison
from deblur_app.engine.psf.judge.features import Features, block_means
from deblur_app.engine.psf.judge.trial import Trials
from deblur_app.engine.psf.models import DefocusMap, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels
from training.judge import candidates

_KINDS = (
    *kinds.KINDS,
    *("finished", "soft_background", "moving_subject") * 3,
    *("strong_shake", "roll") * 2,
    *("missed_focus", "slight_shake", "light_trails", "pattern", "page"),
)
"""The commonest and hardest kinds come more often. Their number shares no factor with the periods below."""
_PROPOSED, _TUNING = 4, 7
"""One case in so many has the product's own candidates, and one in so many comes from the tuning split."""
_SIDES = (190, 360), (360, 560), (560, 860)
"""Most cases are small, and so quick. Every kind has large ones too, or the judge would go by the size."""
_LEAST_SIDES = {"roll": 330, "moving_subject": 330}
_FLOOR = (1 / 255) ** 2
"""Added to each squared error, since that of a sharp input is 0."""
_RUINOUS = 1.6
"""A ratio of squared errors."""


@dataclass(frozen=True, eq=False)
class Sample:
    """One restoration. The errors are mean squares of each block."""

    features: Features
    before: Array
    """The input's error, after its own best shift."""
    after: Array
    faded: Array | None
    """The input's error after the result's shift, unless the blocks have no truth to teach."""
    as_meant: tuple[float, float]
    """The whole picture's errors before and after, against a truth that keeps a soft background."""
    finished: bool = False

    @property
    def gain(self) -> float:
        """Of the whole picture, in dB."""
        return 10 * math.log10((self.as_meant[0] + _FLOOR) / (self.as_meant[1] + _FLOOR))


@dataclass(frozen=True, eq=False)
class CaseSamples:
    kind: str
    tuning: bool
    proposed: bool
    """Whether the candidates are the product's own."""
    blurred: bool
    samples: list[Sample]


def saved(photographs: Sequence[Image.Image], seed: int, number: int, folder: Path) -> Path:
    """The file in `folder` with the `CaseSamples` of this `number`. It is made if it is missing."""
    path = folder / f"{number}.pickle"
    if not path.exists():
        partial = path.with_suffix(".partial")
        partial.write_bytes(
            pickle.dumps(_case_samples(photographs, number, np.random.default_rng([seed, 1, number])))
        )
        partial.replace(path)
    return path


def loaded(path: Path) -> CaseSamples:
    """The contents of a file that `saved` gave."""
    return pickle.loads(path.read_bytes())


def _case_samples(photographs: Sequence[Image.Image], number: int, rng: Generator) -> CaseSamples:
    kind, proposed, tuning = _KINDS[number % len(_KINDS)], not number % _PROPOSED, not number % _TUNING
    sides = _SIDES[rng.choice(len(_SIDES), p=(0.75, 0.25, 0) if proposed else (0.75, 0.17, 0.08))]
    side = max(int(rng.integers(*sides)), _LEAST_SIDES.get(kind, 0))
    case = kinds.case(kind, splits.split(photographs, "tuning" if tuning else "training"), side, rng)
    pixels = ScenePixels(case.picture, Recipe(psf=Unknown())).picture.pixels
    found = candidates.proposed(pixels, case) if proposed else candidates.imitated(pixels, case, rng)
    trials = Trials(pixels, found[0].blur.kernel(), lossy=case.picture.lossy)
    best = max((one.merit for one in found if one.merit is not None), default=None)
    samples = [sample for one in found for sample in _samples(trials, case, one, best, rng)]
    return CaseSamples(kind, tuning, proposed, not case.is_meant, samples)


def _samples(
    trials: Trials, case: kinds.Case, candidate: Candidate, best: float | None, rng: Generator
) -> list[Sample]:
    """The trial, labelled with what it gains once it is cleaned, and that finished result.

    Cleaning takes longer than the trial and cannot save a ruinous one, so it is mostly left out for those.
    """
    original, results = trials.original, trials.restored(candidate)
    facts, trial = original.facts(candidate, best), next(results)
    sample = _labelled(trials, case, candidate, trial, original.features(candidate, trial, facts))
    if sample.as_meant[1] > _RUINOUS * sample.as_meant[0] and rng.random() > 0.3:
        return [sample]
    result = next(results)
    finished = _labelled(
        trials, case, candidate, result, original.features(candidate, result, facts, finished=True)
    )
    return [replace(finished, features=sample.features), replace(finished, finished=True)]


def _labelled(
    trials: Trials, case: kinds.Case, candidate: Candidate, result: Comparison, features: Features
) -> Sample:
    features = replace(features, blocks=features.blocks.astype(np.float16))
    before, after = trials.original.plane, result.after.clip(0, 1)

    def errors(truth: Array) -> list[Array]:
        truth = (
            before
            if truth is case.picture.pixels
            else np.where(trials.missing, before, trials.view(truth).clip(0, 1))
        )
        own, theirs = (truth if case.in_place else scoring.aligned(truth, one) for one in (before, after))
        pairs = (before, own), (after, theirs), (before, theirs)
        return [block_means(np.square(one - other) * ~trials.missing) for one, other in pairs]

    first, last, faded = errors(case.truth)
    as_meant = float(first.mean()), float(last.mean())
    if case.is_meant and isinstance(candidate.blur, DefocusMap):  # it is there to sharpen a soft background
        if case.in_focus is None:
            return Sample(features, first, last, None, as_meant)
        first, last, faded = errors(case.in_focus)
    return Sample(features, first, last, faded, as_meant)
