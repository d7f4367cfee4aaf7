"""Starting, pausing and scoring runs."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.steps import ITERATION
from deblur_app.engine.runtime import cancellation
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.layers import Patch, whole
from deblur_app.workflow.session.model.problem import Problem
from deblur_app.workflow.session.model.runs import MOST_SHOWN, SessionRun, Subject
from deblur_app.workflow.session.reports.tables import CONTINUED

if TYPE_CHECKING:
    from deblur_app.workflow.restore.restoration import Restoration, Update
    from deblur_app.workflow.restore.result import Result
    from deblur_app.workflow.session.resuming import Suspension

_BEYOND = (
    "This run went on past the automatic stop, where noise and ripples grow, and is not cleaned. "
    "For a crisper picture, raise the sharpness and run again."
)
_PATIENCE = 0.5
"""The seconds that Stop waits for the step in hand, because Continue can go on only from a whole one."""

Family = Callable[[Recipe], Sequence[Recipe]]
"""The recipes to run, from the one in the controls."""


class Runner(Controller):
    """Takes the runs of one request in turn. An unknown blur is estimated first."""

    state_changed = Signal()
    started = Signal()
    """There is a new `live` run."""

    def __init__(self, state: SessionState, finder: BlurFinder) -> None:
        super().__init__(state)
        self._finder = finder
        self._queue: deque[tuple[Problem, Recipe, str]] = deque()
        self._asked: Recipe | None = None
        """The recipe in the controls when the queue was made."""
        self._together: list[SessionRun] = []
        self._waiting: Callable[[], None] | None = None
        self.live: SessionRun | None = None
        self.progress: float | None = None
        """The share of the live run's tiles that is done."""
        self._inherited = 0
        """How many steps the live run has from the one that it continues."""
        self._suspended: tuple[SessionRun, Suspension] | None = None
        """The latest run of Lab, and its solver."""
        self.worker.produced.connect(self._advance)
        self.worker.finished.connect(lambda outcome: self._finish(*outcome))
        self.worker.ended.connect(self._next)
        for worker in (self.worker, finder.worker):
            worker.state_changed.connect(self.state_changed)
        self.worker.state_changed.connect(self._note_pause)
        state.layout_changed.connect(self._follow_layout)
        state.source_changed.connect(self._abandon)
        state.runs_changed.connect(self._release_solver)
        state.simulator.state_changed.connect(self._start_waiting)

    @property
    def busy(self) -> bool:
        return self.live is not None or self._waiting is not None or self._finder.worker.busy

    @property
    def catching_up(self) -> bool:
        """Whether the live run has yet to add an iterate of its own."""
        return self.live is not None and len(self.live.steps) == self._inherited > 0

    def run(self, family: Family = lambda recipe: [recipe], *, paused: bool = False) -> None:
        commit_typing()
        state = self._state
        if self.busy or state.problem is None:
            return
        if state.simulator.busy:
            self._waiting = lambda: self.run(family, paused=paused)
            self.state_changed.emit()
        elif state.setup.blur is None:
            self._finder.estimate(then=lambda: self.run(family, paused=paused))
        else:
            problem = state.problem
            self._asked = problem.recipe_for(state.setup.recipe)
            self._begin(problem, [problem.recipe_for(one) for one in family(state.setup.recipe)], paused)

    def compare(self, family: Family) -> None:
        self._state.set_layout(photo=False)
        self.run(family)

    def continue_run(self, run: SessionRun) -> None:
        """A new run that goes on from the iterates of `run`. They are recomputed if its solver is gone."""
        if not self.busy:
            self._state.set_layout(photo=False)
            self._queue = deque([(run.problem, run.continued(), run.name.split(CONTINUED)[0] + CONTINUED)])
            self._together = []
            self._next(after=run)

    def toggle_pause(self) -> None:
        (self.worker.resume if self.worker.paused else self.worker.pause)()

    def step(self) -> None:
        """One more iterate. With no run going, start one and hold it at n = 0."""
        if self.live:
            self.worker.step()
        else:
            self._state.set_layout(photo=False)
            self.run(paused=True)

    def stop(self) -> None:
        """Keep the latest iterate, and drop the runs that have not started. Photo keeps no half-done run."""
        self._queue.clear()
        self._waiting = None
        self._finder.stop()
        if self.live and len(self.live.steps) > self._inherited and not self._state.photo:
            iterating = self.progress is None and self.live.steps[-1].stage == ITERATION
            self.worker.stop(_PATIENCE * iterating)
        elif self.live:
            self.delete(self.live)
            self._state.status.emit("Stopped.")
        self.state_changed.emit()

    def delete(self, run: SessionRun) -> None:
        self._together = [other for other in self._together if other is not run]
        if run is self.live:
            self.worker.cancel()
            self._next()
        else:
            self._state.remove(run, undoably=True)
            self._state.status.emit(f"{run.name} is deleted. Undo brings it back.")

    def close(self) -> None:
        """Let go of the suspended solver, which keeps the engine's threads alive."""
        self._suspended = None

    def _start_waiting(self) -> None:
        if self._waiting and not self._state.simulator.busy:
            start, self._waiting = self._waiting, None
            start()

    def _begin(self, problem: Problem, recipes: list[Recipe], paused: bool = False, name: str = "") -> None:
        self._state.tell("")
        self._queue, self._together = deque((problem, recipe, name) for recipe in recipes), []
        self._next(paused)

    def _next(self, paused: bool = False, after: SessionRun | None = None) -> None:
        """Start the next run. One that is still `live` here has failed or was deleted."""
        state, failed, self.live = self._state, self.live, None
        if failed:
            state.remove(failed)
            state.status.emit("")
        if self._queue:
            problem, recipe, name = self._queue.popleft()
            self.live, self.progress = state.runs.add(problem, recipe, name), None
            self.live.provisional, self._inherited = state.photo, 0
            if after:
                self._inherit(self.live, after)
            elif recipe != self._asked:
                self.live.origin = self._asked
            if not state.photo:
                self._present(self.live)
            self._start(self.live, after, paused)
            self._tell_of(self.live)
            state.change_runs()
            self.started.emit()
        else:
            self._return_to_method()
        self.state_changed.emit()

    def _return_to_method(self) -> None:
        """Baselines are there to be looked at: Export and Continue are to act on the run beside them."""
        state = self._state
        runs = [run for run in self._together if run in state.runs.runs]
        own = [run for run in runs if run.recipe.algorithm not in BASELINES]
        if own and own[0].result and own != runs:
            state.select(own[0])
            state.status.emit(own[0].result.summary())

    def _start(self, run: SessionRun, after: SessionRun | None, paused: bool) -> None:
        from deblur_app.workflow.session.resuming import ResumableRestoration

        held, self._suspended, known = self._suspended, None, self._inherited
        earlier = held[1] if held and held[0] is after else None
        restoration = ResumableRestoration(
            run.problem, run.recipe, earlier, run.steps, holds=not run.provisional
        )
        self.worker.start(
            lambda: _beyond(restoration, known),
            lambda: (restoration.result(), restoration.suspension),
            paused=paused,
        )

    def _release_solver(self) -> None:
        if self._suspended and self._suspended[0] not in self._state.runs.runs:
            self._suspended = None

    def _inherit(self, run: SessionRun, earlier: SessionRun) -> None:
        run.origin, run.beyond = earlier.bequest(self._state.setup), earlier.is_past_its_best()
        run.steps, iterates = earlier.iterations, self._state.iterates.of(earlier)
        self._inherited, pixels = len(run.steps), earlier.layer.base
        run.patches = (iterates.get(self._inherited - 1) or Patch(whole(pixels.shape), pixels.view),)
        for n in iterates.keys() & range(self._inherited):
            self._state.iterates.add(run, n, iterates[n])

    def _tell_of(self, run: SessionRun) -> None:
        queued = f"; {len(self._queue)} more to come" if self._queue else ""
        doing = (
            "is paused. Step takes one iteration, and Pause again goes on."
            if run.paused
            else f"is going{queued}…"
        )
        self._state.status.emit(
            "Deblurring…" if self._state.photo and not run.paused else f"{run.name} {doing}"
        )

    def _note_pause(self) -> None:
        if self.live and self.live.paused != self.worker.paused:
            self.live.paused = self.worker.paused
            self._tell_of(self.live)
            self._state.runs_changed.emit()

    def _follow_layout(self) -> None:
        if self.live and self._state.photo:
            self.worker.resume()
        elif self.live and self.live not in self._state.runs.shown:
            self._present(self.live)

    def _present(self, run: SessionRun) -> None:
        """The runs of one request stand side by side, with the input and reference if there is room."""
        runs = self._state.runs
        self._together = [
            *(other for other in self._together if other in runs.runs and other is not run),
            run,
        ]
        others: list[Subject] = [one for one in runs.shown if one in ("input", "reference")]
        if "preview" in runs.shown and "input" not in others:
            others.insert(0, "input")
        room = max(MOST_SHOWN - len(self._together) - len(self._queue), 0)
        runs.show_only([*others[:room], *self._together])
        runs.current, self._state.scrubbed = run, None

    def _advance(self, update: "Update") -> None:
        run, patch = self.live, Patch(update.region, update.pixels)
        assert run is not None
        self.progress = update.progress
        if update.step:
            run.steps.append(update.step)
            run.patches = (patch,)
            if not run.provisional:
                self._state.iterates.add(run, update.step.n, patch)
        else:
            run.patches += (patch,)
        self._state.pixels_changed.emit()

    def _finish(self, result: "Result", suspension: "Suspension | None") -> None:
        run = self.live
        assert run is not None
        if run.steps:
            self.live, run.result, run.patches, run.paused = None, result, (), False
            run.steps = list(result.history) if self._inherited else run.steps
            self._suspended = (run, suspension) if suspension else None
            if self._state.photo:
                self._supersede(run)
            plain = "Done. Drag the line to compare, and look closely at 100 %."
            changed = self._state.photo and not run.recipe.psf.found_nothing()
            self._state.status.emit(plain if changed else result.summary())
            self._state.change_runs()
        if result.stop_reason == "diverged":
            self._state.complain(result.summary())
        elif notes := [*[_BEYOND] * run.beyond, *result.notes, *[result.summary()] * result.partial]:
            self._state.tell(" ".join(notes))

    def _supersede(self, run: SessionRun) -> None:
        state = self._state
        state.draft = ()
        self._present(run)
        for earlier in [other for other in state.runs if other.provisional and other is not run]:
            state.remove(earlier)

    def _abandon(self) -> None:
        self._queue.clear()
        self.live, self._waiting, self._together = None, None, []
        self.worker.cancel()


def _beyond(restoration: "Restoration", known: int) -> Iterator["Update"]:
    """Its updates after the first `known` iterates."""
    for update in restoration:
        if known and update.step and update.step.n < known:
            cancellation.checkpoint()
        else:
            yield update


class Scorer(Controller):
    """Gives each finished run that has a reference its PSNR and SSIM, which take long on a large image."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        state.source_changed.connect(self.worker.cancel)
        state.runs_changed.connect(self._score_next)

    def _score_next(self) -> None:
        unscored = (run for run in self._state.runs if run.result and run.result.psnr is None)
        run = next((run for run in unscored if run.problem.reference is not None), None)
        if run and not self.worker.busy:
            self._score(run)

    def _score(self, run: SessionRun) -> None:
        from deblur_app.workflow.session.solving import rescored

        result, reference, iterates = run.result, run.problem.reference, self._state.iterates.of(run)
        steps = tuple(run.steps)
        assert result is not None
        assert reference is not None

        def keep(scored: "Result") -> None:
            if run.result is result:
                run.result, run.steps = scored, list(scored.history)
            self._state.runs_changed.emit()

        self.worker.call(lambda: rescored(result, steps, reference, iterates), keep)
