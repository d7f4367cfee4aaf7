"""Quick restorations of a reduced part of a picture, by which candidates are compared."""

import math
from collections.abc import Iterator

import numpy as np

from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model.preparation import black_and_white, prepare
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import CLEAN
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.estimators.varying import subject
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.scene import shrunk
from deblur_app.engine.psf.judge.comparison import (
    AREA,
    Comparison,
    judging_scale,
    normalised,
    telling_channel,
)
from deblur_app.engine.psf.judge.features import Original
from deblur_app.engine.psf.models import DefocusMap, KnownBlur
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.psf.models.reduced import Reduced
from deblur_app.engine.runtime.arrays import Array

USUAL_ALLOWANCE = 0.2
"""The `psf_error` of a kernel that has been estimated."""
_ERROR_PER_RADIUS = 0.5
"""A map's radii are uncertain by a share of themselves, so its allowance grows with them."""
_QUICK = Method(
    boundary="open",
    stop="auto",
    finish=True,
    constraint="nonnegative",
    repair=True,
    whiten=True,
    rescale=True,
    gamma1=0.5,
    mu0=1.0,
    max_iterations=30,
    tv_steps=8,
    resolvent_steps=1,
)
"""The automatic preset, in fewer and longer steps."""


class Trials:
    """Restores one channel of the most detailed part of `pixels`, at a scale that suits `kernel`.

    NaN in `pixels` marks what is not to be restored. With a `mask`, the part is chosen by the detail in that.
    """

    def __init__(self, pixels: Array, kernel: Array, mask: Array | None = None, *, lossy: bool) -> None:
        self.scale, self._lossy = judging_scale(pixels.shape, kernel), lossy
        wanted = pixels if mask is None else np.where(np.atleast_3d(mask), np.atleast_3d(pixels), np.nan)
        self._box = regions.starting_region(wanted, int(math.sqrt(AREA) / self.scale) + 2)
        self._channel = telling_channel(regions.cut(pixels, self._box))
        plane = np.atleast_3d(regions.cut(pixels, self._box))[..., self._channel]
        plane, missing = normalised(plane, *black_and_white([plane]))
        self.missing = shrunk(missing, self.scale) > 0.1
        self.original = Original(shrunk(plane, self.scale).clip(0, 1), self.missing, self.scale, lossy=lossy)

    def view(self, pixels: Array) -> Array:
        """The same channel, part and scale of other `pixels` of the picture's size."""
        part = regions.cut(pixels, self._box)
        return shrunk(part[..., self._channel] if part.ndim == 3 else part, self.scale)

    def restored(self, candidate: Candidate) -> Iterator[Comparison]:
        """The trial restoration with `candidate` and then, if it is asked for, the same after cleaning."""
        blur, plane, share = candidate.blur, self.original.plane, np.float32(1) * ~self.missing
        data, reduced = plane, Reduced(blur, self.scale, self._box[:2])
        if candidate.mask is not None:
            inside = self.view(candidate.mask) > 0.5
            data, of_subject = subject.separated(plane, inside, reduced.kernel())
            share *= subject.feathered(inside) * of_subject
        if isinstance(blur, DefocusMap):
            found = blur.model_copy(update={"findings": FoundSettings(psf_error=0)})
            share *= 1 - self.view(found.sharp_share()).clip(0, 1)
        if share.mean() < 0.002:
            yield from [Comparison(plane, plane, plane, np.zeros_like(plane))] * 2
            return
        data = np.where(share > 0, data, np.nan)
        method = _QUICK.replace(linearize=candidate.linear, psf_error=allowance(blur, self.scale))
        solution = Solution(prepare(data, reduced, method, lossy=self._lossy), data)
        *_, last = solution.solver()
        x = last.x
        for stages in (solution.stages("auto"), [CLEAN]):
            *_, (_, x, _) = solution.finish(x, last.xi, stages)
            yield Comparison.of(solution, x, 0).within(plane, share)


def allowance(blur: KnownBlur, scale: float = 1.0) -> float:
    """The `psf_error` of an estimated `blur`, on a picture that is reduced by `scale`."""
    spread = _ERROR_PER_RADIUS * scale * blur.typical_radius() if isinstance(blur, DefocusMap) else 0
    return min(USUAL_ALLOWANCE + spread, 10)
