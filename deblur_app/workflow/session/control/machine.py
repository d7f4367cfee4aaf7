"""The state machine that takes a picture from a click on Run to its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from deblur_app.engine.photo.tiling import Region
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.drafts import Drafts
from deblur_app.workflow.session.control.estimator import BlurEstimator
from deblur_app.workflow.session.control.noise import NoiseMeter
from deblur_app.workflow.session.control.runner import Runner
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.layouts import LAB
from deblur_app.workflow.session.model.phases import NEXT_PHASES, Phase
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.model.state import SessionState

_STILL_SECONDS = 0.3
"""How long the controls must stay still after a draft before the whole picture follows."""


@dataclass(frozen=True)
class Request:
    """Runs that have been asked for. They are planned once the input and the blur are known."""

    recipes: Callable[[Recipe], Sequence[Recipe]] = lambda recipe: [recipe]
    """Takes the recipe in the controls, and returns those to run one after another."""
    paused: bool = False


class StateMachine:
    """Decides when the open picture is estimated, drafted and run, and keeps `state.phase`.

        IDLE → [SIMULATING] → [ESTIMATING] → RUNNING ⇄ PAUSED → [STOPPING] → IDLE
        IDLE or RUNNING → DRAFTING → RUNNING      when a control moves in an automatic layout

    A command records a `Request`. `_advance` then starts the first thing that the request still lacks, and
    is called again whenever that ends. `BlurEstimator`, `Drafts` and `Runner` do the steps; none of them
    knows of the others or of what comes next. Everything here runs on the window's thread.
    """

    def __init__(self, state: SessionState, visible: Callable[[], Region]) -> None:
        """`visible` returns the part of the picture whose result the user can see."""
        self._state, self._jobs = state, state.jobs
        self.meter = NoiseMeter(state)
        self.estimator, self.runner = BlurEstimator(state, self.meter), Runner(state)
        self._drafts = Drafts(state, visible, self._wait_for_still_controls)
        self._request: Request | None = None
        self._answered = state.setup
        """The settings that have been acted on. A result need not follow them again."""
        state.source_changed.connect(self.cancel)
        state.problem_changed.connect(self._on_problem_changed)
        state.setup_changed.connect(self._on_setup_changed)
        state.layout_changed.connect(self._on_layout_changed)

    def run(self, request: Request | None = None) -> None:
        """Restore the picture by the present settings, or as `request` says. It is ignored while busy."""
        if self._state.ready and not self._state.busy:
            self._enter(Phase.IDLE)
            self._begin(request or Request())

    def compare(self, recipes: Callable[[Recipe], Sequence[Recipe]]) -> None:
        """Show Lab, and run each of the `recipes` that are made from the one in the controls."""
        self._state.set_layout(LAB)
        self.run(Request(recipes))

    def continue_run(self, run: SessionRun) -> None:
        """Show Lab, and start a new run that goes on from the iterates of the finished `run`."""
        if not self._state.busy:
            self._state.set_layout(LAB)
            self.runner.plan_continuation(run)
            self._advance()

    def estimate(self, *, then_run: bool = False, **options: Any) -> None:
        """Find the blur and put it in the settings. `options` override the `model` or `region` last set."""
        self._estimate(self.estimator.from_picture(**options), Request() if then_run else None)

    def estimate_from_stars(self) -> None:
        self._estimate(self.estimator.from_stars())

    def estimate_from_point(self, row: int, column: int) -> None:
        """Take the blur from the point of light at this pixel."""
        self._estimate(self.estimator.from_point(row, column))

    def toggle_pause(self) -> None:
        self._pause(self._state.phase is Phase.RUNNING)

    def step(self) -> None:
        """Take one more iteration and pause. With no run going, show Lab and start one, held at n = 0."""
        if self._state.live:
            self._pause(True, steps=int(self._state.phase is Phase.PAUSED))
        else:
            self._state.set_layout(LAB)
            self.run(Request(paused=True))

    def stop(self) -> None:
        """Drop what has not started. An estimate keeps its blur so far, and a kept run its latest iterate."""
        state, estimate = self._state, self._jobs.current(kinds.ESTIMATE)
        self._request, self._answered = None, state.setup
        if estimate and self.estimator.kernel is not None:
            estimate.stop()
        elif state.layout.keeps_runs and self.runner.has_new_iterates:
            self.runner.stop()
            self._enter(Phase.STOPPING)
        else:
            message = "The estimate was stopped." if estimate else "Stopped." if state.live else ""
            self.cancel()
            if message:
                state.status.emit(message)

    def cancel(self) -> None:
        """Drop the request and all work for it, and keep nothing of that."""
        self._request, self._answered = None, self._state.setup
        self._jobs.cancel(kinds.ESTIMATE)
        self.runner.cancel()
        self._enter(Phase.IDLE)

    def delete(self, run: SessionRun) -> None:
        """Delete a finished run undoably, or drop the live one and go on to the next that is planned."""
        if run is self._state.live:
            self._on_run_ended(False)
        else:
            self._state.remove(run, undoably=True)
            self._state.status.emit(f"{run.name} is deleted. Undo brings it back.")

    def _enter(self, phase: Phase) -> None:
        before = self._state.phase
        assert phase in (before, Phase.IDLE, *NEXT_PHASES[before]), f"{phase} cannot follow {before}"
        self._state.phase = phase
        if phase not in (Phase.DRAFTING, Phase.RUNNING):
            self._drafts.clear()
        if phase is not before:
            self._state.phase_changed.emit()

    def _begin(self, request: Request) -> None:
        self._state.tell_of_run("")
        self._request = request
        self._advance()

    def _advance(self) -> None:
        """Start what is due next: the wait for the input, the estimate, a run, or nothing."""
        state, request = self._state, self._request
        if request and self._jobs.busy(kinds.SIMULATION):
            self._enter(Phase.SIMULATING)
        elif request and state.setup.blur is None:
            self._estimate(self.estimator.from_picture(), request)
        else:
            if request:
                self._plan(request)
            paused = bool(request and request.paused and state.layout.keeps_runs)
            if self.runner.start_next(self._on_run_ended, paused=paused):
                self._enter(Phase.PAUSED if paused else Phase.RUNNING)
                self._drafts.start_if_tiled()
            else:
                self._enter(Phase.IDLE)

    def _plan(self, request: Request) -> None:
        self._request, self._answered = None, self._state.setup
        try:
            self.runner.plan(request.recipes(self._state.setup.recipe))
        except DeblurError as error:
            self._state.complain(str(error))

    def _estimate(self, job: Job, request: Request | None = None) -> None:
        state = self._state
        if state.live and state.layout.keeps_runs:
            state.complain(f"{state.live.name} is going. Stop it, or let it end, and then find the blur.")
            return
        if state.live:
            self.cancel()
        self._request, self._answered, job.ended = request, state.setup, self._on_estimate_ended
        self.estimator.start(job)
        self._enter(Phase.ESTIMATING)

    def _pause(self, paused: bool, steps: int = 0) -> None:
        """Only a layout that keeps its runs can hold one."""
        if self._state.phase in (Phase.RUNNING, Phase.PAUSED):
            paused &= self._state.layout.keeps_runs
            self.runner.pause(paused, steps)
            self._enter(Phase.PAUSED if paused else Phase.RUNNING)

    def _wait_for_still_controls(self) -> None:
        if self._state.phase is Phase.DRAFTING:
            self._jobs.submit(kinds.DRAFT, Job(then=lambda _: self._begin(Request()), delay=_STILL_SECONDS))

    def _on_estimate_ended(self, succeeded: bool) -> None:
        if not succeeded or self._state.setup.blur is None:
            self._request = None
        self._advance()
        self._on_setup_changed()

    def _on_run_ended(self, _: bool) -> None:
        self.runner.drop_live()
        self._advance()

    def _on_problem_changed(self) -> None:
        if self._state.phase is Phase.SIMULATING:
            self._advance()
        elif self._state.phase is Phase.ESTIMATING:
            self.cancel()

    def _on_layout_changed(self) -> None:
        state = self._state
        if state.phase is Phase.DRAFTING:
            self.cancel()
        self._drafts.clear()
        if state.layout.keeps_runs:
            self.runner.show_live()
        else:
            self._pause(False)

    def _on_setup_changed(self) -> None:
        """While a request waits, a change needs no answer, because the run will read the settings afresh."""
        state = self._state
        if state.phase is Phase.ESTIMATING and state.setup.area != self._answered.area:
            self.cancel()
            state.status.emit("The estimate was stopped, because the crop or the mask has changed.")
        elif (
            state.phase not in (Phase.SIMULATING, Phase.ESTIMATING)
            and state.setup.solved != self._answered.solved
        ):
            self._answered = state.setup
            if state.layout.automatic and (state.live or state.runs.current or state.phase is Phase.DRAFTING):
                self._follow_settings()

    def _follow_settings(self) -> None:
        """Bring the result up to date. An unknown blur waits for the user to run."""
        state = self._state
        self.runner.cancel()
        if state.setup.blur and (state.outdated or not state.runs.current):
            self._enter(Phase.DRAFTING)
            self._drafts.start()
        else:
            self._enter(Phase.IDLE)
            state.status.emit("Press Deblur to bring the result up to date." if state.outdated else "")
