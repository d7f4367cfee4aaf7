"""Carrying out runs, and recording their iterates and results in the state."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.steps import ITERATION
from deblur_app.engine.photo.tiling import whole
from deblur_app.engine.runtime import cancellation
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.outcome import report_outcome
from deblur_app.workflow.session.display.layers import Patch
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.problem import Problem
from deblur_app.workflow.session.model.runs import CONTINUED, MOST_SHOWN, SessionRun, Subject
from deblur_app.workflow.session.model.state import SessionState

if TYPE_CHECKING:
    from deblur_app.workflow.restore.restoration import Restoration, Update
    from deblur_app.workflow.restore.result import Result
    from deblur_app.workflow.restore.resuming import Suspension

PAST_THE_STOP = (
    "This run went on past the automatic stop, where noise and ripples grow. "
    "For a crisper picture, raise the sharpness and run again."
)
_PAUSED = "{run} is paused. Step takes one iteration, and Pause again goes on."
_PATIENCE = 0.5
"""The seconds that Stop waits for the step in hand, because Continue can go on only from a whole one."""


@dataclass(frozen=True)
class _PlannedRun:
    problem: Problem
    recipe: Recipe
    origin: Recipe | None
    continues: SessionRun | None = None


class Runner:
    """Holds the planned runs and keeps `state.live`. The state machine says when each one starts."""

    def __init__(self, state: SessionState) -> None:
        self._state = state
        self.tiles_done: float | None = None
        """The share of the live run's tiles that is done, or None before the first tile."""
        self._planned: deque[_PlannedRun] = deque()
        self._group: list[SessionRun] = []
        """The runs of the present request that have been put on show."""
        self._inherited = 0
        """How many steps the live run took over from the run that it continues."""
        self._suspended: tuple[SessionRun, Suspension] | None = None
        """The latest kept run, and the solver from which Continue can go on."""
        state.runs_changed.connect(self._release_solver)

    @property
    def has_new_iterates(self) -> bool:
        """Whether there is a live run that has computed an iterate of its own."""
        return self._state.live is not None and len(self._state.live.steps) > self._inherited

    def plan(self, recipes: Sequence[Recipe]) -> None:
        """Plan one run of the present problem for each of `recipes`."""
        problem = self._state.problem
        in_controls = problem.recipe_for(self._state.setup.recipe)
        self._planned = deque(
            _PlannedRun(problem, recipe, None if recipe == in_controls else in_controls)
            for recipe in map(problem.recipe_for, recipes)
        )

    def plan_continuation(self, run: SessionRun) -> None:
        """Plan a run that goes on from `run`. If its solver is gone, its iterates are computed again."""
        origin = run.origin_of_successor(self._state.setup)
        self._planned = deque([_PlannedRun(run.problem, run.continued(), origin, run)])

    def start_next(self, ended: Callable[[bool], None], *, paused: bool) -> bool:
        """Start the next planned run, and return whether there was one. `ended` is its job's callback."""
        from deblur_app.workflow.restore.volume.restoration import restoration_of

        if not self._planned:
            self._end_group()
            return False
        state, plan = self._state, self._planned.popleft()
        name = plan.continues.name.split(CONTINUED)[0] + CONTINUED if plan.continues else None
        run = state.live = state.runs.add(plan.problem, plan.recipe, name)
        run.origin, run.provisional, run.paused = plan.origin, not state.layout.keeps_runs, paused
        if plan.continues:
            self._inherit(run, plan.continues)
        self.tiles_done, self._inherited = None, len(run.steps)
        held, self._suspended, known = self._suspended, None, self._inherited
        kept = not run.provisional
        solve = restoration_of(
            run.problem.picture, run.recipe, run.problem.reference, resumable=kept, bregman=kept
        )
        if held and held[0] is plan.continues:
            solve.resume(held[1], run.steps)
        job = Job(solve.result, stream=lambda: _updates_after(solve, known), ended=ended, paused=paused)
        job.each = lambda update: self._record(run, update)
        job.then = lambda result: self._finish(run, result, solve.suspension)
        state.jobs.submit(kinds.RUN, job)
        if state.layout.keeps_runs:
            self._put_on_show(run)
        self._say_how_it_goes(run)
        state.change_runs()
        return True

    def pause(self, paused: bool, steps: int = 0) -> None:
        """Hold the live run after `steps` more iterates, or let it go on."""
        run, job = self._state.live, self._state.jobs.current(kinds.RUN)
        if run and job:
            job.pause(paused, steps)
            if run.paused != paused:
                run.paused = paused
                self._say_how_it_goes(run)
                self._state.runs_changed.emit()

    def stop(self) -> None:
        """End the live run at its latest iterate, which is kept, and drop the planned runs."""
        self._planned.clear()
        run, job = self._state.live, self._state.jobs.current(kinds.RUN)
        if run and job:
            job.stop(_PATIENCE if self.tiles_done is None and run.steps[-1].stage == ITERATION else 0)
            self.pause(False)

    def drop_live(self) -> None:
        """Remove the live run, if there still is one, without keeping any of it."""
        run, self._state.live = self._state.live, None
        self._state.jobs.cancel(kinds.RUN)
        if run:
            self._state.remove(run)
            self._state.status.emit("")

    def cancel(self) -> None:
        """Drop the live run and the planned ones."""
        self._planned.clear()
        self.drop_live()
        self._end_group()

    def show_live(self) -> None:
        """Put the live run on show, if it is not."""
        if (run := self._state.live) and run not in self._state.runs.shown:
            self._put_on_show(run)

    def close(self) -> None:
        """Let go of the suspended solver, which keeps the engine's threads alive."""
        self._suspended = None

    def _release_solver(self) -> None:
        if self._suspended and self._suspended[0] not in self._state.runs.runs:
            self._suspended = None

    def _inherit(self, run: SessionRun, earlier: SessionRun) -> None:
        """Give `run` the steps and cached iterates of the run that it continues."""
        run.is_continuation, run.beyond = True, earlier.reached_automatic_stop()
        run.steps = earlier.iterations
        self._state.iterates.copy(earlier, run, len(run.steps))
        last, pixels = self._state.iterates.of(run).get(len(run.steps) - 1), earlier.layer.base
        run.patches = (last or Patch(whole(pixels.shape), pixels.view),)

    def _say_how_it_goes(self, run: SessionRun) -> None:
        queued = f"; {len(self._planned)} more to come" if self._planned else ""
        message = _PAUSED if run.paused else self._state.layout.running
        self._state.status.emit(message.format(run=run.name, queued=queued))

    def _put_on_show(self, run: SessionRun) -> None:
        """The runs of one request stand side by side, with the input and reference if there is room."""
        runs = self._state.runs
        self._group = [*(other for other in self._group if other in runs.runs and other is not run), run]
        others: list[Subject] = [one for one in runs.shown if one in ("input", "reference")]
        if "preview" in runs.shown and "input" not in others:
            others.insert(0, "input")
        room = max(MOST_SHOWN - len(self._group) - len(self._planned), 0)
        runs.show_only([*others[:room], *self._group])
        runs.current, self._state.shown_iterate = run, None

    def _end_group(self) -> None:
        """After a comparison with baselines, select the method's own run for Export and Continue."""
        runs, self._group = [run for run in self._group if run in self._state.runs.runs], []
        own = [run for run in runs if run.recipe.algorithm not in BASELINES]
        if own and own[0].result and own != runs:
            self._state.select(own[0])
            self._state.status.emit(own[0].result.summary())

    def _record(self, run: SessionRun, update: "Update") -> None:
        patch, self.tiles_done = Patch(update.region, update.pixels), update.progress
        if update.step:
            run.steps.append(update.step)
            run.patches = (patch,)
            if not run.provisional:
                self._state.iterates.add(run, update.step.n, patch)
        else:
            run.patches += (patch,)
        self._state.pixels_changed.emit()

    def _finish(self, run: SessionRun, result: "Result", suspension: "Suspension | None") -> None:
        from deblur_app.workflow.session.reports.outcomes import offers

        state = self._state
        if run.steps:
            state.live, run.result, run.patches, run.paused = None, result, (), False
            run.steps = list(result.history) if self._inherited else run.steps
            self._suspended = (run, suspension) if suspension else None
            if not state.layout.keeps_runs:
                self._put_on_show(run)
                for earlier in [other for other in state.runs if other.provisional and other is not run]:
                    state.remove(earlier)
            state.status.emit(state.layout.finished.format(summary=result.summary()))
            if state.layout.automatic:
                report_outcome(state, run)
            state.change_runs()
        if result.stop_reason == "diverged":
            state.complain(result.summary())
        elif notes := [*[PAST_THE_STOP] * run.beyond, *result.notes, *[result.summary()] * result.partial]:
            state.tell_of_run(" ".join(notes), *offers(result))


def _updates_after(restoration: "Restoration", known: int) -> Iterator["Update"]:
    """The updates of `restoration`, without those of its first `known` iterates."""
    for update in restoration:
        if update.step and update.step.n < known:
            cancellation.checkpoint()
        else:
            yield update
