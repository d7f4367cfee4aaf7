"""Finding the blur from the picture."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from deblur_app.engine.psf.models import Blur, KnownBlur, Stars, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.notes import MARK_A_PART
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.noise import NoiseMeter
from deblur_app.workflow.session.editing.sliders import with_blur
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.reports.blurs import described

if TYPE_CHECKING:
    from deblur_app.workflow.restore.restoration import Update
    from deblur_app.workflow.restore.result import Result


class BlurEstimator:
    """Makes the jobs that estimate the blur and put it in the settings. The state machine starts them."""

    def __init__(self, state: SessionState, meter: NoiseMeter) -> None:
        self.progressed = Event[()]()
        self.candidates_changed = Event[()]()
        self.kernel: Array | None = None
        """The kernel so far of the estimate that is going."""
        self.progress = 0.0
        """The share of that estimate that is done, from 0 to 1."""
        self.candidates: list[KnownBlur] = []
        """The last estimate's blur and its runners-up, the likeliest first."""
        self.automatic = False
        """Whether those are known to come from an estimate of any kind, on the whole picture."""
        self._state, self._meter = state, meter
        self._options = Unknown()
        """The kind, size and region that the user last set for an unknown blur."""
        state.source_changed.connect(lambda: setattr(self, "_options", Unknown()))
        state.problem_changed.connect(lambda: self.offer([]))
        state.setup_changed.connect(self._on_setup_changed)

    def from_picture(self, **overrides: Any) -> Job:
        """Return a job that estimates by the options last set, with `overrides` to their fields."""
        options = self._options
        if "model" in overrides and isinstance(options, Stars):
            options = Unknown(size=options.size)
        return self._job(options.replace(**overrides))

    def from_stars(self) -> Job:
        """Return a job that measures all the stars or beads."""
        return self._job(Stars(size=self._options.size))

    def from_point(self, row: int, column: int) -> Job:
        """Return a job that takes the blur from the point of light at this pixel."""
        from deblur_app.workflow.restore.stages.point_of_light import psf_from_point

        picture, size = self._state.problem.picture, self._options.size
        linearize = bool(self._state.setup.recipe.linearize)
        fitted = self._fitter()
        return Job(
            lambda: fitted(psf_from_point(picture, row, column, size, linearize=linearize)), self._adopt
        )

    def start(self, job: Job) -> None:
        self.kernel, self.progress, job.failed = None, 0.0, self._state.fail
        self._state.tell("")
        self._state.status.emit("Finding the blur…")
        self._state.jobs.submit(kinds.ESTIMATE, job)

    def offer(self, candidates: list[KnownBlur], *, automatic: bool = False) -> None:
        """Replace the `candidates`."""
        self.candidates, self.automatic = candidates, automatic
        self.candidates_changed.emit()

    def _fitter(self) -> Callable[[Blur], dict[str, Any]]:
        """A function for a worker, which gives the settings that change with a new blur.

        In an automatic layout they keep the sliders in their places.
        """
        recipe, noise, automatic = (
            self._state.setup.recipe,
            self._meter.measurer(),
            self._state.layout.automatic,
        )

        def fitted(blur: Blur) -> dict[str, Any]:
            other: Recipe = with_blur(recipe, blur, noise) if automatic else recipe
            moved = (name for name in ("psf_error", "sigma") if getattr(other, name) != getattr(recipe, name))
            return {name: getattr(other, name) for name in moved} | {"psf": blur}

        return fitted

    def _job(self, options: Unknown) -> Job:
        from deblur_app.workflow.restore.restoration import Restoration

        state, fitted = self._state, self._fitter()
        restoration = Restoration(state.problem.picture, state.setup.recipe.unblended().replace(psf=options))

        def work() -> tuple["Result", dict[str, Any] | None]:
            result = restoration.result()
            return result, fitted(result.recipe.psf) if isinstance(result.recipe.psf, KnownBlur) else None

        def finish(result: "Result", changes: dict[str, Any] | None) -> None:
            if changes and self._adopt(changes, steered=options.model != "auto"):
                blur = changes["psf"]
                self.offer([blur, *restoration.runners_up], automatic=options == Unknown())
                partial = bool(blur.findings and blur.findings.mask)
                offers = ["show subject", "restore all"] * partial
                advised = blur.found_nothing() or any(MARK_A_PART in note for note in result.notes)
                offers += ["regions"] * (advised and state.layout.edits)
                state.tell(" ".join(result.notes), *offers)

        return Job(work, lambda done: finish(*done), stream=restoration.estimate, each=self._show_progress)

    def _show_progress(self, update: "Update") -> None:
        self.kernel, self.progress = update.kernel, update.progress or 0.0
        self.progressed.emit()

    def _adopt(self, changes: dict[str, Any], *, steered: bool = True) -> bool:
        blur = changes["psf"]
        message = "{in_words}" if blur.found_nothing() else self._state.layout.estimated
        self._state.status.emit(message.format(blur=blur, in_words=described(blur)))
        return self._state.change(lambda setup: replace(setup.edited(**changes), steered=steered))

    def _on_setup_changed(self) -> None:
        setup = self._state.setup
        if isinstance(setup.recipe.psf, Unknown):
            self._options = setup.recipe.psf
