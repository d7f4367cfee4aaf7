"""Storing each picture's edits as they change, and bringing a picture back as it was left."""

from dataclasses import replace

from deblur_app.workflow.session.control.machine import StateMachine
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.edits import Edits, OpenPictures, Record
from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.storage.edit_store import EditStore

_DELAY = 0.5
"""The seconds between a change and its writing, so that a drag is written a few times at most."""


class Remembering:
    """Edits are stored while the layout `edits` pictures. Make this after the filmstrip's scanner."""

    def __init__(self, state: SessionState, machine: StateMachine, store: EditStore) -> None:
        self._state, self._machine, self._store = state, machine, store
        self._loading = self._due = False
        self._open: OpenPictures | None = None
        state.source_changed.connect(lambda: setattr(self, "_loading", True))
        state.filmstrip_changed.connect(self._on_filmstrip_changed)
        state.layout_changed.connect(self._note_all)
        for event in (state.setup_changed, machine.estimator.candidates_changed):
            event.connect(self._note_open_picture)

    def flush(self) -> None:
        """Write what is due now, on the window's thread, so that a failure is known before it closes."""
        self._report(self._store.flush())

    def start_again(self) -> None:
        """Take the open picture back to the automatic settings, undoably, and drop its result."""
        state = self._state
        self._machine.cancel()
        for run in [run for run in state.runs if run.provisional and run.result]:
            state.remove(run)
        state.change(lambda _: Setup.blank())
        if state.filmstrip.current:
            state.filmstrip.current.deblurred = False
        self._machine.estimator.offer([])
        state.tell("")
        state.status.emit("The edits are reset. Undo brings them back.")

    def forget_all(self) -> None:
        """Empty the store. The pictures that are open start again too."""
        state = self._state
        for entry in state.filmstrip.entries:
            if entry is not state.filmstrip.current:
                entry.start_again()
            entry.left_out, entry.exported = False, None
        if state.source.record:
            self.start_again()
        self._note_all()
        self._store.clear()
        state.status.emit("All remembered edits are deleted.")
        state.filmstrip_changed.emit()

    def _on_filmstrip_changed(self) -> None:
        """It is the last event of loading a picture. The scanner brings back those of a filmstrip."""
        state, record = self._state, self._state.source.record
        if self._loading and record and state.filmstrip.current is None:
            self._machine.estimator.offer(list(record.edits.candidates))
            if state.setup.blur and state.layout.edits:
                self._machine.run()
        self._loading = False
        self._note_all()

    def _note_all(self) -> None:
        state, filmstrip = self._state, self._state.filmstrip
        if self._loading or not state.ready:
            return
        for entry in filmstrip.entries:
            if entry.record and entry is not filmstrip.current:
                self._note(entry.record, entry.edits)
        self._note_open_picture()
        current = state.source.path if state.source.record else None
        pictures = OpenPictures("single", (current,) if current else (), current)
        if filmstrip.current:
            paths = tuple(entry.path for entry in filmstrip.entries)
            pictures = OpenPictures(filmstrip.name, paths, filmstrip.current.path)
        if pictures != self._open:
            self._open = pictures
            self._store.put_open(pictures)
            self._write_soon()

    def _note_open_picture(self) -> None:
        state, record, entry = self._state, self._state.source.record, self._state.filmstrip.current
        if record and not self._loading:
            was = record.edits
            edits = entry.edits if entry else replace(was, exported=was.exported and was.setup == state.setup)
            self._note(
                record,
                replace(edits, setup=state.setup, candidates=tuple(self._machine.estimator.candidates)),
            )

    def _note(self, record: Record, edits: Edits) -> None:
        if not self._state.layout.edits or edits.setup.simulation:
            edits = replace(record.edits, left_out=edits.left_out)
        if edits != record.edits:
            self._store.put(record, edits)
            self._write_soon()
            self._state.unsaved_changed.emit()

    def _write_soon(self) -> None:
        jobs = self._state.jobs
        self._due = jobs.busy(kinds.REMEMBER)
        if not self._due:
            jobs.submit(
                kinds.REMEMBER, Job(self._store.flush, self._report, delay=_DELAY, ended=self._catch_up)
            )

    def _catch_up(self, _: bool) -> None:
        if self._due:
            self._write_soon()

    def _report(self, outcomes: list[tuple[Record, str]]) -> None:
        for record, error in outcomes:
            if error and not record.failed:
                self._state.complain(f"The edits cannot be remembered, so export or save them. {error}")
            record.failed = bool(error)
        self._state.unsaved_changed.emit()
