"""How far a run is, in plain words, and how long the rest will take."""

import math
from dataclasses import dataclass

from deblur_app.engine.photo.steps import CLEAN, FALLBACK, ITERATION
from deblur_app.engine.photo.tiling import LARGEST_UNTILED
from deblur_app.workflow.session.display.regions import area_of
from deblur_app.workflow.session.model.runs import SessionRun

_USUAL_STEPS, _FINISHING_STEPS, _VOLUME_STEPS = 30, 5, 14
_CLEANING = 0.3
"""Its share of a run's time."""


def run_progress(run: SessionRun, tiles_done: float | None) -> tuple[str, float]:
    """Return the stage that a live `run` is in, and a guess at the share of its work that is done.

    `tiles_done` is the share of its tiles that is done, or None before the first.
    """
    if not run.steps:
        return "Measuring the noise", 0.0
    recipe, picture, later = run.recipe, run.problem.picture, len(run.steps) - len(run.iterations)
    if picture.acquisition:
        return _volume_progress(run, tiles_done)
    area = math.prod(recipe.crop[2:] if recipe.crop else picture.pixels.shape[:2])
    first = 1.0  # the share of all the work that the first part, or else the whole, stands for
    if recipe.tiles and area > LARGEST_UNTILED and run.patches:
        first = min(area_of(run.patches[0].region) / area * 1.5, 1)
    if tiles_done is not None:
        first *= first < 1
        return "Sharpening the whole picture", first + (1 - first) * tiles_done
    cleaning = _CLEANING * (recipe.suits_cleaning(picture) if recipe.clean is None else recipe.clean)
    finishing, n = 0.2 * recipe.finishes, len(run.iterations) - 1
    if run.steps[-1].stage in (CLEAN, FALLBACK):
        return "Checking the result", first * 0.97
    if run.steps[-1].stage != ITERATION:
        is_cleaning = cleaning and later >= _FINISHING_STEPS
        stage = "Cleaning up ripples and grain" if is_cleaning else "Refining the edges"
        return stage, first * min(1 - cleaning - finishing * max(1 - later / _FINISHING_STEPS, 0), 0.97)
    share = n / max(recipe.max_iterations, 1) if recipe.stop == "fixed" else math.tanh(1.3 * n / _USUAL_STEPS)
    stage = "Sharpening" if first == 1 else "Sharpening a first part"
    return stage, first * share * (1 - cleaning - finishing)


def _volume_progress(run: SessionRun, blocks_done: float | None) -> tuple[str, float]:
    recipe, shape, n = run.recipe, run.problem.picture.pixels.shape, len(run.steps) - 1
    area = math.prod(recipe.crop[2:] if recipe.crop else shape[:2])
    first = min(area_of(run.patches[0].region) / area, 1) if run.patches else 1.0
    if blocks_done is not None:
        return "Sharpening the whole stack", first / 2 + (1 - first / 2) * blocks_done
    share = (
        n / max(recipe.max_iterations, 1) if recipe.stop == "fixed" else math.tanh(1.3 * n / _VOLUME_STEPS)
    )
    return ("Sharpening", share) if first == 1 else ("Sharpening a first block", share * first / 2)


@dataclass
class Clock:
    """The time that one piece of work has taken, without its pauses."""

    last: float
    elapsed: float = 0.0
    _share: float = 0.0
    _total: float = 0.0

    def advance(self, now: float, *, paused: bool = False) -> None:
        """Count the time up to `now`, in seconds, unless the work was `paused`."""
        self.elapsed += 0 if paused else now - self.last
        self.last = now

    def time_left(self, share: float) -> str:
        """Return words like "about 5 s left", given the `share` done. At first there are none."""
        if self.elapsed < 1 or share < 0.02:
            return ""
        if share != self._share:  # between reports, it counts down
            self._share, self._total = share, self.elapsed / share
        seconds = self._total - self.elapsed
        if seconds > 90:
            return f"about {round(seconds / 60)} min left"
        return f"about {5 * round(seconds / 5) if seconds > 20 else max(math.ceil(seconds), 1)} s left"
