"""What the judge expects of a blur that it did not choose: a runner-up, or one that the user has set."""

from deblur_app.engine.psf.estimators.search import LEAST_SIDE, Candidate
from deblur_app.engine.psf.judge import choice
from deblur_app.engine.psf.models import KnownBlur, VaryingPsf
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels

_FAR_BEHIND = 1.0
"""In dB. A runner-up that is worth this much less than the best is no more than doubtful."""


def verdict_on(judged: choice.Judged, best: choice.Judged | None = None) -> choice.Verdict:
    """Return "found" for a clear gain, "doubtful" for a small or unsure one, and "unimproved" for none."""
    if judged.verdict == "found":
        return "doubtful" if best and judged.worth < best.worth - _FAR_BEHIND else "found"
    return "doubtful" if judged.verdict == "doubtful" or judged.prediction.gain > 0 else "unimproved"


def verdict_on_given(picture: Picture, used: Recipe) -> choice.Verdict | None:
    """Judge the blur of `used`, the recipe of a finished run, by a trial restoration of `picture`.

    Returns None where the judge has no say: on measured data, a masked part, a tiny picture or varying blur.
    """
    blur = used.psf
    if not (isinstance(blur, KnownBlur) and used.takes_as_photograph(picture)):
        return None
    if used.mask_in_use or isinstance(blur, VaryingPsf):
        return None
    pixels = ScenePixels(picture, used).picture.pixels
    if min(pixels.shape[:2]) < max(LEAST_SIDE, 2 * max(blur.kernel().shape)):
        return None
    (judged,) = choice.ranked(pixels, [Candidate(blur, bool(used.linearize))], lossy=picture.lossy)
    return verdict_on(judged)
