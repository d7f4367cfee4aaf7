"""Finding the blur from the picture."""

from typing import TYPE_CHECKING, Any

from deblur_app.engine.psf.models import Blur, KnownBlur, Stars, Unknown
from deblur_app.engine.runtime.arrays import Array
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

    def __init__(self, state: SessionState) -> None:
        self.progressed = Event[()]()
        self.candidates_changed = Event[()]()
        self.kernel: Array | None = None
        """The kernel so far of the estimate that is going."""
        self.progress = 0.0
        """The share of that estimate that is done, from 0 to 1."""
        self.candidates: list[KnownBlur] = []
        """The last estimate's blur and its runners-up, the likeliest first."""
        self._state, self._area = state, state.setup.area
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
        return Job(lambda: psf_from_point(picture, row, column, size, linearize=linearize), self._adopt)

    def start(self, job: Job) -> None:
        self.kernel, self.progress, job.failed = None, 0.0, self._state.fail
        self._state.tell("")
        self._state.status.emit("Finding the blur…")
        self._state.jobs.submit(kinds.ESTIMATE, job)

    def offer(self, candidates: list[KnownBlur]) -> None:
        """Replace the `candidates`."""
        self.candidates = candidates
        self.candidates_changed.emit()

    def _job(self, options: Unknown) -> Job:
        from deblur_app.workflow.restore.restoration import Restoration

        restoration = Restoration(self._state.problem.picture, self._state.setup.recipe.replace(psf=options))

        def finish(result: "Result") -> None:
            if isinstance(blur := result.recipe.psf, KnownBlur) and self._adopt(blur):
                self.offer([blur, *restoration.runners_up])
                self._state.tell(" ".join(result.notes))

        return Job(restoration.result, finish, stream=restoration.estimate, each=self._show_progress)

    def _show_progress(self, update: "Update") -> None:
        self.kernel, self.progress = update.kernel, update.progress or 0.0
        self.progressed.emit()

    def _adopt(self, blur: Blur) -> bool:
        message = "{in_words}" if blur.found_nothing() else self._state.layout.estimated
        self._state.status.emit(message.format(blur=blur, in_words=described(blur)))
        return self._state.edit("psf", blur)

    def _on_setup_changed(self) -> None:
        setup = self._state.setup
        if self._area != setup.area:
            self._area = setup.area
            if self.candidates and setup.blur is None:
                self._state.tell("")  # the notice was about the blur that has just been forgotten
            self.offer([])
        if isinstance(setup.recipe.psf, Unknown):
            self._options = setup.recipe.psf
