"""Opening images, samples and sessions, and moving between pages and the filmstrip's pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from deblur_app.engine.psf.models import Widefield
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture
from deblur_app.files.stored.sessions import is_session
from deblur_app.files.volumes import read_volume
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.runner import PAST_THE_STOP
from deblur_app.workflow.session.control.warm_up import load_engine
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.edits import OpenPictures, Record
from deblur_app.workflow.session.model.filmstrip import Entry, Filmstrip, pictures_in
from deblur_app.workflow.session.model.problem import Problem, Setup, Source, make_problem
from deblur_app.workflow.session.model.runs import RunList, Session
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.samples import FIRST, SAMPLES
from deblur_app.workflow.session.storage.edit_store import EditStore

Consent = Callable[[bool, Callable[[], object]], bool]
"""Asks the user whether the open picture may be left. It takes whether the next is of the same filmstrip,
and the function that opens it. It calls that at once, or after saving, or never, and returns whether it
did so at once."""


@dataclass
class _Opened:
    """What a worker has read, and what goes with it."""

    session: Session
    file: Path | None = None
    """The file to list among the recent ones."""
    session_path: Path | None = None
    notice: str = ""
    filmstrip: Filmstrip = field(default_factory=Filmstrip)
    entry: Entry | None = None
    other_pages: dict[int, Session] = field(default_factory=dict)
    record: Record | None = None
    """The picture's remembered edits, if they were looked up now."""


