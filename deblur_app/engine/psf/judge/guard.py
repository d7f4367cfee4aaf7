"""Fading a finished restoration back to its input, wherever the judge expects it to have done harm."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.scene import shrunk
from deblur_app.engine.psf.judge.comparison import (
    AREA,
    Comparison,
    judging_scale,
    normalised,
    telling_channel,
)
from deblur_app.engine.psf.judge.features import BLOCK, Features, Original
from deblur_app.engine.psf.judge.prediction import predicted
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime.arrays import Array

LEAST_SIDE = 32
"""The shorter side of the smallest picture that can be judged."""
_LIKELY_HARM = 0.7
"""A PSF that the user gave is trusted unless the whole result is worse with this probability."""

_LEAST_AREA = 64 * 64
"""Fewer restored pixels are too little evidence against a PSF that the user gave."""
_SHARES = 0.15, 0.6
"""A block is faded wholly below the first of these predicted shares, and not at all above the second."""


@dataclass(frozen=True, eq=False)
class Restored:
    """A region of a picture, and the iterate `x` of the `solution` that restores it."""

    solution: Solution
    x: Array
    pixels: Array
    """The input."""
    share: Array
    """How much of the change each pixel will get, by masks and the like."""
    missing: Array
    """The pixels that are not scene."""


class Guard:
    """Judges the `first` region of a picture of `shape`, and by the same evidence any other region.

    The picture and its regions are at the working scale, and `blur` is in full-size pixels.
    """

    def __init__(self, first: Restored, blur: KnownBlur, shape: tuple[int, ...], *, masked: bool) -> None:
        model = first.solution.model
        self._scale, self._channel = judging_scale(shape, model.kernel), telling_channel(first.pixels)
        self._candidate = Candidate(blur, model.coding.linearize, mask=first.share > 0 if masked else None)
        self._lossy, self._working_scale = model.lossy, model.method.working_scale or 1
        self._facts: Array | None = None
        self.changes: list[tuple[float, float]] = []
        """For each region that was judged: the size of the change that is kept, and of all its change."""
        is_slight = np.count_nonzero(first.share) < _LEAST_AREA
        harm = 0.0 if blur.findings or is_slight else self._harm(first)
        self.trusts = not blur.findings and harm < _LIKELY_HARM
        """Whether the PSF was given, and is to be believed everywhere."""
        self._most = 1 - harm
        """The most that a block keeps. A given PSF has little allowance, so a wrong one rings hard."""

    @property
    def kept(self) -> float:
        """The share of the change that is kept in all those regions, to two decimals."""
        kept, whole = np.sum(self.changes, axis=0)
        return round(float(kept / whole), 2)

    def shares(self, region: Restored) -> Array:
        """The share of the change to keep at each pixel of `region`."""
        original, result = self._planes(region)
        features = self._features(original, result)
        shares = np.interp(predicted(features).shares, _SHARES, (0, self._most)).astype(np.float32)
        height, width = region.pixels.shape[:2]
        box = 0, 0, original[0].shape[1] / BLOCK, original[0].shape[0] / BLOCK
        sizes = np.sqrt(features.weights)
        self.changes.append((float(np.sum(shares * sizes)), float(sizes.sum())))
        return np.asarray(Image.fromarray(shares).resize((width, height), Image.Resampling.BILINEAR, box))

    def _harm(self, region: Restored) -> float:
        """The probability of harm, from the most detailed part alone."""
        original, result = self._planes(region)
        box = regions.most_detailed(*original, int(math.sqrt(AREA / 2)))
        part = regions.cut(original[0], box), regions.cut(original[1], box)
        return predicted(self._features(part, result.mapped(lambda plane: regions.cut(plane, box)))).harm

    def _planes(self, region: Restored) -> tuple[tuple[Array, Array], Comparison]:
        """The input with the mask of what is missing from it, and the result, at the judging scale."""
        (black, white), plane = region.solution.model.levels, np.atleast_3d(region.pixels)[..., self._channel]
        before, missing = normalised(np.where(region.missing, np.nan, plane), black, white)
        result = Comparison.of(region.solution, region.x, self._channel).within(
            before, region.share * ~missing
        )
        original = shrunk(before, self._scale).clip(0, 1), shrunk(missing, self._scale) > 0.1
        return original, result.mapped(lambda plane: shrunk(plane, self._scale))

    def _features(self, planes: tuple[Array, Array], result: Comparison) -> Features:
        original = Original(*planes, self._scale * self._working_scale, lossy=self._lossy)
        if self._facts is None:
            self._facts = original.facts(self._candidate, None)
        return original.features(self._candidate, result, self._facts, finished=True)
