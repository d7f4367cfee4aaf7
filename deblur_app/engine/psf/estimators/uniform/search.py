"""The whole estimate: free-form kernels, the fitted models, and the choice among them and "no blur"."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.uniform import parametric, shake, streaks
from deblur_app.engine.psf.estimators.uniform.merit import (
    CLEAR_MERIT,
    LEAST_MERIT,
    VOUCHED,
    Evidence,
    expected_gains,
)
from deblur_app.engine.psf.estimators.uniform.parametric import FittedPsf
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import FreeForm, KnownBlur, VaryingPsf
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap

Verdict = Literal["forming", "found", "doubtful", "unfound", "sharp", "featureless"]
Shape = Array | FittedPsf | VaryingPsf

_FREE_SHARE = 0.8
"""Of the progress."""
_POINT_LIKE = 0.93
_WIDE = 6.0
"""As a standard deviation, in pixels."""
_NOT_ROUND = 1.8
"""No round model is fitted where every free-form kernel is this much longer than wide."""
_MODEL_CREDIT = 0.05
"""Over a free-form kernel that is the same blur, and has more numbers with which to fit the noise."""
_LEAST_TRACE = 0.025
"""Of a model in the spectrum. Merit alone would mislead: undoing any round blur makes gradients sparser."""
RUNNERS_UP = 4
_FREE = "auto", "shake"


@dataclass(frozen=True, eq=False)
class Finding:
    """The blur so far, at the picture's own scale."""

    shape: Shape
    verdict: Verdict
    linear: bool | None = None
    progress: float = 1.0
    runners_up: tuple[Shape, ...] = ()
    merit: float = 0.0
    mask: Bitmap | None = None
    """The part that has this blur, if the rest is sharp."""


def as_blur(shape: Shape, most: int) -> KnownBlur:
    """Centred, if `most` pixels a side leave room."""
    if isinstance(shape, VaryingPsf):
        return shape
    if isinstance(shape, FittedPsf):
        extent = round(shape.extent, 1 if shape.name == "motion" else 2)
        return FittedPsf(shape.name, extent, round(shape.angle, 1) % 180).blur()
    return FreeForm.of(shapes.centred(shape.astype(float), (most - 1) | 1))


def findings(
    scene: Scene, kind: Literal["auto", "shake"] | parametric.Name, size: int, linear: bool | None
) -> Iterator[Finding]:
    """The blur of `kind` as it forms. It spans at most `size` pixels, and the last finding is the answer."""
    if scene.is_featureless():
        yield Finding(shapes.identity(), "featureless")
        return
    for draft in shake.drafts(scene, size, linear):
        level, progress = draft.level, _FREE_SHARE * draft.progress
        yield Finding(_enlarged(draft.kernels[0], level.scale), "forming", draft.linear, progress)
    ranked, merit, evidence = _ranked(kind, draft.kernels, draft, size)
    if (
        merit < CLEAR_MERIT
        and kind in _FREE
        and (trails := _from_streaks(scene, size, level.scale, evidence))
    ):
        rivals = [shape for shape in ranked if isinstance(shape, np.ndarray)]
        ranked, merit, evidence = _ranked(kind, [rivals[0], *trails], draft, size)
    if merit >= CLEAR_MERIT and any(ranked[0] is kernel for kernel in draft.kernels):
        ranked[0] = shake.polished(kernel_of(ranked[0]), draft, size)
    elif merit < min(draft.coarse_merit, CLEAR_MERIT) and kind in _FREE and draft.by_network is not None:
        # Noise or crisp lights drown the fine scales, which the networks bear best.
        ranked, merit = [draft.by_network, *ranked], draft.coarse_merit
    verdict = _verdict(kernel_of(ranked[0]), merit, evidence, lit=scene.is_lit(), linear=draft.linear)
    ranked = [_enlarged(shape, level.scale) for shape in ranked]
    if verdict in ("sharp", "unfound"):
        ranked.insert(0, shapes.identity())
    ranked += draft.runners_up if kind in _FREE else ()
    best, *others = (ranked[index] for index in shapes.distinct(map(kernel_of, ranked))[: 1 + RUNNERS_UP])
    yield Finding(best, verdict, draft.linear, runners_up=tuple(others), merit=merit)


def _from_streaks(scene: Scene, size: int, scale: float, evidence: Evidence) -> list[Array]:
    found = [shapes.trimmed(shapes.zoomed(kernel, scale)) for kernel in streaks.streaks(scene, size)]
    return sorted(found, key=evidence.spectrum.misfit)[:2]


def _ranked(
    kind: str, free: list[Array], draft: shake.Draft, size: int
) -> tuple[list[Shape], float, Evidence]:
    """The candidates of `kind`, the likeliest first; the greatest merit; and what judged them."""
    evidence = Evidence(draft.level, draft.linear, max(map(shapes.span, free)))
    fitted = _fitted(kind, free, evidence.spectrum, size * draft.level.scale)
    candidates: list[Shape] = [*fitted, *(free if kind in _FREE else ())]
    kernels = [kernel_of(shape) for shape in candidates]
    merits = np.array(evidence.merits(kernels))
    best, merit = kernels[merits.argmax()], float(merits.max())
    if fitted and shapes.likeness(kernels[0], best) > shapes.SAME:
        merits[0] += _MODEL_CREDIT
    return [candidates[index] for index in np.argsort(-merits, kind="stable")], merit, evidence


def _fitted(kind: str, free: list[Array], spectrum: Spectrum, reach: float) -> list[FittedPsf]:
    """The model that was asked for, or else the likeliest if the spectrum shows it."""
    rough = min(free, key=spectrum.misfit)
    names = [name for name in get_args(parametric.Name) if kind in ("auto", name)]
    if kind == "auto":
        moments = np.array([shapes.moments(kernel)[:2] for kernel in free])
        reach = min(reach, 5 * moments[:, 0].max() + 10)
        names = ["motion"] if all(moments[:, 0] > _NOT_ROUND * moments[:, 1]) else names
    fitted = threads.each(lambda name: parametric.fit(name, spectrum, rough, reach), names)
    if kind != "auto":
        return fitted
    model = min(fitted, key=lambda model: spectrum.misfit(model.kernel()))
    return (
        [model] if spectrum.misfit(shapes.identity()) - spectrum.misfit(model.kernel()) > _LEAST_TRACE else []
    )


def _verdict(kernel: Array, merit: float, evidence: Evidence, *, lit: bool, linear: bool) -> Verdict:
    """In a scene that is `lit` by clipped lamps, crisp edges prove nothing."""
    point_like = shapes.likeness(kernel, shapes.identity()) > _POINT_LIKE
    clear = merit >= CLEAR_MERIT * (2 if point_like else 1)
    # A pattern, such as tiles, ripples the spectrum as a wide blur would. Crisp edges give it away.
    suspect = not clear or (shapes.moments(kernel)[0] > _WIDE and not lit)
    crisp = suspect and evidence.has_crisp_edges()
    if crisp and not (linear and expected_gains(evidence.level, [kernel], kernel)[0] >= VOUCHED):
        return "unfound" if lit else "sharp"
    if clear:
        return "found"
    return "unfound" if merit < LEAST_MERIT or point_like else "doubtful"


def _enlarged(shape: Shape, scale: float) -> Shape:
    if isinstance(shape, FittedPsf):
        return replace(shape, extent=shape.extent / scale)
    return shape if scale == 1 else shapes.zoomed(kernel_of(shape), 1 / scale)


def kernel_of(shape: Shape) -> Array:
    return shape if isinstance(shape, np.ndarray) else shape.kernel()