class Opener:
    """Reads on a worker first. Only then is the user asked about unsaved work, and the state replaced."""

    def __init__(self, state: SessionState, consent: Consent, store: EditStore) -> None:
        self.opened = Event[Path]()
        """A file that the user named is now open."""
        self._state, self._consent, self._store = state, consent, store
        self._tried_sample = False

    def open(self, *paths: Path) -> None:
        """Open a session, or an image as it was left. Several, or a folder, form a filmstrip."""
        if paths:
            self._open(paths[0].name, lambda: self._recalled(_first_of(paths)))

    def reopen(self, pictures: OpenPictures | None = None) -> None:
        """Open `pictures` again, or else those that were open last. With none left, open the sample."""

        def read() -> _Opened:
            lists, notice = ([pictures], "") if pictures else self._store.lists()
            paths = [path for path in lists[0].paths if path.is_file()] if lists else []
            if paths:
                opened = _first_of(paths, lists[0].current)
                opened.filmstrip.name = lists[0].name
                return self._recalled(replace(opened, notice=notice or opened.notice))
            if pictures:
                raise DeblurError(
                    "Those pictures have been moved or deleted. Open them from their new place."
                )
            return _Opened(Session(*SAMPLES[FIRST].open()), notice=notice)

        self._open("the pictures", read)

    def open_entry(self, entry: Entry, then: Callable[[], object] = lambda: None) -> None:
        """Open another picture of the filmstrip, as it was left, and call `then` if that succeeds."""
        filmstrip, kept = self._state.filmstrip, entry.session

        def read() -> _Opened:
            opened = _Opened(kept) if kept else _image(entry.path, entry.setup)
            return self._recalled(replace(opened, filmstrip=filmstrip, entry=entry))

        if entry is filmstrip.current:
            self.stop()
            then()
        else:
            self._open(entry.path.name, read, then)

    def open_page(self, page: int) -> None:
        """Go to another page of the open file. The settings and contrast stay, and each page keeps its runs.

        A page of another size starts from the automatic settings.
        """
        state, source = self._state, self._state.source
        if (path := source.path) is None or page == source.picture.page:
            self.stop()
            return
        kept, setup = state.other_pages.get(page), state.setup

        def read() -> tuple[Session, Problem]:
            turned = kept or (_volume if source.picture.acquisition else _image)(path, setup, page).session
            fits = turned.source.picture.pixels.shape == source.picture.pixels.shape
            session = replace(turned, setup=setup if fits else _fresh(turned.source.picture))
            return session, _prepared(session)

        state.jobs.submit(kinds.OPEN, Job(read, lambda got: self._turn_page(*got), failed=self._fail))

    def open_in_3d(self, in_3d: bool, setup: Setup | None = None, notice: str = "") -> None:
        """Open the present file again, as z-stacks or else as single pages.

        A z-stack takes `setup`, or else keeps the crop and starts from the widefield model.
        """
        path, crop = self._state.source.path, self._state.setup.recipe.crop
        if path and in_3d:
            setup = setup or Setup(Recipe(psf=Widefield(), crop=crop))
            self._open(path.name, lambda: replace(_volume(path, setup), notice=notice))
        elif path:
            self._open(path.name, lambda: _image(path, Setup.blank()))

    def open_sample(self, name: str = FIRST, notice: str = "") -> None:
        """Open the sample with this key of `SAMPLES`, and show `notice` as an error above it."""
        self._open("the sample", lambda: _Opened(Session(*SAMPLES[name].open()), notice=notice))

    def open_source(self, name: str, make: Callable[[], Source]) -> None:
        """Open an image that no file holds. A worker calls `make`, and `name` is for the status line."""
        self._open(name, lambda: _Opened(Session(make(), Setup.blank())))

    def open_recovered(self, path: Path, then: Callable[[], object]) -> None:
        """Open a recovery copy, with its other pages and its filmstrip, and call `then` if that succeeds."""
        self._open("the recovered session", lambda: _recovered(path), then)

    def adopt_simulation(self) -> None:
        """Treat the simulated capture as a blurred photograph, so that the PSF can be varied or estimated."""
        state = self._state
        blurred = replace(
            state.source, picture=state.problem.picture, reference=state.problem.reference, record=None
        )
        session = Session(blurred, state.setup.simulating(False))
        self._open("the simulation", lambda: _Opened(session))

    def stop(self) -> None:
        """Give up opening."""
        if self._state.jobs.busy(kinds.OPEN):
            self._state.jobs.cancel(kinds.OPEN)
            self._reset_controls()

    def _recalled(self, opened: _Opened) -> _Opened:
        """`opened` with its remembered edits, if it is an image. A worker calls it."""
        source, entry = opened.session.source, opened.entry
        if opened.session_path or source.path is None or (entry and entry.record):
            return opened
        if source.picture.pages > 1 and not entry:
            return opened
        record = self._store.recall(source.path)
        session = opened.session if entry else replace(opened.session, setup=record.edits.setup)
        return replace(opened, session=session, record=record)

    def _open(self, name: str, read: Callable[[], _Opened], then: Callable[[], object] | None = None) -> None:
        state = self._state

        def work() -> tuple[_Opened, Problem]:
            load_engine()
            opened = read()
            return opened, _prepared(opened.session)

        def adopt(opened: _Opened, problem: Problem) -> None:
            self._replace_session(opened, problem)
            self._greet(opened)
            if then:
                then()

        def ask(got: tuple[_Opened, Problem]) -> None:
            if not self._consent(got[0].filmstrip is state.filmstrip, lambda: adopt(*got)):
                self._reset_controls()

        state.status.emit(f"Opening {name}…")
        state.jobs.submit(kinds.OPEN, Job(work, ask, failed=self._fail))

    def _greet(self, opened: _Opened) -> None:
        """Say what the user should know of the picture that has just been opened."""
        state, run = self._state, self._state.runs.current
        record = opened.entry.record if opened.entry else opened.record
        if not state.busy:
            back = opened.record and state.setup != Setup.blank()
            state.status.emit("Your earlier edits are back." if back else state.source.credit)
        if opened.file:
            self.opened.emit(opened.file)
        if record and record.problem:
            state.tell(record.problem)
            record.problem = ""
        elif opened.notice:
            (state.complain if state.source.credit else state.tell)(opened.notice)
        elif run and run.beyond:
            state.tell(PAST_THE_STOP)

    def _replace_session(self, opened: _Opened, problem: Problem) -> None:
        """Within a filmstrip, the picture that is left is set aside."""
        state, session, unsaved, history = self._state, opened.session, False, None
        if opened.filmstrip is state.filmstrip and (left := state.filmstrip.current):
            state.filmstrip.set_aside(left, state.session(), state.history, unsaved=state.unsaved)
        state.filmstrip, opened.filmstrip.current = opened.filmstrip, opened.entry
        record = opened.record
        if entry := opened.entry:
            if record:
                entry.take_up(record)
            record, opened.filmstrip.selected = entry.record, []
            session, history = replace(session, setup=entry.setup), entry.history
            unsaved = entry.unsaved_runs or entry.modified
            entry.session, entry.history, entry.unsaved_runs = None, None, False
        if record and session.source.picture.pages == 1 and not session.source.record:
            session = replace(session, source=session.source.with_record(record))
        state.other_pages = opened.other_pages
        state.load(session, problem, opened.session_path, history)
        if unsaved:
            state.mark_changed()

    def _turn_page(self, session: Session, problem: Problem) -> None:
        state = self._state
        left, unsaved, contrast, shape = state.session(), state.unsaved, state.contrast, state.shape
        if len(left.runs):
            state.other_pages[left.source.picture.page] = left
        kept = state.other_pages.pop(session.source.picture.page, None)
        state.load(replace(session, runs=kept.runs if kept else RunList()), problem)
        state.status.emit("")
        if state.shape == shape:
            state.change(lambda _: left.setup)  # the controls may have moved while the page was read
            state.set_contrast(contrast)
        if unsaved or kept:
            state.mark_changed()

    def _reset_controls(self) -> None:
        """Make the page slider and the filmstrip point at the open picture again."""
        if not self._state.jobs.busy(kinds.TASK):
            self._state.status.emit("")
        self._state.setup_changed.emit()
        self._state.filmstrip_changed.emit()

    def _fail(self, message: str) -> None:
        self._reset_controls()
        self._state.complain(message)
        if not (self._state.ready or self._tried_sample):  # so that the window does not stay empty
            self._tried_sample = True
            self.open_sample(notice=message)


