"""Going back through the iterates of the current run."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from deblur_app.gui.control.state import Controller, Scrubbed, SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.model.runs import SessionRun

if TYPE_CHECKING:
    from deblur_app.workflow.restore.result import Result


class Scrubber(Controller):
    """Shows an iterate from the cache, or computes it again."""

    def __init__(self, state: SessionState, tasks: TaskQueue) -> None:
        super().__init__(state)
        self._tasks = tasks
        self._pending: tuple[SessionRun, int] | None = None
        state.runs_changed.connect(self._drop_stale)

    @property
    def position(self) -> int:
        """The n of the current run that is on show, or is being computed."""
        run, scrubbed = self._state.runs.current, self._state.scrubbed
        if self._pending and self.worker.busy:
            return self._pending[1]
        if scrubbed:
            return scrubbed.n
        return 0 if run is None else run.result.kept if run.result else max(len(run.steps) - 1, 0)

    def show(self, run: SessionRun, n: int) -> None:
        from deblur_app.workflow.session.solving import iterate_patch

        state = self._state
        if run is not state.runs.current or run not in state.runs.shown:
            state.select(run)
        if run.result is None:
            return
        self.worker.cancel()
        n, patch = min(max(n, 0), len(run.steps) - 1), None
        if n == run.result.kept:
            state.scrubbed = None
        elif patch := state.iterates.of(run).get(n):
            self._put(run, n, patch)
        else:
            self._pending = run, n
            self.worker.call(partial(iterate_patch, run.problem, run.used, n), partial(self._put, run, n))
        state.pixels_changed.emit()

    def keep(self) -> None:
        """Make the scrubbed iterate a run of its own, at full size and precision."""
        from deblur_app.workflow.session.solving import iterate_result

        state, scrubbed = self._state, self._state.scrubbed
        assert scrubbed is not None
        run, n, runs, problem = scrubbed.run, scrubbed.n, state.runs, scrubbed.run.problem
        recipe = run.recipe_at(n)

        def add(result: "Result") -> None:
            if runs is state.runs:
                kept = runs.add(problem, run.counted(n) if recipe else run.recipe, f"{run.name}, n = {n}")
                kept.steps, kept.origin = run.steps[: n + 1], run.bequest(self._state.setup)
                kept.result = replace(result, stop_reason="fixed" if recipe else "stopped")
                for earlier, patch in state.iterates.of(run).items():
                    if earlier <= n:
                        state.iterates.add(kept, earlier, patch)
                state.select(kept)
                state.touch()
                state.status.emit(f"Iterate {n} is kept as a run of its own.")

        work = partial(iterate_result, problem, recipe or run.used, n)
        self._tasks.add(f"Computing iterate {n}…", work, add, writes=False)

    def _put(self, run: SessionRun, n: int, patch: Patch) -> None:
        self._state.iterates.add(run, n, patch)
        self._state.scrubbed = Scrubbed(run, n, Layer(run.problem.picture.pixels, (patch,)))
        self._state.pixels_changed.emit()

    def _drop_stale(self) -> None:
        if self._pending and self._pending[0] is not self._state.runs.current:
            self._pending = None
            self.worker.cancel()
