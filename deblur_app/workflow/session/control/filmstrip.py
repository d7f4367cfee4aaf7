"""Going through the filmstrip's pictures in the background: for their edits, thumbnails and blurs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from deblur_app.engine.photo.tiling import whole
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.reading import read_picture
from deblur_app.workflow.session.control.machine import StateMachine
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.editing.sliders import with_blur
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.edits import Record
from deblur_app.workflow.session.model.filmstrip import Entry
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.model.problem import Setup, Source
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.storage.edit_store import EditStore

_THUMBNAIL_SIDE = 192


class FilmstripScanner:
    """Reads one file at a time. It starts no estimate while the open picture is being restored."""

    def __init__(self, state: SessionState, machine: StateMachine, store: EditStore) -> None:
        self._store, self._sorting = store, False
        self._state, self._machine, self._filmstrip = state, machine, state.filmstrip
        self._open_entry: Entry | None = None
        self.finding_blurs = False
        """True from `find_blurs` until every blur is known."""
        state.phase_changed.connect(self._scan_next)
        state.setup_changed.connect(self._record_setup)
        state.filmstrip_changed.connect(self._on_filmstrip_changed)
        machine.estimator.candidates_changed.connect(self._record_candidates)

    @property
    def unrecalled(self) -> list[Entry]:
        """The pictures whose remembered edits have yet to be looked up."""
        return [entry for entry in self._state.filmstrip.entries if not (entry.record or entry.failure)]

    def find_blurs(self, *, then_sort: bool = False) -> None:
        """Estimate every other picture's blur, and have each picture restored when it is opened.

        With `then_sort`, the filmstrip is sorted once that is done.
        """
        self._sorting |= then_sort
        for entry in self._filmstrip.entries:
            entry.deblurred = True
        self.finding_blurs = True
        self._scan_next()

    def stop(self) -> None:
        """Undo `find_blurs` for the pictures that it has not come to."""
        self._sorting = False
        if self.finding_blurs:
            self.finding_blurs = False
            for entry in self._filmstrip.without_blur:
                entry.deblurred = False
            self._state.jobs.cancel(kinds.FILMSTRIP)
            self._scan_next()

    def _on_filmstrip_changed(self) -> None:
        state = self._state
        if self._filmstrip is not state.filmstrip:
            self._filmstrip, self.finding_blurs, self._open_entry = state.filmstrip, False, None
            self._sorting = False
            state.jobs.cancel(kinds.FILMSTRIP)
        if (entry := self._filmstrip.current) and entry is not self._open_entry:
            self._open_entry = entry
            self._machine.estimator.offer(entry.candidates)
            if entry.deblurred and state.layout.automatic and (not len(state.runs) or state.outdated):
                self._machine.run()
        self._scan_next()

    def _record_setup(self) -> None:
        if entry := self._state.filmstrip.current:
            entry.setup = self._state.setup

    def _record_candidates(self) -> None:
        if self._open_entry and self._open_entry is self._state.filmstrip.current:
            self._open_entry.candidates = self._machine.estimator.candidates

    def _scan_next(self) -> None:
        if self._state.jobs.busy(kinds.FILMSTRIP) or self._filmstrip is not self._state.filmstrip:
            return
        unseen = (entry for entry in self._filmstrip.entries if entry.thumbnail is None and not entry.failure)
        self.finding_blurs &= bool(self._filmstrip.without_blur)
        if entry := next(iter(self.unrecalled), None):
            self._scan(entry, lambda one: self._store.recall(one.path), partial(self._take_up, entry))
        elif entry := next(unseen, None):
            self._scan(entry, _thumbnail, partial(setattr, entry, "thumbnail"))
        elif self.finding_blurs and not self._state.busy:
            entry = self._filmstrip.without_blur[0]
            self._scan(entry, _candidates, partial(self._adopt, entry, entry.setup))
        elif self._sorting and not (self.finding_blurs or self._state.phase is Phase.ESTIMATING):
            self._sorting = False
            self._filmstrip.sort()
            self._state.filmstrip_changed.emit()

    def _take_up(self, entry: Entry, record: Record) -> None:
        if entry is self._filmstrip.current:  # it came from a recovery copy, and keeps its settings
            entry.record = entry.record or record
        entry.take_up(record)

    def _scan(self, entry: Entry, work: Callable[[Entry], Any], then: Callable[[Any], object]) -> None:
        """A picture that fails says why in the filmstrip and is not tried again. The others go on."""

        def ended(succeeded: bool) -> None:
            if not (succeeded or entry.failure):
                entry.failure = "An unexpected error came up."
            self._state.filmstrip_changed.emit()

        job = Job(partial(work, entry), then, failed=partial(setattr, entry, "failure"), ended=ended)
        self._state.jobs.submit(kinds.FILMSTRIP, job)

    def _adopt(self, entry: Entry, before: Setup, candidates: list[KnownBlur]) -> None:
        if entry is not self._filmstrip.current and entry.setup == before:
            recipe = with_blur(before.recipe, candidates[0], lambda _: 0.0)
            entry.setup, entry.candidates = replace(before, recipe=recipe), candidates


def _thumbnail(entry: Entry) -> Array:
    picture = read_picture(entry.path)
    pixels, contrast = picture.pixels, Source(picture, entry.path.name).contrast
    scale = min(_THUMBNAIL_SIDE / max(pixels.shape), 1)
    return screen_samples(Layer(pixels), picture, contrast, whole(pixels.shape), scale)


def _candidates(entry: Entry) -> list[KnownBlur]:
    from deblur_app.workflow.restore.restoration import Restoration

    restoration = Restoration(read_picture(entry.path), entry.recipe.unblended())
    for _ in restoration.estimate():
        cancellation.checkpoint()
    blur = restoration.result().recipe.psf
    assert isinstance(blur, KnownBlur)
    return [blur, *restoration.runners_up]
