"""Picking another blur, and comparing the candidates that an estimate weighed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import Blur, KnownBlur
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.estimator import BlurEstimator
from deblur_app.workflow.session.control.noise import NoiseMeter
from deblur_app.workflow.session.display.layers import Patch
from deblur_app.workflow.session.display.regions import box_at, centre_of, size_of
from deblur_app.workflow.session.editing.sliders import with_blur
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.reports.blurs import described

_LARGEST_TRIAL = 900, 1300
"""Of a larger view, only the middle is tried. The run that follows a pick fills in the rest."""
_STILL_SECONDS = 0.3


class Candidates:
    """While the user is `comparing`, it restores the view with each candidate, and keeps `state.trial`.

    Stepping from one candidate to the next then shows it at once.
    """

    def __init__(
        self, state: SessionState, estimator: BlurEstimator, meter: NoiseMeter, visible: Callable[[], Region]
    ) -> None:
        """`visible` returns the region on screen."""
        self._state, self._estimator, self._meter, self._visible = state, estimator, meter, visible
        self.changed = Event[()]()
        self.comparing = False
        self.trials: dict[Blur, Patch] = {}
        self._box: Region | None = None
        self._tried: object = None
        """The settings for which the `trials` hold."""
        self._picked: KnownBlur | None = None
        self._comparison = object()
        estimator.candidates_changed.connect(lambda: state.jobs.cancel(kinds.PICK))
        estimator.candidates_changed.connect(self._try_all)
        state.setup_changed.connect(self._on_setup_changed)
        for event in (state.source_changed, state.layout_changed):
            event.connect(lambda: self.compare(False))

    @property
    def blur(self) -> Blur:
        """The blur in the settings, or the one that has been picked and is on its way there."""
        return (self._state.jobs.busy(kinds.PICK) and self._picked) or self._state.setup.recipe.psf

    @property
    def place(self) -> int | None:
        """The index of `blur` among the candidates, if it is one."""
        return next((at for at, one in enumerate(self._estimator.candidates) if one == self.blur), None)

    def pick(self, blur: KnownBlur, gesture: object = None, *, steered: bool = False) -> None:
        """Put `blur` in the settings. An automatic layout keeps its sliders' places, and Lab its numbers."""
        state, noise, asked = self._state, self._meter.measurer(), self._state.setup.recipe

        def adopt(recipe: Recipe) -> None:
            if state.setup.recipe == asked:
                self._tried = (recipe.unblended(), None) if self._tried == state.setup.solved else None
                state.change(lambda setup: replace(setup, recipe=recipe, steered=steered), gesture)
            elif state.setup.recipe.psf == asked.psf:  # a slider has moved meanwhile
                self.pick(blur, gesture, steered=steered)

        state.jobs.cancel(kinds.PICK)
        if not state.layout.automatic:
            state.edit("psf", blur)
        elif asked.sigma:
            self._picked = blur
            state.jobs.call(kinds.PICK, lambda: with_blur(asked, blur, noise), adopt)
        else:
            adopt(with_blur(asked, blur, noise))

    def choose(self, index: int) -> None:
        """Pick the candidate at `index`. All the choices of one comparison are undone together."""
        state, blurs = self._state, self._estimator.candidates
        self.pick(blurs[index], self._comparison if self.comparing else None)
        facts = {"place": index + 1, "count": len(blurs), "blur": blurs[index]}
        state.status.emit(
            state.layout.candidate_picked.format(in_words=described(blurs[index]).rstrip("."), **facts)
        )

    def step(self, by: int = 1) -> None:
        """Choose the candidate that comes `by` places after the present blur, going round at the ends."""
        self.choose(0 if self.place is None else (self.place + by) % len(self._estimator.candidates))

    def compare(self, comparing: bool) -> None:
        """Begin or end a comparison."""
        if comparing != self.comparing:
            self.comparing, self._comparison = comparing, object()
            self._try_all()

    def follow_view(self) -> None:
        """Call when the view has moved. The trials are made again if they no longer cover it."""
        if self.comparing and self._box and tiling.overlap(self._box, box := self._wanted_box()) != box:
            self._try_all(_STILL_SECONDS)

    def _wanted_box(self) -> Region:
        visible = self._visible()
        height, width = map(min, size_of(visible), _LARGEST_TRIAL)
        return box_at(centre_of(visible), (height, width), visible)

    def _on_setup_changed(self) -> None:
        if self.comparing and self._tried != self._state.setup.solved:
            self._try_all(_STILL_SECONDS)
        self._show_trial()

    def _try_all(self, delay: float = 0.0) -> None:
        state, blurs = self._state, self._estimator.candidates
        self.trials, self._tried, self._box = {}, state.setup.solved, None
        state.jobs.cancel(kinds.TRIALS)
        if self.comparing and blurs[1:]:
            first, self._box = (self.place or 0) + 1, self._wanted_box()
            state.jobs.submit(kinds.TRIALS, self._job([*blurs[first:], *blurs[:first]], self._box, delay))
        self._show_trial()
        self.changed.emit()

    def _job(self, blurs: list[KnownBlur], box: Region, delay: float) -> Job:
        from deblur_app.workflow.session.solving import previewed

        picture, recipe, noise = self._state.problem.picture, self._state.setup.recipe, self._meter.measurer()

        def trials() -> Iterator[tuple[KnownBlur, Patch]]:
            for blur in blurs:
                with suppress(DeblurError):  # the run meets the same fault, and reports it
                    yield blur, previewed(picture, with_blur(recipe, blur, noise), box)

        return Job(stream=trials, each=self._add, delay=delay)

    def _add(self, trial: tuple[KnownBlur, Patch]) -> None:
        self.trials[trial[0]] = trial[1]
        self._show_trial()

    def _show_trial(self) -> None:
        state = self._state
        if (trial := self.trials.get(state.setup.recipe.psf) if self.trials else None) is not state.trial:
            state.trial = trial
            state.pixels_changed.emit()
