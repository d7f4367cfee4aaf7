"""Opening images, samples and sessions, and saving sessions, without ever losing work unasked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from deblur_app.errors import DeblurError
from deblur_app.files.reading import READABLE_SUFFIXES, read_picture
from deblur_app.files.stored import sessions
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.control.warmer import load_engine
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.preferences import Preferences
from deblur_app.gui.widgets.images import to_picture
from deblur_app.workflow.session.model.filmstrip import Entry, Filmstrip, pictures_in
from deblur_app.workflow.session.model.problem import Problem, Setup, Source, pose
from deblur_app.workflow.session.model.runs import RunList, Session
from deblur_app.workflow.session.samples import FIRST, SAMPLES

_SESSIONS = {"Sessions": (sessions.SUFFIX,)}
_OTHERS = {True: "filmstrip's pictures has not been exported or saved", False: "other pages is in no session"}


@dataclass
class _Opened:
    source: Source
    setup: Setup
    runs: RunList = field(default_factory=RunList)
    session_path: Path | None = None
    recent: Path | None = None
    notice: str = ""
    filmstrip: Filmstrip = field(default_factory=Filmstrip)
    entry: Entry | None = None
    other_pages: dict[int, Session] = field(default_factory=dict)


def dropped_paths(data: QMimeData) -> list[Path]:
    """The local files and folders in what is dropped or pasted."""
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


class Documents(Controller):
    """What is opened is read first. Only then is the user asked about unsaved work, and that replaced."""

    def __init__(
        self, window: QWidget, state: SessionState, tasks: TaskQueue, preferences: Preferences
    ) -> None:
        super().__init__(state)
        self._window, self._tasks, self._preferences = window, tasks, preferences
        self._opening_first_sample = False

    def choose(self) -> None:
        kinds = {"Images and sessions": (*READABLE_SUFFIXES, sessions.SUFFIX)} | _SESSIONS
        self.open_all(prompts.open_paths(self._window, "Open", self._preferences.folder, kinds))

    def open(self, path: Path) -> None:
        """An image or a session. An image starts from the automatic settings."""
        self.open_all([path])

    def open_all(self, paths: Sequence[Path]) -> None:
        """Several images, or a folder of them, form a filmstrip."""
        if paths:
            self._open(paths[0].name, lambda: _first_of(paths))

    def open_entry(self, entry: Entry) -> None:
        """Another picture of the filmstrip, as it was left."""
        filmstrip, kept = self._state.filmstrip, entry.session

        def read() -> _Opened:
            opened = (
                _Opened(kept.source, entry.setup, kept.runs) if kept else _image(entry.path, 0, entry.setup)
            )
            return replace(opened, filmstrip=filmstrip, entry=entry)

        if entry is filmstrip.current:
            self.stop()
        else:
            self._open(entry.path.name, read)

    def stop(self) -> None:
        """Give up opening."""
        if self.worker.busy:
            self.worker.cancel()
            self._reset_controls()

    def open_page(self, page: int) -> None:
        """The settings, the view and the contrast stay. Each page keeps its own runs."""
        state, source = self._state, self._state.source
        if source is None or (path := source.path) is None:
            return
        if page == source.picture.page:
            self.stop()
            return
        kept, setup = state.other_pages.get(page), state.setup

        def read() -> tuple[Source, Problem]:
            turned = kept.source if kept else _image(path, page, setup).source
            _ = turned.contrast, turned.detail
            fits = turned.picture.pixels.shape == source.picture.pixels.shape
            return turned, pose(turned, setup if fits else Setup.blank())

        self.worker.call(read, lambda got: state.turn_page(*got, setup))

    def open_sample(self, name: str = FIRST, notice: str = "") -> None:
        self._open("the sample", lambda: _Opened(*SAMPLES[name].open(), notice=notice))
        self._opening_first_sample = name == FIRST

    def open_recovered(self, path: Path, then: Callable[[], object]) -> None:
        self._open("the recovered session", lambda: _recovered(path), then)

    def paste(self, data: QMimeData | None) -> None:
        """A file or an image, from the clipboard or a drop."""
        if data and (paths := dropped_paths(data)):
            self.open_all(paths)
        elif data and data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self._open(
                "the pasted image", lambda: _Opened(Source(to_picture(image), "Pasted image"), Setup.blank())
            )
        else:
            self._state.complain("There is no image to paste. Copy an image or an image file first.")

    def adopt_simulation(self) -> None:
        """Treat the simulated capture as a blurred photograph, so that the PSF can be varied or estimated."""
        source, problem, setup = self._state.source, self._state.problem, self._state.setup.simulating(False)
        assert source is not None
        assert problem is not None
        blurred = replace(source, picture=problem.picture, reference=problem.reference)
        self._open("the simulation", lambda: _Opened(blurred, setup))

    def choose_reference(self) -> None:
        from deblur_app.workflow.restore.scoring import check_reference

        source, kinds = self._state.source, {"Images": READABLE_SUFFIXES}
        path = prompts.open_path(self._window, "Load the sharp original", self._preferences.folder, kinds)
        if path is None or source is None:
            return

        def read() -> Source:
            reference = read_picture(path).pixels
            check_reference(reference, source.picture.pixels)
            return replace(source, reference=reference)

        def adopt(loaded: Source) -> None:
            if self._state.source is source and loaded.reference is not None:
                self._state.runs.show("reference", True)
                self._state.set_reference(loaded.reference)
                self._state.status.emit(f"{path.name} is the reference.")

        self._tasks.add(f"Opening {path.name}…", read, adopt, writes=False)

    def save(self, *, choose: bool = False, then: Callable[[], object] = lambda: None) -> None:
        from deblur_app.workflow.session.storage.session_file import save_session

        state = self._state
        path = state.session_path
        if choose or path is None:
            path = self.destination(
                "Save the session", path or self.beside_source(sessions.SUFFIX), _SESSIONS
            )
        if path is None:
            return
        session, revision, runs = state.session(), state.revision, state.runs
        filmstrip, entry = state.filmstrip, state.filmstrip.current

        def saved(_: None) -> None:
            self._preferences.remember(path)
            state.status.emit(f"Saved {path.name}.")
            if entry:
                filmstrip.note_saved(entry, session.setup, path)
            if state.runs is runs:
                state.session_path = path
                state.mark_saved(revision)
            then()

        size = sessions.SUFFIX, session.source.picture.pixels.size * (1 + len(session.runs))
        self._tasks.add(
            f"Saving {path.name}…", lambda: save_session(path, session, overwrite=True), saved, size=size
        )

    def once_work_is_safe(
        self, then: Callable[[], object], otherwise: Callable[[], object] = lambda: None
    ) -> None:
        """Call `then` when there is nothing unsaved, or it is saved, or the user gives it up."""
        pictures = sum(entry.pending for entry in self._state.filmstrip.entries)
        if pictures or not self._state.unsaved:
            (then if self._may_discard_others(pictures) else otherwise)()
            return
        detail = "Its runs and settings will be lost otherwise."
        if pages := len(self._state.other_pages):
            detail += f" It holds only this page: the work on {pages} of the other pages is lost either way."
        answer = prompts.ask(self._window, "Save this session first?", detail, "Save", "Discard")
        if answer == "Discard":
            then()
            return
        otherwise()
        if answer == "Save":
            self.save(then=then)

    def beside_source(self, ending: str) -> Path:
        """A name to suggest for something made from the source."""
        source = self._state.source
        assert source is not None
        if source.path and source.path.parent.is_dir():
            return source.path.with_name(source.path.stem + ending)
        stem = "".join(c if c.isalnum() else "-" for c in source.name.split(",")[0].lower())
        return self._preferences.folder / (stem + ending)

    def destination(self, title: str, suggested: Path, kinds: prompts.Kinds) -> Path | None:
        """A path that the user has chosen and that may be overwritten."""
        path = prompts.save_path(self._window, title, suggested, kinds)
        original = self._state.source.path if self._state.source else None
        return path if path and prompts.may_write(self._window, path, original) else None

    def _may_discard_others(self, pictures: int = 0) -> bool:
        """The work on so many of the filmstrip's `pictures`, or else that on the open file's other pages."""
        count = pictures or len(self._state.other_pages)
        detail = f"The work on {count} of the {_OTHERS[bool(pictures)]}."
        return not count or bool(prompts.ask(self._window, "Discard this work?", detail, "Discard"))

    def _may_drop_live_run(self) -> bool:
        """One of Photo's is simply made again when its picture is next opened."""
        going = next((run for run in self._state.runs if not (run.result or run.provisional)), None)
        detail = "It has not finished. To keep its latest iterate, stop it first."
        return not going or bool(prompts.ask(self._window, f"Discard {going.name}?", detail, "Discard"))

    def _open(
        self, name: str, read: Callable[[], _Opened], then: Callable[[], object] = lambda: None
    ) -> None:
        state = self._state

        def work() -> tuple[_Opened, Problem]:
            load_engine()
            opened = read()
            _ = opened.source.contrast, opened.source.detail  # worked out here, off the window's thread
            return opened, pose(opened.source, opened.setup)

        def adopt(opened: _Opened, problem: Problem) -> None:
            self._replace_session(opened, problem)
            state.status.emit(opened.source.credit)
            if opened.recent:
                self._preferences.remember(opened.recent)
            if opened.notice:
                (state.complain if opened.source.credit else state.tell)(opened.notice)
            then()

        def arrived(got: tuple[_Opened, Problem]) -> None:
            if got[0].filmstrip is not state.filmstrip:
                self.once_work_is_safe(lambda: adopt(*got), self._reset_controls)
            elif self._may_discard_others() and self._may_drop_live_run():
                adopt(*got)
            else:
                self._reset_controls()

        self._opening_first_sample = False
        state.status.emit(f"Opening {name}…")
        self.worker.call(work, arrived)

    def _replace_session(self, opened: _Opened, problem: Problem) -> None:
        """Within a filmstrip, the picture that is left is set aside."""
        state, setup, unsaved, history = self._state, opened.setup, False, None
        if opened.filmstrip is state.filmstrip and state.filmstrip.current:
            state.filmstrip.set_aside(
                state.filmstrip.current, state.session(), state.history, unsaved=state.unsaved
            )
        state.filmstrip, opened.filmstrip.current = opened.filmstrip, opened.entry
        if entry := opened.entry:
            setup, unsaved, history = entry.setup, entry.unsaved_runs or entry.modified, entry.history
            entry.session, entry.history, entry.unsaved_runs = None, None, False
        state.other_pages = opened.other_pages
        state.load(opened.source, setup, problem, opened.runs, opened.session_path, history)
        if unsaved:
            state.touch()

    def _reset_controls(self) -> None:
        self._state.status.emit("")
        self._state.setup_changed.emit()
        self._state.filmstrip_changed.emit()

    def _failed(self, message: str) -> None:
        self._reset_controls()
        self._state.complain(message)
        if self._state.source is None and not self._opening_first_sample:
            self.open_sample(notice=message)


