"""The open session: the one place that widgets draw from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError, SettingError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.blending import Blend, RegionResult
from deblur_app.workflow.restore.notes import without_flags
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.contrast import Contrast
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.display.regions import as_box, size_of
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.queue import JobQueue
from deblur_app.workflow.session.model.filmstrip import Filmstrip
from deblur_app.workflow.session.model.history import History
from deblur_app.workflow.session.model.layouts import Layout
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.model.problem import Problem, Setup, Source, make_problem
from deblur_app.workflow.session.model.runs import IterateCache, RunList, Session, SessionRun, Subject

_LEAST_CROP = 16
_NOTHING_OPEN = Source(Picture(np.zeros((1, 1), np.float32)), "")


@dataclass(frozen=True)
class ShownIterate:
    """Iterate `n` of `run`, which is on show in place of that run's result."""

    run: SessionRun
    n: int
    layer: Layer


class SessionState:
    """The picture, its settings and runs, the work that is going on, and an event for each kind of change.

    It belongs to the window's thread. Until it is `ready`, it holds a nameless picture of one pixel, and
    the engine may not be loaded.
    """

    def __init__(self, jobs: JobQueue, layout: Layout) -> None:
        self.source_changed = Event[()]()
        """Another picture is open. The events for the problem, setup, runs and filmstrip follow."""
        self.setup_changed = Event[()]()
        self.problem_changed = Event[()]()
        self.runs_changed = Event[()]()
        """The runs, their names, results or scores have changed, or which are current and on show."""
        self.pixels_changed = Event[()]()
        """The live run, a draft, the shown iterate or the preview has new pixels. It may come very often."""
        self.phase_changed = Event[()]()
        self.layout_changed = Event[()]()
        self.contrast_changed = Event[()]()
        self.filmstrip_changed = Event[()]()
        self.unsaved_changed = Event[()]()
        self.told = Event[str, bool]()
        """A notice above the picture, and whether it is an error. An empty one withdraws the last."""
        self.status = Event[str]()
        """A line for the status bar."""

        self.jobs, self.layout = jobs, layout
        self.phase = Phase.IDLE
        """Only the state machine sets it."""
        self.source, self.problem = _NOTHING_OPEN, Problem(_NOTHING_OPEN.picture)
        self.runs, self.iterates = RunList(), IterateCache()
        self.live: SessionRun | None = None
        """The run that is being computed."""
        self.history = History(Setup.blank(), self.runs)
        self.filmstrip, self.contrast = Filmstrip(), Contrast()
        self.other_pages: dict[int, Session] = {}
        """The pages of the open file that are not on show but have runs, by page number."""
        self.draft: tuple[Patch, ...] = ()
        """What the present settings give for the visible part, laid over a result that is being replaced."""
        self.trial: Patch | None = None
        """The same for a candidate blur, made ahead so that it shows as soon as the candidate is picked."""
        self.region_results: dict[Recipe, RegionResult] = {}
        """The restorations of the regions, by the recipe of each."""
        self.exported: Setup | None = None
        """The settings with which the open picture was last exported."""
        self.offers: tuple[str, ...] = ()
        """The names of the commands that go with the notice."""
        self.shown_iterate: ShownIterate | None = None
        self.preview: Layer | None = None
        self.session_path: Path | None = None
        self._changes = 0
        self._saved = self.revision
        self._simulated: object = None
        self._complaining = False
        self._lasting: tuple[str, ...] = ("",)
        """The text and the offers of a lasting notice."""
        jobs.failed.connect(self.complain)

    @property
    def ready(self) -> bool:
        """Whether a picture is open."""
        return self.source is not _NOTHING_OPEN

    @property
    def has_volume(self) -> bool:
        """Whether the open picture is a z-stack, which is shown and restored in 3-D."""
        return self.source.picture.acquisition is not None

    @property
    def busy(self) -> bool:
        """Whether a new run or estimate has to wait. A draft gives way to either."""
        return self.phase not in (Phase.IDLE, Phase.DRAFTING)

    @property
    def setup(self) -> Setup:
        return self.history.setup

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the open picture's pixels."""
        return self.source.picture.pixels.shape

    @property
    def region(self) -> Region:
        """The part of the picture that the crop leaves."""
        return self.setup.region(self.shape)

    @property
    def revision(self) -> object:
        """A value that stays equal for as long as a saved session would."""
        return self._changes, self.setup

    @property
    def unsaved(self) -> bool:
        """Whether there is work that only a session would keep. Photo's edits are remembered without one."""
        source, setup = self.source, self.setup
        if self.revision == self._saved:
            return False
        if self.runs.has_kept or self.session_path or (source.reference is not None and not source.credit):
            return True
        remembered = source.record is not None and source.record.holds(setup)
        return not (remembered or (self.layout.edits and (source.credit or self.exported == setup)))

    @property
    def blend(self) -> Blend:
        """How a result is shown. A region that is being restored again keeps its last pixels meanwhile."""
        recipe, results = self.setup.recipe, self.region_results
        if not self.layout.edits:
            return Blend()
        by_mask = {own.mask: result for own, result in results.items()}
        found = (
            (one, results.get(recipe.for_region(one)) or by_mask.get(one.mask)) for one in recipe.regions
        )
        return Blend(recipe.amount, recipe.painted, tuple((one, result) for one, result in found if result))

    @property
    def regions_due(self) -> list[int]:
        """The indices of the regions that are shown, but have yet to be restored by their settings."""
        recipe = self.setup.recipe
        regions = enumerate(recipe.regions if self.layout.edits else ())
        return [index for index, region in regions if recipe.for_region(region) not in self.region_results]

    @property
    def outdated(self) -> bool:
        """Whether the current run is a result that the settings no longer lead to.

        Where runs are kept, the settings also lead to what Compare, Continue and Keep made of them.
        """
        run = self.runs.current
        if not (run and run.result) or run.follows(self.problem, self.setup):
            return False
        return not (self.layout.keeps_runs and run.stems_from(self.problem, self.setup))

    @property
    def input_scores(self) -> tuple[float | None, float | None]:
        """The PSNR and SSIM of the input inside the crop. They are None until they have been computed."""
        return self.problem.scores.get(self.setup.recipe.crop, (None, None))

    def session(self) -> Session:
        """Return a snapshot of the picture, settings and finished runs, which a worker may save."""
        return Session(self.source, self.setup, self.runs).snapshot()

    def load(
        self, session: Session, problem: Problem, path: Path | None = None, history: History | None = None
    ) -> None:
        """Replace everything by `session`, which `path` holds. One that was open before has a `history`."""
        self.jobs.cancel(kinds.SIMULATION)
        self.source, self.problem, self.runs, self.session_path = session.source, problem, session.runs, path
        self.history, self.iterates = history or History(session.setup, self.runs), IterateCache()
        self.history.carry_to(self.runs)
        if self.setup != session.setup:
            self.history.set_setup(session.setup)
        self.contrast, self.draft = self.source.contrast, ()
        self.live = self.shown_iterate = self.preview = self.trial = self.exported = None
        self.region_results = {}
        self._simulated, self._saved = self._simulation_inputs(), self.revision
        self.tell("")
        for event in (self.source_changed, self.problem_changed, self.setup_changed, self.runs_changed):
            event.emit()
        self.filmstrip_changed.emit()
        self.unsaved_changed.emit()

    def set_reference(self, reference: Array) -> None:
        """Give the blurred image a sharp original. Its runs are then scored again."""
        self.source = replace(self.source, reference=reference)
        problem = Problem(self.source.picture, reference)
        for run in self.runs:
            if run.problem.simulation is None and run.result:
                run.problem, run.steps = (
                    problem,
                    [replace(step, psnr=None, bregman=None) for step in run.steps],
                )
                run.result = replace(run.result, history=tuple(run.steps), psnr=None, ssim=None)
        self.runs.show("reference", True)
        self._simulated = None
        self._update_problem()
        self.change_runs()

    def change(self, make: Callable[[Setup], Setup], gesture: object = None) -> bool:
        """Replace the settings by `make(settings)`, undoably, and return whether they were valid.

        If they were not, the user is told why and the controls go back. Consecutive changes with the same
        `gesture`, such as those of one drag, are undone together.
        """
        from deblur_app.files.cropping import crop_region

        try:
            setup = make(self.setup)
            if self.ready and setup.blur and setup.blur is not self.setup.blur:
                setup.blur.check_fits(self.shape)
            crop_region(self.source.picture, setup.recipe.crop)
        except DeblurError as error:
            self.complain(_with_titles(error))
            self.setup_changed.emit()
            return False
        if self._complaining:
            self.tell("")
        if setup != self.setup:
            self._lasting = ("",)
            self.history.set_setup(setup, gesture)
            self._announce_setup()
        return True

    def edit(self, name: str, value: Any, gesture: object = None) -> bool:
        """Set the recipe's setting called `name`, as `change` does."""
        return self.change(lambda setup: setup.edited(**{name: value}), gesture)

    def amend(self, setup: Setup) -> None:
        """Complete the last change by what has since been found out, so that the two are undone together."""
        self.history.amend(setup)
        self._announce_setup()

    def set_crop(self, box: Region | None) -> None:
        """Crop to `box`, or remove the crop if that is None. A tiny box is refused."""
        if box and self.source.picture.mosaic:  # so that its colour filters stay in their places
            rows, columns = (slice(span.start & ~1, span.stop & ~1) for span in box)
            box = rows, columns
        if box is None or box == whole(self.shape):
            self.edit("crop", None)
        elif any(own < min(_LEAST_CROP, side) for own, side in zip(size_of(box), self.shape, strict=False)):
            self.complain(f"A crop needs {_LEAST_CROP} pixels a side. Draw a larger box.")
        else:
            self.edit("crop", as_box(box))

    def set_mask(self, mask: Bitmap | None) -> None:
        """Restore only where `mask` is set, or everywhere if that is None."""
        self.change(lambda setup: setup.with_mask(mask))

    def undo(self, *, redo: bool = False) -> None:
        """Take back the last change of settings or deletion of a run, or `redo` the last one taken back."""
        if self.history.move(back=not redo):
            self.change_runs()
        self._announce_setup()

    def set_layout(self, layout: Layout) -> None:
        if layout is not self.layout:
            self.layout, self.shown_iterate, self.draft = layout, None, ()
            self.runs.show("preview", False)
            if self.runs.current and not layout.keeps_runs:
                self.runs.select(self.runs.current)
            self.layout_changed.emit()
            self.runs_changed.emit()
            self.unsaved_changed.emit()

    def set_contrast(self, contrast: Contrast) -> None:
        self.contrast = contrast
        self.contrast_changed.emit()

    def select(self, run: SessionRun) -> None:
        """Make `run` the current run, and put it on show."""
        self.runs.select(run)
        self._announce_runs()

    def show(self, subject: Subject, shown: bool) -> None:
        """Put a run, the input or the reference on show, or take it off."""
        self.runs.show(subject, shown)
        self._announce_runs()

    def rename(self, run: SessionRun, name: str) -> None:
        """Give `run` another name, unless that is blank. A run that the user has named is never replaced."""
        name = " ".join(name.split())
        if name and name != run.name:
            run.name, run.provisional = name, False
            self.mark_changed()
        self.runs_changed.emit()

    def remove(self, run: SessionRun, *, undoably: bool = False) -> None:
        (self.history.delete if undoably else self.runs.remove)(run)
        self.iterates.forget(run)
        self.change_runs()

    def layer_of(self, run: SessionRun) -> Layer:
        """Return the pixels to show for `run`: its latest, or those of the iterate that the user chose."""
        return self.shown_iterate.layer if self.shown_iterate and self.shown_iterate.run is run else run.layer

    def change_runs(self) -> None:
        """Announce a change to the runs that is worth saving."""
        self.mark_changed()
        self._announce_runs()

    def mark_changed(self) -> None:
        self._changes += 1
        self.unsaved_changed.emit()

    def mark_saved(self, revision: object) -> None:
        """Note that a file holds the session as it was at `revision`."""
        self._saved = revision
        self.unsaved_changed.emit()

    def tell(self, text: str, *offers: str, lasting: bool = False) -> None:
        """Show a notice, with a button for each command in `offers`. An empty one withdraws the last.

        A `lasting` one is about the last change of settings, and outlasts the run that follows from that.
        """
        self._complaining, self.offers = False, offers
        self._lasting = (text, *offers) if lasting else ("",)
        self.told.emit(without_flags(text), False)

    def tell_of_run(self, text: str, *offers: str) -> None:
        """Show a notice about a run, after a lasting one if there is one."""
        lasting = self._lasting
        self.tell(f"{lasting[0]} {text}".strip(), *lasting[1:], *offers)
        self._lasting = lasting

    def complain(self, text: str) -> None:
        """Show an error, which the next valid change of settings withdraws."""
        self._complaining, self.offers = True, ()
        self.told.emit(without_flags(text), True)

    def fail(self, message: str) -> None:
        """Show the error of a job that had put itself in the status line, and clear that line."""
        self.status.emit("")
        self.complain(message)

    def _announce_runs(self) -> None:
        if self.shown_iterate and self.shown_iterate.run is not self.runs.current:
            self.shown_iterate = None
        self.runs_changed.emit()

    def _announce_setup(self) -> None:
        self._update_problem()
        self.setup_changed.emit()
        self.unsaved_changed.emit()

    def _simulation_inputs(self) -> tuple[object, ...]:
        """All that the problem depends on, besides the source."""
        return (self.setup.simulation, self.setup.blur) if self.setup.simulation else ()

    def _update_problem(self) -> None:
        source, setup = self.source, self.setup
        if not self.ready or self._simulated == self._simulation_inputs():
            return
        self._simulated = self._simulation_inputs()
        if setup.simulation:
            job = Job(lambda: make_problem(source, setup), self._set_problem, failed=self._end_simulation)
            self.jobs.submit(kinds.SIMULATION, job)
        else:
            self.jobs.cancel(kinds.SIMULATION)
            self._set_problem(make_problem(source, setup))

    def _set_problem(self, problem: Problem) -> None:
        self.problem, self.preview = problem, None
        if problem.reference is None:
            self.runs.show("reference", False)
        self.problem_changed.emit()

    def _end_simulation(self, message: str) -> None:
        self.change(lambda setup: setup.simulating(False))
        self.complain(message)


def _with_titles(error: DeblurError) -> str:
    """The message of `error`, with each setting called by the title that its control has."""
    titles = {name: field.title or name for name, field in Recipe.model_fields.items()}
    message = error.titled(titles) if isinstance(error, SettingError) else str(error)
    return message[0].upper() + message[1:]
