"""The session as a front sees it: one state to draw, and the commands that change it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from deblur_app.engine.photo.tiling import Region
from deblur_app.workflow.session.control.candidates import Candidates
from deblur_app.workflow.session.control.filmstrip import FilmstripScanner
from deblur_app.workflow.session.control.iterates import IterateBrowser
from deblur_app.workflow.session.control.layout_choice import LayoutChoice
from deblur_app.workflow.session.control.machine import StateMachine
from deblur_app.workflow.session.control.opening import Opener
from deblur_app.workflow.session.control.painter import Painter
from deblur_app.workflow.session.control.preview import LivePreview
from deblur_app.workflow.session.control.regions import Regions
from deblur_app.workflow.session.control.remembering import Remembering
from deblur_app.workflow.session.control.scores import score_next
from deblur_app.workflow.session.control.selected_pictures import SelectedPictures
from deblur_app.workflow.session.control.steering import Steering
from deblur_app.workflow.session.control.tasks import Tasks
from deblur_app.workflow.session.control.warm_up import WarmUp
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.queue import JobQueue, Threads
from deblur_app.workflow.session.model.layouts import PHOTO, Layout
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.reports.progress import run_progress
from deblur_app.workflow.session.storage.edit_store import EditStore


@dataclass(frozen=True)
class Activity:
    """What the user is waiting for."""

    work: object
    """The same object for as long as one piece of work lasts."""
    stage: str
    share: float | None = None
    """The share that is done, from 0 to 1, or None if there is no telling."""
    paused: bool = False


class Controller:
    """Makes the state, the job queue and the parts that use them. Use it on the window's thread only.

    It takes the toolkit's `threads`, the folder in which `edits` are remembered, and the layout that the user
    chose last time, if any. A front overrides `visible_region` and `consent`, which are all that the session
    asks of it.
    """

    def __init__(self, threads: Threads, edits: Path, chosen_layout: Layout | None = None) -> None:
        self.store = EditStore(edits)
        self.jobs = JobQueue(threads)
        self.state = state = SessionState(self.jobs, chosen_layout or PHOTO)
        self.machine = StateMachine(state, self.visible_region)
        self.estimator, self.meter = self.machine.estimator, self.machine.meter
        self.candidates = Candidates(state, self.estimator, self.meter, self.visible_region)
        self.regions = Regions(state)
        self.painter = Painter(state, self.regions)
        self.steering = Steering(state, self.machine, self.candidates, self.regions)
        self.tasks, self.opener = Tasks(state), Opener(state, self.consent, self.store)
        self.preview, self.iterates = LivePreview(state), IterateBrowser(state, self.tasks)
        self.scanner = FilmstripScanner(state, self.machine, self.store)
        self.remembering = Remembering(state, self.machine, self.store)
        self.pictures = SelectedPictures(state, self.opener)
        self.layout_choice, self.warm_up = LayoutChoice(state, chosen_layout), WarmUp(self.jobs)
        state.source_changed.connect(partial(self.jobs.cancel, kinds.SCORE))
        for event in (state.runs_changed, state.problem_changed, state.setup_changed):
            event.connect(partial(score_next, state))

    def visible_region(self) -> Region:
        """Return the part of the picture whose result the user can see."""
        return self.state.region

    def consent(self, same_filmstrip: bool, proceed: Callable[[], object]) -> bool:
        """Decide whether the open picture may be left, as `opening.Consent` describes."""
        proceed()
        return True

    def run(self, *, find_blur_again: bool = False) -> None:
        """Do what the Run or Deblur button does. An unknown blur is always found first.

        If none was found before, Deblur looks again, since the crop or the mask may have changed.
        """
        state, automatic = self.state, self.state.layout.automatic
        up_to_date = self.has_result() and not state.outdated and not find_blur_again
        others_due = state.filmstrip.without_blur or state.regions_due
        self.regions.update()
        if not (automatic and up_to_date and others_due):
            if automatic and state.setup.recipe.preset == "paper" and not state.setup.simulation:
                state.change(lambda setup: setup.with_preset("auto"))
            if find_blur_again or (automatic and state.setup.recipe.psf.found_nothing()):
                self.machine.estimate(then_run=True, model="auto", region=None)
            else:
                self.machine.run()
        if automatic:
            self.scanner.find_blurs()

    def sort_filmstrip(self) -> None:
        """Find out which of the filmstrip's pictures are sharp, and then put the blurred ones first."""
        if self.state.setup.blur is None:
            self.machine.run()
        self.scanner.find_blurs(then_sort=True)

    def stop(self) -> None:
        """Do what the Stop button does: end all the work that the user is waiting for."""
        self.jobs.cancel(kinds.TRIALS)
        self.jobs.cancel(kinds.PICK)
        for part in (self.opener, self.scanner, self.tasks, self.regions, self.machine):
            part.stop()

    def close(self) -> None:
        """End every job and wait for its thread. No job is run afterwards."""
        self.jobs.close()
        self.machine.runner.close()
        self.store.flush()

    def activity(self) -> Activity | None:
        """Return what the user is most likely waiting for, of all that is going on."""
        state, runner = self.state, self.machine.runner
        if task := self.tasks.active:
            return Activity(task, task.doing.rstrip("…"), self.tasks.progress(task))
        if state.phase is Phase.ESTIMATING:
            return Activity(self.estimator, "Finding the blur", self.estimator.progress)
        if run := state.live:
            if run.steps and not (runner.has_new_iterates or run.paused):
                return Activity(runner, f"Taking up the run at n = {len(run.steps) - 1}")
            stage, share = run_progress(run, runner.tiles_done)
            return Activity(run, "Paused" if run.paused else stage, share, run.paused)
        if kind := next(filter(self.jobs.busy, kinds.BY_PROMINENCE), None):
            return Activity(kind, kind.stage)
        if self.scanner.finding_blurs:
            others, left = len(state.filmstrip.entries) - 1, len(state.filmstrip.without_blur)
            stage = f"Finding the other pictures' blurs, {left} to go"
            return Activity(self.scanner, stage, 1 - left / others)
        return None

    def current_run(self) -> SessionRun:
        """Return the current run, for a command that applies only while there is one."""
        assert self.state.runs.current is not None
        return self.state.runs.current

    # The conditions under which commands apply.

    def ready(self) -> bool:
        """Whether a picture is open."""
        return self.state.ready

    def can_run(self) -> bool:
        return self.state.ready and not self.state.busy

    def can_estimate(self) -> bool:
        """Whether a run could start, and on data that are not simulated."""
        return self.can_run() and self.state.setup.simulation is None

    def can_pause(self) -> bool:
        return self.state.layout.keeps_runs and self.state.phase in (Phase.RUNNING, Phase.PAUSED)

    def can_continue(self) -> bool:
        return self.can_run() and self.finished() and self.current_run().recipe.algorithm != "wiener"

    def can_stop(self) -> bool:
        working = self.state.phase is not Phase.IDLE or self.scanner.finding_blurs or self.jobs.stoppable
        return self.state.ready and working

    def finished(self) -> bool:
        """Whether a result is on screen with all its regions, and is not about to be replaced."""
        return self.has_result() and not self.state.regions_due

    def has_result(self) -> bool:
        """Whether the result of a run is on screen, and is not about to be replaced."""
        run, state = self.state.runs.on_screen, self.state
        return bool(run and run.result) and (state.layout.keeps_runs or state.phase is Phase.IDLE)

    def has_pages(self) -> bool:
        return bool(self.state.source.path and self.state.source.picture.pages > 1)

    def has_simulation(self) -> bool:
        """Whether the input is simulated, and is up to date."""
        return self.state.setup.simulation is not None and not self.jobs.busy(kinds.SIMULATION)

    def has_reference(self) -> bool:
        return self.state.problem.reference is not None
