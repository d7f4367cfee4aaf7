"""Restoring one box again whenever a setting moves."""

from PySide6.QtCore import Signal

from deblur_app.engine.photo.tiling import Region
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.model.runs import Subject

USUAL_SIDE = 256
LONGEST_SIDE = 1024


class Previewer(Controller):
    """The preview is on while there is a `box`."""

    box_changed = Signal()

    def __init__(self, state: SessionState, finder: BlurFinder) -> None:
        super().__init__(state)
        self._finder = finder
        self._shown_before: list[Subject] = []
        self.box: Region | None = None
        state.runs_changed.connect(self._end_if_hidden)
        state.setup_changed.connect(self._refresh)
        state.problem_changed.connect(self._refresh)

    def begin(self, box: Region) -> None:
        state = self._state
        if state.setup.blur is None:
            self._finder.estimate()
        self._shown_before = state.runs.shown
        state.runs.show_only(["input", "preview"])
        self.move(box)
        state.runs_changed.emit()
        state.tell(
            "Change the blur until the box is sharp, then run. Drag the box to move it, drag elsewhere "
            "for a new one, and drag with the right button to pan."
        )

    def end(self) -> None:
        runs = self._state.runs
        runs.show_only([one for one in self._shown_before if isinstance(one, str) or one in runs.runs])
        self._state.tell("")
        self._state.runs_changed.emit()

    def move(self, box: Region) -> None:
        rows, columns = (slice(span.start, min(span.stop, span.start + LONGEST_SIDE)) for span in box)
        self.box = rows, columns
        self.box_changed.emit()
        self._refresh()

    def _refresh(self) -> None:
        state, box, problem = self._state, self.box, self._state.problem
        if box is None or problem is None or "preview" not in state.runs.shown:
            return
        if state.setup.blur is None or state.simulator.busy:
            self.worker.cancel()
            self._show(None)
            return
        from deblur_app.workflow.session.solving import previewed

        def show(patch: Patch) -> None:
            self._show(Layer(problem.picture.pixels, (patch,)))

        recipe = problem.recipe_for(state.setup.recipe)
        self.worker.call(lambda: previewed(problem.picture, recipe, box), show)

    def _show(self, layer: Layer | None) -> None:
        self._state.preview = layer
        self._state.pixels_changed.emit()

    def _end_if_hidden(self) -> None:
        if self.box and "preview" not in self._state.runs.shown:
            self.box = self._state.preview = None
            self.worker.cancel()
            self.box_changed.emit()
