"""Blurs in everyday words."""

from deblur_app.engine.psf.models import Blur, CameraShake, DefocusMap, Disk, Gaussian, Motion, Unknown


def described(blur: Blur) -> str:
    """Return the kind and size of `blur` as a short phrase, such as "Out of focus, 12 pixels wide"."""
    if isinstance(blur, Unknown):
        return "Deblur will find the blur by itself."
    if blur.found_nothing():
        return "The picture is left as it is."
    if isinstance(blur, Disk):
        return f"Out of focus, {2 * blur.radius:.0f} pixels wide"
    if isinstance(blur, Motion):
        return f"Straight motion, {blur.length:.0f} pixels long"
    if isinstance(blur, DefocusMap):
        return "Out of focus, more in some parts"
    if isinstance(blur, CameraShake):
        return "Camera shake, with roll"
    if isinstance(blur, Gaussian):
        return f"Soft blur, {2.355 * blur.sigma:.0f} pixels wide"
    kind = "Camera shake" if blur.kind == "freeform" else blur.label
    return f"{kind}, up to {max(blur.kernel().shape)} pixels"


def prospect(blur: Blur) -> str:
    """Return what the judge expects of a candidate `blur`, in a few words, or nothing if it has not said."""
    if blur.found_nothing():
        return "The original"
    return {"found": "Should help", "doubtful": "May help", "unimproved": "Unlikely to help"}.get(
        blur.verdict or "", ""
    )
