"""Going back through the iterates of the current run."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from deblur_app.workflow.session.control.tasks import Task, Tasks
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.model.state import SessionState, ShownIterate

if TYPE_CHECKING:
    from deblur_app.workflow.restore.result import Result


class IterateBrowser:
    """Keeps `state.shown_iterate`. An iterate comes from the cache, or else is computed again."""

    def __init__(self, state: SessionState, tasks: Tasks) -> None:
        self._state, self._tasks = state, tasks
        self._wanted: tuple[SessionRun, int] | None = None
        state.runs_changed.connect(self._drop_stale)

    @property
    def position(self) -> int:
        """The n of the current run's iterate that is on show, or is being computed."""
        run, shown = self._state.runs.current, self._state.shown_iterate
        if self._wanted and self._state.jobs.busy(kinds.ITERATE):
            return self._wanted[1]
        if shown:
            return shown.n
        return 0 if run is None else run.result.kept if run.result else max(len(run.steps) - 1, 0)

    def show(self, run: SessionRun, n: int) -> None:
        """Select `run` and, if it has finished, show its iterate `n`."""
        from deblur_app.workflow.session.solving import iterate_patch

        state = self._state
        if run is not state.runs.on_screen:
            state.select(run)
        if run.result is None:
            return
        state.jobs.cancel(kinds.ITERATE)
        n = min(max(n, 0), len(run.steps) - 1)
        if n == run.result.kept:
            state.shown_iterate = None
        elif patch := state.iterates.of(run).get(n):
            self._put(run, n, patch)
        else:
            self._wanted, compute = (run, n), partial(iterate_patch, run.problem, run.used, n)
            state.jobs.call(kinds.ITERATE, compute, partial(self._put, run, n))
        state.pixels_changed.emit()

    def keep(self) -> None:
        """Make the iterate on show a run of its own, at full size and precision."""
        from deblur_app.workflow.session.solving import iterate_result

        state, shown = self._state, self._state.shown_iterate
        assert shown is not None
        run, n, runs, problem = shown.run, shown.n, state.runs, shown.run.problem
        recipe = run.recipe_at(n)

        def add(result: "Result") -> None:
            if runs is state.runs:
                kept = runs.add(problem, run.counted(n) if recipe else run.recipe, f"{run.name}, n = {n}")
                kept.steps, kept.origin = run.steps[: n + 1], run.origin_of_successor(state.setup)
                kept.result = replace(result, stop_reason="fixed" if recipe else "stopped")
                kept.is_continuation = run.is_continuation
                state.iterates.copy(run, kept, n + 1)
                state.select(kept)
                state.mark_changed()
                state.status.emit(f"Iterate {n} is kept as a run of its own.")

        compute = partial(iterate_result, problem, recipe or run.used, n)
        self._tasks.add(Task(compute, add, doing=f"Computing iterate {n}…", writes=False))

    def _put(self, run: SessionRun, n: int, patch: Patch) -> None:
        self._state.iterates.add(run, n, patch)
        self._state.shown_iterate = ShownIterate(run, n, Layer(run.problem.picture.pixels, (patch,)))
        self._state.pixels_changed.emit()

    def _drop_stale(self) -> None:
        if self._wanted and self._wanted[0] is not self._state.runs.current:
            self._wanted = None
            self._state.jobs.cancel(kinds.ITERATE)
