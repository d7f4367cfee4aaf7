"""Deciding which layout shows."""

from deblur_app.workflow.session.model.layouts import LAB, PHOTO, Layout
from deblur_app.workflow.session.model.state import SessionState


class LayoutChoice:
    """A simulation, a comparison, a continued run or a z-stack shows Lab, and a filmstrip shows Photo.

    Anything else shows the layout that the user last chose. Until there is one, measured data show Lab and
    photographs Photo.
    """

    def __init__(self, state: SessionState, chosen: Layout | None) -> None:
        self._state, self._chosen = state, chosen
        self._simulating, self._filmstrip = False, state.filmstrip
        state.source_changed.connect(self._suit_source)
        state.setup_changed.connect(self._suit_simulation)
        state.layout_changed.connect(self._explain_blending)

    def choose(self, layout: Layout) -> None:
        """Show `layout` at the user's wish, now and for later pictures."""
        self._chosen = layout
        self._state.set_layout(layout)

    def _suit_source(self) -> None:
        state, picture, runs = self._state, self._state.source.picture, self._state.runs
        if self._filmstrip is not state.filmstrip:  # another page or filmstrip picture keeps the layout
            self._filmstrip = state.filmstrip
            usual = self._chosen or (PHOTO if picture.gamma_coded and picture.pages == 1 else LAB)
            compares = len(runs.shown_runs) > 1 or (runs.current and runs.current.origin)
            usual = PHOTO if state.filmstrip.entries else usual
            state.set_layout(LAB if compares or state.setup.simulation or state.has_volume else usual)
        if runs.current and not state.layout.keeps_runs:
            runs.select(runs.current)

    def _explain_blending(self) -> None:
        state, recipe = self._state, self._state.setup.recipe
        if not state.layout.edits and recipe.unblended() is not recipe:
            state.status.emit(
                "Lab shows and exports its runs without Photo's amount, retouching and regions."
            )

    def _suit_simulation(self) -> None:
        before, self._simulating = self._simulating, self._state.setup.simulation is not None
        if self._simulating and not before:
            self._state.set_layout(LAB)