def _first_of(paths: Sequence[Path]) -> _Opened:
    filmstrip = Filmstrip(files := pictures_in(paths))
    if len(filmstrip.entries) == 1:
        return _session(files[0]) if sessions.is_session(files[0]) else _image(files[0], 0, Setup.blank())
    for entry in filmstrip.entries:
        try:
            return replace(_image(entry.path, 0, entry.setup), filmstrip=filmstrip, entry=entry)
        except DeblurError as error:
            entry.failure = str(error)
    raise DeblurError(filmstrip.entries[0].failure)


def _image(path: Path, page: int, setup: Setup) -> _Opened:
    picture = read_picture(path, page)
    if not any(np.isfinite(line).any() for line in picture.pixels):
        raise DeblurError(f"Cannot open {path.name}: every pixel is NaN or infinite. Open another image.")
    notice = (
        f"This file has {picture.pages} pages. Choose one with the slider below." if picture.pages > 1 else ""
    )
    return _Opened(Source(picture, path.name, path.absolute()), setup, recent=path, notice=notice)


def _session(path: Path) -> _Opened:
    from deblur_app.workflow.session.storage.session_file import load_session

    session = load_session(path)
    return _Opened(session.source, session.setup, session.runs, path.absolute(), path)


def _recovered(path: Path) -> _Opened:
    from deblur_app.workflow.session.storage.workspace import load_workspace

    work = load_workspace(path)
    session, filmstrip = work.session, work.filmstrip
    opened = _Opened(session.source, session.setup, session.runs, other_pages=work.other_pages)
    return replace(opened, filmstrip=filmstrip, entry=filmstrip.current)
