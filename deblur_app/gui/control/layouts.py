"""Which of the two layouts shows."""

from PySide6.QtCore import QObject

from deblur_app.gui.control.state import SessionState
from deblur_app.gui.preferences import Preferences
from deblur_app.workflow.session.model.runs import SessionRun


class Layouts(QObject):
    """A simulation, a comparison or a continued run shows Lab, and a filmstrip Photo.

    All else shows the one last chosen. Until one is, the window opens in Photo, and only measured data
    show Lab.
    """

    def __init__(self, state: SessionState, preferences: Preferences) -> None:
        super().__init__(state)
        self._state, self._preferences = state, preferences
        self._simulating, self._filmstrip = False, state.filmstrip
        state.photo = preferences.text("layout") != "lab"
        state.source_changed.connect(self._suit_source)
        state.setup_changed.connect(self._suit_simulation)

    def choose(self, name: str) -> None:
        self._preferences.update(layout=name)
        self._state.set_layout(photo=name == "photo")

    def _suit_source(self) -> None:
        state, chosen = self._state, self._preferences.text("layout")
        assert state.source is not None
        same, self._filmstrip = self._filmstrip is state.filmstrip, state.filmstrip
        photograph = state.source.picture.gamma_coded and state.source.picture.pages == 1
        compared = sum(isinstance(one, SessionRun) for one in state.runs.shown) > 1
        derived = state.runs.current and state.runs.current.origin
        wanted = bool(state.filmstrip.entries) or (chosen == "photo" if chosen else photograph)
        if not same:
            state.set_layout(photo=wanted and not (compared or derived or state.setup.simulation))
        if state.photo and state.runs.current:
            state.runs.select(state.runs.current)

    def _suit_simulation(self) -> None:
        before, self._simulating = self._simulating, self._state.setup.simulation is not None
        if self._simulating and not before:
            self._state.set_layout(photo=False)
