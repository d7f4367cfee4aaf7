"""The whole estimate: a free-form kernel, the fitted models, and the choice among them and "no blur"."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

from deblur_app.engine.psf.blind import edges, models, shake, shapes, streaks
from deblur_app.engine.psf.blind.evidence import Evidence
from deblur_app.engine.psf.blind.models import FittedPsf
from deblur_app.engine.psf.blind.regions import Box
from deblur_app.engine.psf.blind.scene import Scene
from deblur_app.engine.psf.models import FreeForm, KnownBlur
from deblur_app.engine.runtime.arrays import Array

Verdict = Literal["forming", "found", "doubtful", "streak", "sharp", "featureless"]

_FREE_SHARE = 0.85
"""Of the progress."""
_SAME = 0.975
"""A model this like the free-form kernel is the same blur, in fewer numbers."""
_POINT_LIKE = 0.93
_MODEL_CREDIT = 0.01
_SPARSITY_WEIGHT = 0.7
"""Less than among free-form kernels: undoing any small round blur makes gradients sparser."""
_LEAST_GAIN, _CLEAR_GAIN = 0.02, 0.09
"""In log-likelihood per frequency over "no blur": under the first there is none, under the second, doubt."""
_CLEAR_SPARSITY, _STRONG_SPARSITY = 0.2, 0.3
_LONG = 48
"""A weakly supported kernel over this many pixels that fills its limit has followed smooth shading."""
_STREAK_GAIN, _STREAK_MERIT = 0.03, 0.15
"""Repeated letters or objects also look alike, but deblurring by one of them leaves no sharp image."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The blur so far."""

    shape: Array | FittedPsf
    """A free-form kernel is at `scale`, and a model at the picture's own."""
    verdict: Verdict
    box: Box
    progress: float = 1.0
    scale: float = 1.0

    def blur(self, most: int) -> KnownBlur:
        """At the picture's scale, and centred if `most` pixels a side leave room."""
        if isinstance(shape := self.shape, FittedPsf):
            extent = round(shape.extent, 1 if shape.name == "motion" else 2)
            return FittedPsf(shape.name, extent, round(shape.angle, 1) % 180).blur()
        kernel = shapes.trimmed(shape.astype(float))
        kernel = kernel if self.scale == 1 else shapes.zoomed(kernel, 1 / self.scale)
        return FreeForm.of(shapes.centred(kernel, (most - 1) | 1))


def findings(scene: Scene, kind: Literal["auto", "shake"] | models.Name, size: int) -> Iterator[Finding]:
    """The blur of `kind` as it forms. It spans at most `size` pixels, and the last finding is the answer."""
    if scene.is_featureless():
        yield Finding(shapes.identity(), "featureless", scene.box)
        return
    for draft in shake.drafts(scene, size, refine=kind in ("auto", "shake")):
        view = draft.view
        yield Finding(draft.kernel, "forming", view.box, _FREE_SHARE * draft.progress, view.scale)
    free = shapes.trimmed(draft.kernel)
    evidence, reach = Evidence(view, max(free.shape)), size * view.scale
    if kind == "auto":
        reach = min(reach, 5 * shapes.moments(free)[0] + 10)
    names = get_args(models.Name) if kind == "auto" else () if kind == "shake" else (kind,)
    fitted = [models.fit(name, evidence.spectrum, free, reach) for name in names]
    shape, verdict = _choice(evidence, free, fitted, size * view.scale)
    if verdict != "found" and len(fitted) != 1 and (lit := _from_streaks(scene, size, shape, view.scale)):
        yield lit
    elif isinstance(shape, FittedPsf):
        yield Finding(replace(shape, extent=shape.extent / view.scale), verdict, view.box)
    else:
        yield Finding(shape, verdict, view.box, scale=1.0 if verdict == "sharp" else view.scale)


@dataclass(frozen=True, eq=False)
class _Candidate:
    shape: Array | FittedPsf
    kernel: Array
    gain: float
    """How much better than "no blur" it explains the spectrum."""
    sparsity: float
    """How much sparser it makes the gradients."""

    @property
    def merit(self) -> float:
        return self.gain + _SPARSITY_WEIGHT * self.sparsity


def _weigher(evidence: Evidence) -> Callable[[Array | FittedPsf], _Candidate]:
    misfit, density = evidence.spectrum.misfit(shapes.identity()), evidence.density(shapes.identity())

    def weighed(shape: Array | FittedPsf) -> _Candidate:
        kernel = shape.kernel() if isinstance(shape, FittedPsf) else shape
        return _Candidate(
            shape, kernel, misfit - evidence.spectrum.misfit(kernel), density - evidence.density(kernel)
        )

    return weighed


def _choice(
    evidence: Evidence, free: Array, fitted: list[FittedPsf], limit: float
) -> tuple[Array | FittedPsf, Verdict]:
    """The blur and the verdict. A lone model is one that was asked for; `limit` is the most span allowed."""
    none, weighed = shapes.identity(), _weigher(evidence)
    best = weighed(free)
    if fitted:
        model = weighed(min(fitted, key=lambda model: evidence.spectrum.misfit(model.kernel())))
        if len(fitted) == 1 or _is_preferred(model, best):
            best = model
    # A pattern, such as lines of text, ripples the spectrum too. Only a blur sharpens edges when undone.
    if min(best.gain, best.merit) < _LEAST_GAIN:
        return none, "sharp"
    if best.sparsity < _CLEAR_SPARSITY and evidence.has_crisp_edges():
        return none, "sharp"
    if _is_point_like(best.kernel) and best.gain < 2 * _CLEAR_GAIN:
        return none, "sharp"
    if best.gain < _CLEAR_GAIN:
        ran_away = max(best.kernel.shape) > max(0.95 * limit, _LONG)
        unseen = _is_point_like(free) and best.sparsity < _STRONG_SPARSITY
        return (none, "sharp") if ran_away or unseen else (best.shape, "doubtful")
    return best.shape, "found"


def _is_preferred(model: _Candidate, free: _Candidate) -> bool:
    return model.merit > 0 and (
        model.gain + _MODEL_CREDIT > free.gain
        or model.merit > free.merit
        or shapes.likeness(model.kernel, free.kernel) > _SAME
    )


def _from_streaks(scene: Scene, size: int, rival: Array | FittedPsf, scale: float) -> Finding | None:
    """The shake that light streaks trace, if it explains the scene better than `rival`, found at `scale`."""
    found = streaks.streaks(scene, size)
    if not found:
        return None
    span = max(max(kernel.shape) for kernel in found)
    view = scene.view(1.0, span)
    evidence = Evidence(view, span)
    weighed = _weigher(evidence)
    streak = weighed(min(found, key=evidence.spectrum.misfit))
    other = weighed(shapes.zoomed(rival.kernel() if isinstance(rival, FittedPsf) else rival, 1 / scale))
    if streak.gain < max(other.gain, 0) + _STREAK_GAIN or streak.merit < _STREAK_MERIT:
        return None
    *_, kernel = edges.kernels(view, streak.kernel, (size - 1) | 1, edges.USUAL_WEIGHT)
    # Edges thin the streak further, but a scene of nothing but points has none and leads them astray.
    return Finding(kernel if weighed(kernel).gain > streak.gain / 2 else streak.kernel, "streak", view.box)


def _is_point_like(kernel: Array) -> bool:
    return shapes.likeness(kernel, shapes.identity()) > _POINT_LIKE
