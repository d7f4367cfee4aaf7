"""The kinds of blur that Photo offers, and the way from an estimate to a blur with a size to set."""

import math

from deblur_app.engine.photo.constants import USUAL_PSF_ERROR
from deblur_app.engine.psf.models import (
    Blur,
    CameraShake,
    DefocusMap,
    Disk,
    FreeForm,
    KnownBlur,
    Motion,
    Unknown,
)
from deblur_app.engine.psf.models.base import FoundSettings

KINDS = {
    "auto": "Automatic",
    "shake": "Shake",
    "motion": "Motion",
    "disk": "Focus",
    "depth": "Sharpen what is out of focus",
}
"""Their names, by the `model` of the estimate that finds each."""
SIZED = "motion", "disk"
"""The kinds whose size can be set by hand."""
_BY_TYPE: dict[type[Blur], str] = {
    FreeForm: "shake",
    CameraShake: "shake",
    Motion: "motion",
    Disk: "disk",
    DefocusMap: "depth",
}
_SLIGHT = Disk(radius=2)


def kind_of(blur: Blur, *, steered: bool = True) -> str | None:
    """Return the key in `KINDS` to show for `blur`, or None for a blur that only Lab offers.

    An estimated blur counts as automatic, unless the user has `steered` it.
    """
    if isinstance(blur, Unknown):
        return blur.model if blur.model in KINDS else "auto"
    findings = getattr(blur, "findings", None)
    estimated = findings and findings != _handed_on(findings)
    if blur.found_nothing() or (estimated and not steered):
        return "auto"
    return _BY_TYPE.get(type(blur))


def as_kind(blur: KnownBlur, kind: str) -> KnownBlur:
    """Return the "motion" or the "disk" with the second moments of `blur`, or `blur` if it is one."""
    from deblur_app.engine.psf.shapes import moments  # the window does not wait for SciPy

    if kind_of(blur) == kind:
        return blur
    long, short, angle = moments((_SLIGHT if blur.found_nothing() else blur).kernel())
    if kind == "motion":
        return resized(blur, Motion(length=max(round(math.sqrt(12) * long), 2), angle=round(angle)))
    return resized(blur, Disk(radius=max(round(math.sqrt(2) * math.hypot(long, short), 1), 0.5)))


def along(start: tuple[float, float], end: tuple[float, float]) -> Motion:
    """Return the motion that leaves a streak between two (row, column) points."""
    angle = math.degrees(math.atan2(start[0] - end[0], end[1] - start[1]))
    return Motion(length=max(round(2 * math.dist(start, end)) / 2, 1), angle=round(angle) % 180)


def resized(blur: Blur, by_hand: KnownBlur) -> KnownBlur:
    """Return the blur that is set `by_hand` in the place of `blur`. A found subject keeps its mask.

    A good estimate also hands on whether the blur acted on light. Each run would otherwise guess that anew,
    and a crop or a slight change of size could tip the guess.
    """
    findings: FoundSettings | None = getattr(blur, "findings", None)
    if findings and findings.mask:
        return by_hand.replace(findings=findings.replace(verdict=None))
    knows_light = findings and findings.linearize is not None and findings.verdict in ("found", None)
    if findings and knows_light and not blur.found_nothing() and by_hand.kernel().size > 1:
        return by_hand.replace(findings=_handed_on(findings))
    return by_hand.replace()


def _handed_on(findings: FoundSettings) -> FoundSettings:
    """What a blur that is set by hand keeps of an estimate's `findings`."""
    return FoundSettings(psf_error=USUAL_PSF_ERROR, linearize=findings.linearize)
