"""Starting, pausing and scoring runs."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal

from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.session.layers import Patch
from deblur_app.workflow.session.problem import Problem
from deblur_app.workflow.session.runs import MOST_SHOWN, SessionRun, Subject

if TYPE_CHECKING:
    from deblur_app.workflow.restore.restoration import Update
    from deblur_app.workflow.restore.result import Result

Family = Callable[[Recipe], Sequence[Recipe]]
"""The recipes to run, from the one in the controls."""


class Runner(Controller):
    """Takes the runs of one request in turn. An unknown blur is estimated first."""

    state_changed = Signal()

    def __init__(self, state: SessionState, finder: BlurFinder) -> None:
        super().__init__(state)
        self._finder = finder
        self._queue: deque[tuple[Problem, Recipe, str]] = deque()
        self._together: list[SessionRun] = []
        self._waiting: Callable[[], None] | None = None
        self.live: SessionRun | None = None
        self.progress: float | None = None
        self.worker.produced.connect(self._advance)
        self.worker.finished.connect(self._finish)
        self.worker.ended.connect(self._next)
        for worker in (self.worker, finder.worker):
            worker.state_changed.connect(self.state_changed)
        state.source_changed.connect(self._abandon)
        state.simulator.state_changed.connect(self._start_waiting)

    @property
    def busy(self) -> bool:
        return self.live is not None or self._waiting is not None or self._finder.worker.busy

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
            self._begin(problem, [problem.recipe_for(one) for one in family(state.setup.recipe)], paused)

    def run_penalties(self, penalties: Sequence[str]) -> None:
        """Without the cleaning stage, which was trained on TV's results and would favour it."""
        self.run(lambda recipe: [recipe.replace(penalty=penalty, clean=False) for penalty in penalties])

    def continue_run(self, run: SessionRun) -> None:
        """A new run that goes past the stop of `run`."""
        if not self.busy:
            self._begin(run.problem, [run.continued()], name=f"{run.name.split(', continued')[0]}, continued")

    def toggle_pause(self) -> None:
        (self.worker.resume if self.worker.paused else self.worker.pause)()

    def step(self) -> None:
        """One more iterate. With no run going, start one and hold it at n = 0."""
        if self.live:
            self.worker.step()
        else:
            self.run(paused=True)

    def stop(self) -> None:
        """Keep the latest iterate, and drop the runs that have not started."""
        self._queue.clear()
        self._waiting = None
        self._finder.stop()
        if self.live and self.live.steps:
            self.worker.stop()
        elif self.live:
            self.delete(self.live)
        self.state_changed.emit()

    def delete(self, run: SessionRun) -> None:
        self._together = [other for other in self._together if other is not run]
        if run is self.live:
            self.worker.cancel()
            self._next()
        else:
            self._state.remove(run)

    def _start_waiting(self) -> None:
        if self._waiting and not self._state.simulator.busy:
            start, self._waiting = self._waiting, None
            start()

    def _begin(self, problem: Problem, recipes: list[Recipe], paused: bool = False, name: str = "") -> None:
        self._state.tell("")
        self._queue, self._together = deque((problem, recipe, name) for recipe in recipes), []
        self._next(paused)

    def _next(self, paused: bool = False) -> None:
        """Start the next run. One that is still `live` here has failed or was deleted."""
        from deblur_app.workflow.restore.restoration import Restoration

        state, failed, self.live = self._state, self.live, None
        if failed:
            state.remove(failed)
            state.status.emit("")
        if self._queue:
            problem, recipe, name = self._queue.popleft()
            self.live, self.progress = state.runs.add(problem, recipe, name), None
            self._present(self.live)
            restoration = Restoration(problem.picture, recipe, problem.reference)
            self.worker.start(restoration.__iter__, restoration.result, paused=paused)
            queued = f"; {len(self._queue)} more to come" if self._queue else ""
            state.status.emit(f"{self.live.name}: restoring{queued}…")
            state.change_runs()
        self.state_changed.emit()

    def _present(self, run: SessionRun) -> None:
        """The runs of one request stand side by side, with the input and reference if there is room."""
        runs = self._state.runs
        self._together = [*(other for other in self._together if other in runs.runs), run]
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
            self._state.iterates.add(run, update.step.n, patch)
        else:
            run.patches += (patch,)
        self._state.pixels_changed.emit()

    def _finish(self, result: "Result") -> None:
        run = self.live
        assert run is not None
        if run.steps:
            self.live, run.result, run.patches = None, result, ()
            self._state.status.emit(result.summary())
            self._state.change_runs()
        if result.stop_reason == "diverged":
            self._state.complain(result.summary())
        elif result.notes or result.partial:
            self._state.tell(" ".join([*result.notes, *[result.summary()] * result.partial]))

    def _abandon(self) -> None:
        self._queue.clear()
        self.live, self._waiting, self._together = None, None, []
        self.worker.cancel()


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
