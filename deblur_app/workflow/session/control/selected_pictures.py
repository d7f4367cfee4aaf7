"""Commands for the pictures that are selected in the filmstrip."""

from dataclasses import replace

from deblur_app.engine.psf.models import KnownBlur, VaryingPsf
from deblur_app.errors import DeblurError
from deblur_app.workflow.session.control.opening import Opener
from deblur_app.workflow.session.editing.sliders import with_sliders
from deblur_app.workflow.session.model.filmstrip import Entry
from deblur_app.workflow.session.model.state import SessionState


class SelectedPictures:
    """With nothing selected, the commands act on the open picture."""

    def __init__(self, state: SessionState, opener: Opener) -> None:
        self._state, self._opener = state, opener

    @property
    def entries(self) -> list[Entry]:
        filmstrip = self._state.filmstrip
        return filmstrip.selected or ([filmstrip.current] if filmstrip.current else [])

    @property
    def others(self) -> list[Entry]:
        """Those that are not open."""
        return [entry for entry in self.entries if entry is not self._state.filmstrip.current]

    @property
    def left_out(self) -> bool:
        return bool(self.entries) and all(entry.left_out for entry in self.entries)

    @property
    def successor(self) -> Entry | None:
        """The picture that would be open after `remove`, or None if no readable one would be left."""
        filmstrip, going = self._state.filmstrip, set(self.entries)
        at = filmstrip.entries.index(filmstrip.current) if filmstrip.current else 0
        nearest = [*filmstrip.entries[at:], *filmstrip.entries[:at][::-1]]
        return next((entry for entry in nearest if entry not in going and not entry.failure), None)

    def select(self, entries: list[Entry]) -> None:
        self._state.filmstrip.selected = entries
        self._state.filmstrip_changed.emit()

    def toggle_left_out(self) -> None:
        """Leave them out of Export all or, if they all are left out, take them in again."""
        left_out = not self.left_out
        for entry in self.entries:
            entry.left_out = left_out
        self._state.filmstrip_changed.emit()

    def remove(self) -> None:
        """Take them out of the filmstrip. If the open one is among them, its `successor` is opened first."""
        state, going, successor = self._state, self.entries, self.successor

        def take_out() -> None:
            state.filmstrip.remove(going)
            state.filmstrip_changed.emit()
            state.status.emit(f"Removed {_pictures(len(going))} from the filmstrip. No file was deleted.")

        if successor:
            self._opener.open_entry(successor, take_out)

    def copy_settings(self, *, blur: bool) -> None:
        """Give the other selected pictures the sliders of the open one, and its `blur` if asked."""
        model, others = self._state.setup, self.others
        given = model.recipe.psf if blur else None
        if isinstance(given, VaryingPsf):
            raise DeblurError(
                "This blur varies across its own picture, so it fits no other. Copy only the sliders."
            )
        if isinstance(given, KnownBlur) and given.findings:
            given = given.replace(findings=given.findings.replace(mask=None, verdict=None))
        for entry in others:
            setup = replace(entry.setup.edited(psf=given), steered=True) if given else entry.setup
            entry.change(replace(setup, recipe=with_sliders(setup.recipe, model.recipe)))
            entry.deblurred |= blur
        self._state.filmstrip_changed.emit()
        self._state.status.emit(f"Copied the sliders{' and the blur' * blur} to {_pictures(len(others))}.")


def _pictures(count: int) -> str:
    return f"{count} picture{'s' * (count != 1)}"
