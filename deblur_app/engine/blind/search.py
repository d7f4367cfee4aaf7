"""The whole estimate: a free-form kernel, the fitted models, and the choice among them and "no blur"."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

from deblur_app.engine.arrays import Array
from deblur_app.engine.blind import models, shake, shapes
from deblur_app.engine.blind.evidence import Judge
from deblur_app.engine.blind.models import Model
from deblur_app.engine.blind.regions import Box
from deblur_app.engine.blind.scene import Scene

Verdict = Literal["forming", "found", "doubtful", "sharp", "featureless"]

_FREE_SHARE = 0.85
"""Of the progress."""
_SAME = 0.975
"""A model this like the free-form kernel is the same blur, in fewer numbers."""
_POINT_LIKE = 0.93
_MODEL_CREDIT = 0.01
_LEAST_GAIN, _CLEAR_GAIN = 0.02, 0.09
"""In log-likelihood per frequency over "no blur": under the first there is none, under the second, doubt."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The blur so far."""

    shape: Array | Model
    """A free-form kernel is at `scale`, and a model at the picture's own."""
    verdict: Verdict
    box: Box
    progress: float = 1.0
    scale: float = 1.0

    def kernel(self, most: int) -> Array:
        """At the picture's scale, and centred if `most` pixels a side leave room."""
        if isinstance(self.shape, Model):
            return self.shape.kernel()
        kernel = shapes.trimmed(self.shape.astype(float))
        return shapes.centred(
            kernel if self.scale == 1 else shapes.zoomed(kernel, 1 / self.scale), (most - 1) | 1
        )


def findings(scene: Scene, kind: Literal["auto", "shake"] | models.Name, size: int) -> Iterator[Finding]:
    """The blur of `kind` as it forms. It spans at most `size` pixels, and the last finding is the answer."""
    if scene.is_featureless():
        yield Finding(shapes.identity(), "featureless", scene.box)
        return
    for draft in shake.drafts(scene, size, refine=kind in ("auto", "shake")):
        view = draft.view
        yield Finding(draft.kernel, "forming", view.box, _FREE_SHARE * draft.progress, view.scale)
    free = shapes.trimmed(draft.kernel)
    judge, reach = Judge(view, max(free.shape)), size * view.scale
    if kind == "auto":
        reach = min(reach, 5 * shapes.moments(free)[0] + 10)
    names = get_args(models.Name) if kind == "auto" else () if kind == "shake" else (kind,)
    fitted = [models.fit(name, judge.spectrum, free, reach) for name in names]
    shape, verdict = _choice(judge, free, fitted, forced=len(fitted) == 1)
    if isinstance(shape, Model):
        yield Finding(replace(shape, extent=shape.extent / view.scale), verdict, view.box)
    else:
        yield Finding(shape, verdict, view.box, scale=1.0 if verdict == "sharp" else view.scale)


def _choice(judge: Judge, free: Array, fitted: list[Model], *, forced: bool) -> tuple[Array | Model, Verdict]:
    none = judge.spectrum.misfit(shapes.identity())
    gains = {model: none - judge.spectrum.misfit(model.kernel()) for model in fitted}
    shape: Array | Model = free
    kernel, gain = free, none - judge.spectrum.misfit(free)
    if fitted:
        best = max(fitted, key=gains.__getitem__)
        if forced or gains[best] + _MODEL_CREDIT > gain or shapes.likeness(best.kernel(), free) > _SAME:
            shape, kernel, gain = best, best.kernel(), gains[best]
    if gain > _CLEAR_GAIN and not _is_point_like(kernel):
        return shape, "found"
    if gain < _LEAST_GAIN or _is_point_like(free) or (_is_point_like(kernel) and gain < 2 * _CLEAR_GAIN):
        return shapes.identity(), "sharp"
    return shape, "doubtful" if gain < _CLEAR_GAIN else "found"


def _is_point_like(kernel: Array) -> bool:
    return shapes.likeness(kernel, shapes.identity()) > _POINT_LIKE
