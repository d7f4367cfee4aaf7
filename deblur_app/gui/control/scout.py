"""Going through the filmstrip's pictures in the background: for thumbnails, and then for each one's blur."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QImage

from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.reading import read_picture
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.runner import Runner
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.view.rendering import draw
from deblur_app.workflow.session.display.layers import Layer, whole
from deblur_app.workflow.session.model.filmstrip import Entry
from deblur_app.workflow.session.model.problem import Setup, Source

_THUMBNAIL = 192


class Scout(Controller):
    """It reads one file at a time, and leaves the cores to the open picture while that is being restored."""

    def __init__(self, state: SessionState, finder: BlurFinder, runner: Runner) -> None:
        super().__init__(state)
        self._finder, self._runner, self._filmstrip = finder, runner, state.filmstrip
        self._entry: Entry | None = None
        self.thumbnails: dict[Entry, QImage] = {}
        self.round: object = None
        """Set from `find_all` until every blur is known."""
        self.worker.ended.connect(self._next)
        runner.state_changed.connect(self._next)
        finder.found.connect(self._note_candidates)
        state.setup_changed.connect(self._note_setup)
        state.filmstrip_changed.connect(self._follow_filmstrip)

    @property
    def waiting(self) -> list[Entry]:
        """The other pictures whose blur is unknown."""
        others = (entry for entry in self._filmstrip.entries if entry is not self._filmstrip.current)
        return [entry for entry in others if not entry.failure and entry.setup.blur is None]

    def find_all(self) -> None:
        for entry in self._filmstrip.entries:
            entry.deblurred = True
        self.round = object() if self.waiting else None
        self._next()

    def stop(self) -> None:
        if self.round:
            self.round = None
            for entry in self.waiting:
                entry.deblurred = False
            self.worker.cancel()
            self._next()

    def _follow_filmstrip(self) -> None:
        if self._filmstrip is not self._state.filmstrip:
            self._filmstrip, self.thumbnails, self.round, self._entry = self._state.filmstrip, {}, None, None
            self.worker.cancel()
        if (entry := self._filmstrip.current) is not self._entry:
            self._entry = entry
            if entry:
                self._finder.offer(entry.candidates)
                if entry.deblurred and self._state.photo and not len(self._state.runs):
                    self._runner.run()
        self._next()

    def _note_setup(self) -> None:
        if entry := self._state.filmstrip.current:
            entry.setup = self._state.setup

    def _note_candidates(self) -> None:
        if self._entry and self._entry is self._state.filmstrip.current:
            self._entry.candidates = self._finder.candidates

    def _next(self) -> None:
        if self.worker.busy or self._filmstrip is not self._state.filmstrip:
            return
        unseen = [
            entry for entry in self._filmstrip.entries if not (entry.failure or entry in self.thumbnails)
        ]
        if not self.waiting:
            self.round = None
        if unseen:
            self._try(
                unseen[0], partial(_thumbnail, unseen[0]), partial(self.thumbnails.__setitem__, unseen[0])
            )
        elif self.round and not self._runner.busy:
            entry = self.waiting[0]
            self._try(entry, partial(_candidates, entry), partial(self._adopt, entry, entry.setup))

    def _try(self, entry: Entry, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """A picture that fails says why in the filmstrip, and the others go on."""

        def done(outcome: Any) -> None:
            if isinstance(outcome, DeblurError):
                entry.failure = str(outcome)
            else:
                then(outcome)
            self._state.filmstrip_changed.emit()

        def attempt() -> Any:
            try:
                return work()
            except DeblurError as error:
                return error
            except Exception:
                entry.failure = "An unexpected error came up."  # so that it is not tried for ever
                raise

        self.worker.call(attempt, done)

    def _adopt(self, entry: Entry, before: Setup, candidates: list[KnownBlur]) -> None:
        if entry is not self._filmstrip.current and entry.setup == before:
            entry.setup, entry.candidates = before.edited(psf=candidates[0]), candidates


def _thumbnail(entry: Entry) -> QImage:
    source = Source(read_picture(entry.path), entry.path.name)
    pixels = source.picture.pixels
    return draw(
        Layer(pixels), source, source.contrast, whole(pixels.shape), min(_THUMBNAIL / max(pixels.shape), 1)
    )


def _candidates(entry: Entry) -> list[KnownBlur]:
    from deblur_app.workflow.restore.restoration import Restoration

    restoration = Restoration(read_picture(entry.path), entry.recipe)
    for _ in restoration.estimate():
        cancellation.checkpoint()
    blur = restoration.result().recipe.psf
    assert isinstance(blur, KnownBlur)
    return [blur, *restoration.runners_up]
