"""Choosing among the candidates, of which leaving the picture alone is always one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.judge.features import Features
from deblur_app.engine.psf.judge.prediction import Prediction, predicted
from deblur_app.engine.psf.judge.trial import Trials
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

HARM_COST = 2.0
"""The gain in dB that a candidate must promise to make up for certain harm. Training prints the trade-off."""
LEAST_WORTH, _CLEAR_WORTH = 0.5, 1.0
"""In dB. Leaving the picture alone is worth the first, and a winner under the second is called doubtful."""
_NEAR = 0.7
"""A candidate whose worth is within this many dB of the best is a serious rival."""

Verdict = Literal["found", "doubtful", "unimproved", "sharp"]


@dataclass(frozen=True, eq=False)
class Judged:
    """A `candidate` with the `prediction` for its trial restoration."""

    candidate: Candidate
    prediction: Prediction

    @property
    def worth(self) -> float:
        """In dB: the gain, less its uncertainty and the cost of the risk."""
        return self.prediction.gain - self.prediction.spread - HARM_COST * self.prediction.harm

    @property
    def verdict(self) -> Verdict:
        """What to say of the picture, if this is the best candidate."""
        if self.worth > LEAST_WORTH:
            return "found" if self.worth > _CLEAR_WORTH else "doubtful"
        return "unimproved" if self.prediction.blurred > 0.5 else "sharp"


def ranked(pixels: Array, candidates: Sequence[Candidate], *, lossy: bool) -> list[Judged]:
    """The `candidates` for `pixels`, the worthiest first."""
    predictions = map(predicted, trial_features(pixels, candidates, lossy=lossy))
    return sorted(map(Judged, candidates, predictions), key=lambda one: -one.worth)


def doubts_coding(judged: Sequence[Judged]) -> bool:
    """Whether a candidate in the coding that the search did not use gains, and is near the best."""
    least = max(one.worth for one in judged) - _NEAR
    return any(one.candidate.recoded and one.worth > max(least, 0) for one in judged)


def trial_features(pixels: Array, candidates: Sequence[Candidate], *, lossy: bool) -> list[Features]:
    """Restore `pixels` quickly with each candidate, and measure the result.

    Those without a mask are all tried on one part, at the scale that suits the first.
    """
    shared = Trials(pixels, candidates[0].blur.kernel(), lossy=lossy)
    best_merit = max((one.merit for one in candidates if one.merit is not None), default=None)

    def measured(one: Candidate) -> Features:
        trials = shared if one.mask is None else Trials(pixels, one.blur.kernel(), one.mask, lossy=lossy)
        facts = trials.original.facts(one, best_merit)
        return trials.original.features(one, next(trials.restored(one)), facts)

    return threads.each(measured, candidates)
