"""What to say of a finished run, and what to offer with its notes."""

from deblur_app.workflow.restore import result as outcomes
from deblur_app.workflow.restore.result import Result
from deblur_app.workflow.restore.stages.scene_pixels import SET_ASIDE

_TO_TRY = {
    outcomes.SHARPENED: "Hold B to see the original, and look closely at 100 %.",
    outcomes.PARTLY_SHARPENED: "Press “Not right?” to compare other blurs.",
    outcomes.ALREADY_SHARP: "If a part of it is blurred, mark that part with Regions.",
    outcomes.NOT_IMPROVED: "This blur does not fit. Press “Not right?” to compare others.",
}
_NO_BLUR_FITS = "Choose Motion or Focus under Blur, and set its size by eye."


def status_line(result: Result, verdict: str | None, *, has_regions: bool) -> str:
    """Return the outcome of `result`, given the judge's `verdict` on its blur, with the one thing to try."""
    outcome = result.outcome(verdict)
    if result.unchanged and has_regions:
        return "Only the regions are deblurred. The rest is left as it is."
    no_blur = outcome == outcomes.NOT_IMPROVED and result.recipe.psf.found_nothing()
    return f"{outcome} {_NO_BLUR_FITS if no_blur else _TO_TRY[outcome]}"


def offers(result: Result) -> list[str]:
    """Return the names of the commands that show or overrule what the notes of `result` say was left out."""
    set_aside = any(SET_ASIDE in note for note in result.notes)
    faded = result.share_kept <= outcomes.MOSTLY_KEPT
    return ["show set aside", "restore set aside"] * set_aside + ["skip the check"] * faded