def _prepared(session: Session) -> Problem:
    """The problem of `session`. Its source's cached properties are filled too, off the window's thread."""
    _ = session.source.contrast, session.source.detail
    return make_problem(session.source, session.setup)


def _first_of(paths: Sequence[Path], preferred: Path | None = None) -> _Opened:
    """The one file among `paths`, or a filmstrip, open at the `preferred` or first readable picture."""
    from deblur_app.workflow.session.storage.session_file import load_session

    filmstrip = Filmstrip(files := pictures_in(paths))
    if len(filmstrip.entries) == 1 and is_session(files[0]):
        return _Opened(load_session(files[0]), files[0], files[0].absolute())
    if len(filmstrip.entries) == 1:
        return _image(files[0], Setup.blank())
    for entry in sorted(filmstrip.entries, key=lambda entry: entry.path != preferred):
        try:
            return replace(_image(entry.path, entry.setup), filmstrip=filmstrip, entry=entry)
        except DeblurError as error:
            entry.failure = str(error)
    raise DeblurError(filmstrip.entries[0].failure)


def _image(path: Path, setup: Setup, page: int = 0) -> _Opened:
    picture = read_picture(path, page)
    if not any(np.isfinite(line).any() for line in picture.pixels):
        raise DeblurError(f"Cannot open {path.name}: every pixel is NaN or infinite. Open another image.")
    notice = (
        f"This file has {picture.pages} pages. Choose one with the slider below, or 3-D for a z-stack."
        * (picture.pages > 1)
    )
    return _Opened(Session(Source(picture, path.name, path.absolute()), setup), path, notice=notice)


def _volume(path: Path, setup: Setup, index: int = 0) -> _Opened:
    return _Opened(Session(Source(read_volume(path, index), path.name, path.absolute()), setup))


def _fresh(picture: Picture) -> Setup:
    return Setup(Recipe(psf=Widefield())) if picture.acquisition else Setup.blank()


def _recovered(path: Path) -> _Opened:
    from deblur_app.workflow.session.storage.workspace import load_workspace

    work = load_workspace(path)
    filmstrip = work.filmstrip
    return _Opened(work.session, filmstrip=filmstrip, entry=filmstrip.current, other_pages=work.other_pages)
