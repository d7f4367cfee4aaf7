"""Starting, pacing and scoring runs."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from deblur_app.gui.control.bench import Bench
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.gui.worker import Worker
from deblur_app.workflow.layers import Patch
from deblur_app.workflow.problem import Problem
from deblur_app.workflow.recipe import Recipe
from deblur_app.workflow.runs import MOST_SHOWN, Run, Subject

if TYPE_CHECKING:
    from deblur_app.workflow.restore import Update
    from deblur_app.workflow.result import Result

Family = Callable[[Recipe], Sequence[Recipe]]
"""The recipes to run, from the one in the controls."""


@dataclass(frozen=True)
class _Order:
    problem: Problem
    recipe: Recipe
    name: str | None = None


class Runner(QObject):
    """Takes the runs of one request in turn. An unknown blur is estimated first."""

    state_changed = Signal()

    def __init__(self, bench: Bench, finder: BlurFinder) -> None:
        super().__init__(bench)
        self._bench, self._finder = bench, finder
        self._queue: deque[_Order] = deque()
        self._together: list[Run] = []
        self._waiting: Callable[[], None] | None = None
        self.live: Run | None = None
        self.progress: float | None = None
        self.worker = Worker(self)
        self.worker.produced.connect(self._advance)
        self.worker.finished.connect(self._finish)
        self.worker.failed.connect(bench.complain)
        self.worker.ended.connect(self._next)
        for worker in (self.worker, finder.worker):
            worker.state_changed.connect(self.state_changed)
        bench.source_changed.connect(self._abandon)
        bench.poser.state_changed.connect(self._start_waiting)

    @property
    def busy(self) -> bool:
        return self.live is not None or self._waiting is not None or self._finder.worker.busy

    def run(self, family: Family = lambda recipe: [recipe], *, paused: bool = False) -> None:
        commit_typing()
        bench = self._bench
        if self.busy or bench.problem is None:
            return
        if bench.poser.busy:
            self._waiting = lambda: self.run(family, paused=paused)
            self.state_changed.emit()
        elif bench.setup.blur is None:
            self._finder.estimate(then=lambda: self.run(family, paused=paused))
        else:
            problem = bench.problem
            self._begin(
                [_Order(problem, problem.recipe_for(one)) for one in family(bench.setup.recipe)], paused
            )

    def run_penalties(self, penalties: Sequence[str]) -> None:
        self.run(lambda recipe: [recipe.replace(penalty=penalty) for penalty in penalties])

    def continue_run(self, run: Run) -> None:
        """A new run that goes past the stop of `run`."""
        if not self.busy:
            self._begin(
                [_Order(run.problem, run.continued(), f"{run.name.split(', continued')[0]}, continued")]
            )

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

    def delete(self, run: Run) -> None:
        self._together = [other for other in self._together if other is not run]
        if run is self.live:
            self.worker.cancel()
            self._next()
        else:
            self._bench.remove(run)

    def _start_waiting(self) -> None:
        if self._waiting and not self._bench.poser.busy:
            start, self._waiting = self._waiting, None
            start()

    def _begin(self, orders: list[_Order], paused: bool = False) -> None:
        self._bench.tell("")
        self._queue, self._together = deque(orders), []
        self._next(paused)

    def _next(self, paused: bool = False) -> None:
        """Start the next run. One that is still `live` here has failed or was deleted."""
        from deblur_app.workflow.solving import Attempt

        bench, failed, self.live = self._bench, self.live, None
        if failed:
            bench.remove(failed)
            bench.status.emit("")
        if self._queue:
            order = self._queue.popleft()
            self.live, self.progress = bench.runs.add(order.problem, order.recipe, order.name), None
            self._present(self.live)
            attempt = Attempt(order.problem, order.recipe)
            self.worker.start(attempt.__iter__, attempt.result, paused=paused)
            bench.status.emit(
                f"{self.live.name}: restoring"
                + f"; {len(self._queue)} more to come" * bool(self._queue)
                + "…"
            )
            bench.change_runs()
        self.state_changed.emit()

    def _present(self, run: Run) -> None:
        """The runs of one request stand side by side, with the input and reference if there is room."""
        runs = self._bench.runs
        self._together = [*(other for other in self._together if other in runs.runs), run]
        others: list[Subject] = [one for one in runs.shown if one in ("input", "reference")]
        if "preview" in runs.shown and "input" not in others:
            others.insert(0, "input")
        room = max(MOST_SHOWN - len(self._together) - len(self._queue), 0)
        runs.show_only([*others[:room], *self._together])
        runs.current, self._bench.scrubbed = run, None

    def _advance(self, update: "Update") -> None:
        run, patch = self.live, Patch(update.region, update.pixels)
        assert run is not None
        self.progress = update.progress
        if update.step:
            run.steps.append(update.step)
            run.patches = (patch,)
            self._bench.iterates.add(run, update.step.n, patch)
        else:
            run.patches += (patch,)
        self._bench.pixels_changed.emit()

    def _finish(self, result: "Result") -> None:
        run = self.live
        assert run is not None
        if run.steps:
            self.live, run.result, run.patches = None, result, ()
            self._bench.status.emit(result.summary())
            self._bench.change_runs()
        if result.stop_reason == "diverged":
            self._bench.complain(result.summary())
        elif result.notes:
            self._bench.tell(" ".join(result.notes))

    def _abandon(self) -> None:
        self._queue.clear()
        self.live, self._waiting, self._together = None, None, []
        self.worker.cancel()


class Scorer(QObject):
    """Gives each finished run that has a reference its PSNR and SSIM, which take long on a large image."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._bench = bench
        self.worker = Worker(self)
        self.worker.failed.connect(bench.complain)
        bench.source_changed.connect(self.worker.cancel)
        bench.runs_changed.connect(self._score_next)

    def _score_next(self) -> None:
        unscored = (run for run in self._bench.runs if run.result and run.result.psnr is None)
        run = next((run for run in unscored if run.problem.reference is not None), None)
        if run and not self.worker.busy:
            self._score(run)

    def _score(self, run: Run) -> None:
        from deblur_app.workflow.solving import rescored

        result, reference, iterates = run.result, run.problem.reference, self._bench.iterates.of(run)
        steps = tuple(run.steps)
        assert result is not None
        assert reference is not None

        def keep(scored: "Result") -> None:
            if run.result is result:
                run.result, run.steps = scored, list(scored.history)
            self._bench.runs_changed.emit()

        self.worker.call(lambda: rescored(result, steps, reference, iterates), keep)
