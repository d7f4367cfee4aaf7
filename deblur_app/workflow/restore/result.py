"""What a restoration leaves behind, and its report."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.steps import CLEAN, FALLBACK, ITERATION, Step, counted
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.stopping import REASONS
from deblur_app.workflow.restore.recipes.recipe import Recipe

MOSTLY_KEPT, HARDLY_KEPT = 0.85, 0.1
"""Between these values of `share_kept`, a picture counts as partly sharpened."""
SHARPENED, PARTLY_SHARPENED = "Sharpened.", "Partly sharpened."
ALREADY_SHARP, NOT_IMPROVED = "Already sharp.", "Could not improve this."


@dataclass(frozen=True, eq=False)
class Result:
    """A finished or stopped restoration."""

    pixels: Array
    """Iterate `kept`, in the input's shape, coding and units, and not clipped."""
    recipe: Recipe
    """With the values that were used."""
    history: tuple[Step, ...] = ()
    """One entry per iterate from n = 0. In a tiled run these are the figures of the pilot region."""
    kept: int = 0
    stop_reason: str = "stopped"
    """A key of `stopping.REASONS`."""
    seconds: float = 0.0
    """Estimation and solving, without pauses, display and scoring."""
    sigma: float = 0.0
    """The noise level, given or estimated, in the image's units."""
    effective_sigma: float | None = None
    """The same with the PSF allowance and the sharpness: what the automatic weight assumes."""
    tiled: bool = False
    partial: bool = False
    """Whether tiles or channels are missing, so that parts are still the blurred input."""
    psnr: float | None = None
    ssim: float | None = None
    notes: tuple[str, ...] = ()
    """Sentences for the user."""

    @property
    def iterations(self) -> int:
        """The last n, finishing steps included."""
        return max(len(self.history) - 1, 0)

    @property
    def paper_stop(self) -> int | None:
        """Where the paper's rule stops on these iterates, if it does."""
        return next((step.n for step in self.history if step.stage == ITERATION and step.rho <= 1), None)

    @property
    def finishing(self) -> str | None:
        """The name of the finishing stage, if one ran."""
        return next(
            (s.stage for s in self.history[::-1] if s.stage not in (ITERATION, CLEAN, FALLBACK)), None
        )

    @property
    def cleaned(self) -> bool:
        """Whether the cleaning stage ran."""
        return any(step.stage == CLEAN for step in self.history)

    @property
    def share_kept(self) -> float:
        """Of the change to the picture: under 1 if the guard stepped back."""
        return next((step.step for step in self.history if step.stage == FALLBACK), 1.0)

    @property
    def unchanged(self) -> bool:
        """Whether the picture was left as it is, or nearly, for want of a blur or by the guard."""
        regions = any(not region.psf.found_nothing() for region in self.recipe.regions)
        return not regions and (self.recipe.psf.found_nothing() or self.share_kept <= HARDLY_KEPT)

    def outcome(self, verdict: str | None = None) -> str:
        """In a few everyday words: what the judge expects of the blur, and how much the guard let stand.

        `verdict` is the judge's, for a blur that does not carry one.
        """
        verdict = self.recipe.psf.verdict or verdict
        if verdict == "sharp":
            return ALREADY_SHARP
        failed = self.stop_reason == "diverged" or not self.iterations or verdict == "unimproved"
        if failed or self.share_kept <= HARDLY_KEPT:
            return NOT_IMPROVED
        return SHARPENED if self.share_kept > MOSTLY_KEPT and verdict != "doubtful" else PARTLY_SHARPENED

    def summary(self) -> str:
        """One sentence on how the run ended."""
        steps, later = counted(self.history)
        finishing = (
            f" and {later} finishing step{'s' * (later > 1)}" * bool(later) + ", then cleaning" * self.cleaned
        )
        finishing += ", under photon noise" * (self.recipe.noise_model == "photon")
        finishing += f", by {BASELINES.get(self.recipe.algorithm)}" * (self.recipe.algorithm in BASELINES)
        finishing += ", in linear light" * bool(self.recipe.linearize)
        if (scale := self.recipe.working_scale or 1) < 1:
            finishing += f", at {scale:.0%} of full size"
        score = "" if self.psnr is None else f", PSNR {self.psnr:.2f} dB"
        count = f"{steps} iteration{'s' * (steps != 1)}{finishing}"
        covered = " Only a part of the image is restored." * self.partial
        covered += f" The check kept {self.share_kept:.0%} of the change." * (self.share_kept < 1)
        if self.recipe.psf.found_nothing() and not self.unchanged:
            return f"Only the regions were restored ({self.seconds:.2f} s{score})."
        if self.recipe.psf.found_nothing():
            return f"The picture was left as it is ({self.seconds:.2f} s{score})."
        if self.share_kept <= HARDLY_KEPT:
            return f"The picture could not be improved ({count}, {self.seconds:.2f} s{score}).{covered}"
        return f"The run {REASONS[self.stop_reason]} ({count}, {self.seconds:.2f} s{score}).{covered}"

    def report(self) -> dict[str, Any]:
        """Everything but the pixels, as JSON values. An infinite PSNR is null."""
        return {
            "iterations": self.iterations,
            "stop_reason": self.stop_reason,
            "seconds": self.seconds,
            "kept": self.kept,
            "paper_stop": self.paper_stop,
            "finishing": self.finishing,
            "cleaned": self.cleaned,
            "share_kept": self.share_kept,
            "tiled": self.tiled,
            "working_scale": self.recipe.working_scale or 1.0,
            "sigma": self.sigma,
            "delta": self.sigma * math.sqrt(self.pixels.size),
            **_plain({"effective_sigma": self.effective_sigma, "psnr": self.psnr, "ssim": self.ssim}),
            "notes": list(self.notes),
            "recipe": self.recipe.as_dict(),
            "history": [_plain(asdict(step)) for step in self.history],
        }


def _plain(figures: dict[str, Any]) -> dict[str, Any]:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in figures.items()
        if value is not None
    }
