"""The live preview: one box that is restored again whenever a setting moves."""

from deblur_app.engine.photo.tiling import Region
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.runs import Subject
from deblur_app.workflow.session.model.state import SessionState

_LONGEST_SIDE = 1024


class LivePreview:
    """Keeps `state.preview`. The preview is on while there is a `box`."""

    def __init__(self, state: SessionState) -> None:
        self.box_changed = Event[()]()
        self.box: Region | None = None
        self._state = state
        self._shown_before: list[Subject] = []
        state.runs_changed.connect(self._end_if_hidden)
        state.setup_changed.connect(self._refresh)
        state.problem_changed.connect(self._refresh)

    def begin(self, box: Region) -> None:
        """Show the preview of `box` beside the input, in place of all that is on show."""
        self._shown_before = self._state.runs.shown
        self._state.runs.show_only(["input", "preview"])
        self.move(box)
        self._state.runs_changed.emit()
        self._state.tell(
            "Change the blur until the box is sharp, then run. Drag the box to move it, drag elsewhere "
            "for a new one, and drag with the right button to pan."
        )

    def end(self) -> None:
        """Go back to what was on show before."""
        runs = self._state.runs
        runs.show_only([one for one in self._shown_before if isinstance(one, str) or one in runs.runs])
        self._state.tell("")
        self._state.runs_changed.emit()

    def move(self, box: Region) -> None:
        """Preview another box. A very large one is cut down."""
        rows, columns = (slice(span.start, min(span.stop, span.start + _LONGEST_SIDE)) for span in box)
        self.box = rows, columns
        self.box_changed.emit()
        self._refresh()

    def _refresh(self) -> None:
        state, box, picture = self._state, self.box, self._state.problem.picture
        if box is None or "preview" not in state.runs.shown:
            return
        if state.setup.blur is None or state.jobs.busy(kinds.SIMULATION):
            state.jobs.cancel(kinds.PREVIEW)
            self._show(None)
            return
        from deblur_app.workflow.session.solving import previewed

        recipe = state.problem.recipe_for(state.setup.recipe)
        state.jobs.call(kinds.PREVIEW, lambda: previewed(picture, recipe, box), self._show)

    def _show(self, patch: Patch | None) -> None:
        self._state.preview = Layer(self._state.problem.picture.pixels, (patch,)) if patch else None
        self._state.pixels_changed.emit()

    def _end_if_hidden(self) -> None:
        if self.box and "preview" not in self._state.runs.shown:
            self.box = self._state.preview = None
            self._state.jobs.cancel(kinds.PREVIEW)
            self.box_changed.emit()
