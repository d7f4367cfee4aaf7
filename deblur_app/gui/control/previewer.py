"""Restoring one box again whenever a setting moves."""

from PySide6.QtCore import QObject, Signal

from deblur_app.engine.arrays import Array
from deblur_app.engine.tiling import Region
from deblur_app.gui.control.bench import Bench
from deblur_app.gui.worker import Worker
from deblur_app.workflow.blurs import Disk
from deblur_app.workflow.layers import Layer, Patch
from deblur_app.workflow.runs import Subject

USUAL_SIDE = 256
LONGEST_SIDE = 1024


class Previewer(QObject):
    """The preview is on while there is a `box`."""

    box_changed = Signal()

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._bench = bench
        self._shown_before: list[Subject] = []
        self.box: Region | None = None
        self.worker = Worker(self)
        self.worker.failed.connect(bench.complain)
        bench.runs_changed.connect(self._end_if_hidden)
        bench.setup_changed.connect(self._refresh)
        bench.problem_changed.connect(self._refresh)

    def begin(self, box: Region) -> None:
        bench = self._bench
        if bench.setup.blur is None and not bench.edit("psf", Disk()):
            self.box_changed.emit()
            return
        self._shown_before = bench.runs.shown
        bench.runs.show_only(["input", "preview"])
        self.move(box)
        bench.runs_changed.emit()
        bench.tell(
            "Change the blur until the box is sharp, then run. Drag the box to move it, drag elsewhere "
            "for a new one, and drag with the right button to pan."
        )

    def end(self) -> None:
        runs = self._bench.runs
        runs.show_only([one for one in self._shown_before if isinstance(one, str) or one in runs.runs])
        self._bench.tell("")
        self._bench.runs_changed.emit()

    def move(self, box: Region) -> None:
        rows, columns = (slice(span.start, min(span.stop, span.start + LONGEST_SIDE)) for span in box)
        self.box = rows, columns
        self.box_changed.emit()
        self._refresh()

    def _refresh(self) -> None:
        bench, box, problem = self._bench, self.box, self._bench.problem
        if box is None or problem is None or "preview" not in bench.runs.shown:
            return
        if bench.setup.blur is None or bench.poser.busy:
            self.worker.cancel()
            self._show(None)
            return
        from deblur_app.workflow.preview import preview

        def show(pixels: Array) -> None:
            self._show(Layer(problem.picture.pixels, (Patch(box, pixels.view),)))

        recipe = problem.recipe_for(bench.setup.recipe)
        self.worker.call(lambda: preview(problem.picture, recipe, box), show)

    def _show(self, layer: Layer | None) -> None:
        self._bench.preview = layer
        self._bench.pixels_changed.emit()

    def _end_if_hidden(self) -> None:
        if self.box and "preview" not in self._bench.runs.shown:
            self.box = self._bench.preview = None
            self.worker.cancel()
            self.box_changed.emit()
