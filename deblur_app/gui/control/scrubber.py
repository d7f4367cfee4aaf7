"""Going back through the iterates of the current run."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from deblur_app.gui.control.bench import Bench, Scrubbed
from deblur_app.gui.control.chores import Chores
from deblur_app.gui.worker import Worker
from deblur_app.workflow.layers import Layer, Patch
from deblur_app.workflow.runs import Run

if TYPE_CHECKING:
    from deblur_app.workflow.result import Result


class Scrubber(QObject):
    """Shows an iterate from the cache, or computes it again."""

    def __init__(self, bench: Bench, chores: Chores) -> None:
        super().__init__(bench)
        self._bench, self._chores = bench, chores
        self._pending: tuple[Run, int] | None = None
        self.worker = Worker(self)
        self.worker.failed.connect(bench.complain)
        bench.runs_changed.connect(self._drop_stale)

    @property
    def position(self) -> int:
        """The n of the current run that is on show, or is being computed."""
        run, scrubbed = self._bench.runs.current, self._bench.scrubbed
        if self._pending and self.worker.busy:
            return self._pending[1]
        if scrubbed:
            return scrubbed.n
        return 0 if run is None else run.result.kept if run.result else max(len(run.steps) - 1, 0)

    def show(self, run: Run, n: int) -> None:
        from deblur_app.workflow.solving import iterate_patch

        bench = self._bench
        if run is not bench.runs.current or run not in bench.runs.shown:
            bench.select(run)
        if run.result is None:
            return
        self.worker.cancel()
        n, patch = min(max(n, 0), len(run.steps) - 1), None
        if n == run.result.kept:
            bench.scrubbed = None
        elif patch := bench.iterates.of(run).get(n):
            self._put(run, n, patch)
        else:
            self._pending, problem = (run, n), run.problem
            self.worker.call(
                lambda: iterate_patch(problem, run.recipe, n), lambda made: self._put(run, n, made)
            )
        bench.pixels_changed.emit()

    def keep(self) -> None:
        """Make the scrubbed iterate a run of its own, at full size and precision."""
        from deblur_app.workflow.solving import iterate_result

        bench, scrubbed = self._bench, self._bench.scrubbed
        assert scrubbed is not None
        run, n, runs, problem = scrubbed.run, scrubbed.n, bench.runs, scrubbed.run.problem
        recipe = run.recipe_at(n)

        def add(result: "Result") -> None:
            if runs is bench.runs:
                kept = runs.add(problem, result.recipe, f"{run.name}, n = {n}")
                kept.steps = run.steps[: n + 1]
                kept.result = replace(result, stop_reason="fixed" if recipe else "stopped")
                for earlier, patch in bench.iterates.of(run).items():
                    if earlier <= n:
                        bench.iterates.add(kept, earlier, patch)
                bench.select(kept)
                bench.touch()
                bench.status.emit(f"Iterate {n} is kept as a run of its own.")

        self._chores.add(
            f"Computing iterate {n}…",
            lambda: iterate_result(problem, recipe or run.recipe, n),
            add,
            writes=False,
        )

    def _put(self, run: Run, n: int, patch: Patch) -> None:
        self._bench.iterates.add(run, n, patch)
        self._bench.scrubbed = Scrubbed(run, n, Layer(run.problem.picture.pixels, (patch,)))
        self._bench.pixels_changed.emit()

    def _drop_stale(self) -> None:
        if self._pending and self._pending[0] is not self._bench.runs.current:
            self._pending = None
            self.worker.cancel()
