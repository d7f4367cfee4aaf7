"""Choosing what to open and where to save, without ever losing work unasked."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.files.stored.sessions import SUFFIX
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.preferences import Preferences
from deblur_app.gui.widgets.images import to_picture
from deblur_app.workflow.session.control.tasks import Task
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.model.problem import Source

_SESSIONS = {"Sessions": (SUFFIX,)}


class Documents:
    """Opens and saves sessions through dialogs over `window`, and suggests names for other files."""

    def __init__(self, window: QWidget, controller: Controller, preferences: Preferences) -> None:
        self.window, self.preferences = window, preferences
        self._state, self._opener, self._tasks = controller.state, controller.opener, controller.tasks
        self._opener.opened.connect(preferences.remember)

    def choose(self) -> None:
        """Ask for images or a session, and open them."""
        kinds = {"Images and sessions": (*READABLE_SUFFIXES, SUFFIX)} | _SESSIONS
        self._opener.open(*prompts.open_paths(self.window, "Open", self.preferences.folder, kinds))

    def paste(self, data: QMimeData | None) -> None:
        """Open the files or the image in `data`, which comes from the clipboard or a drop."""
        if data and (paths := prompts.dropped_paths(data)):
            self._opener.open(*paths)
        elif data and data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self._opener.open_source("the pasted image", lambda: Source(to_picture(image), "Pasted image"))
        else:
            self._state.complain("There is no image to paste. Copy an image or an image file first.")

    def save(self, *, choose: bool = False, then: Callable[[], object] = lambda: None) -> None:
        """Save the session, and call `then` if that succeeds. It asks where if need be, or on `choose`."""
        from deblur_app.workflow.session.storage.session_file import save_session

        state, path = self._state, self._state.session_path
        if choose or path is None:
            path = self.destination("Save the session", path or SUFFIX, _SESSIONS)
        if path is None:
            return
        session, revision, runs = state.session(), state.revision, state.runs
        filmstrip, entry = state.filmstrip, state.filmstrip.current

        def saved(_: None) -> None:
            self.preferences.remember(path)
            state.status.emit(f"Saved {path.name}.")
            if entry:
                filmstrip.note_saved(entry, session.setup, path)
            if state.runs is runs:
                state.session_path = path
                state.mark_saved(revision)
            then()

        task = Task(lambda: save_session(path, session, overwrite=True), saved, doing=f"Saving {path.name}…")
        task.suffix, task.values = SUFFIX, session.source.picture.pixels.size * (1 + len(session.runs))
        self._tasks.add(task)

    def consent(self, same_filmstrip: bool, proceed: Callable[[], object]) -> bool:
        """Ask about the work that leaving the open picture would lose, as `opening.Consent` describes."""
        state = self._state
        if same_filmstrip:
            agreed = self._may_discard_pages() and self._may_drop_live_run()
        elif count := sum(entry.pending for entry in state.filmstrip.entries):
            agreed = self._may_discard(f"{count} of the filmstrip's pictures has not been exported or saved")
        elif not state.unsaved:
            agreed = self._may_discard_pages()
        else:
            pages = len(state.other_pages)
            others = f" It holds only this page: the work on {pages} of the other pages is lost either way."
            detail = "Its runs and settings will be lost otherwise." + others * bool(pages)
            answer = prompts.ask(self.window, "Save this session first?", detail, "Save", "Discard")
            agreed = answer == "Discard"
            if answer == "Save":
                self.save(then=proceed)
        if agreed:
            proceed()
        return agreed

    def beside_source(self, ending: str) -> Path:
        """Return a path to suggest for something made from the open picture: its name, then `ending`."""
        source = self._state.source
        if source.path and source.path.parent.is_dir():
            return source.path.with_name(source.path.stem + ending)
        stem = "".join(c if c.isalnum() else "-" for c in source.name.split(",")[0].lower())
        return self.preferences.folder / (stem + ending)

    def file_to_load(self, title: str, kinds: prompts.Kinds, folder: Path | None = None) -> Path | None:
        """Ask for a file to load for the open picture, starting in `folder` or else beside the picture."""
        return prompts.open_path(self.window, title, folder or self.beside_source("").parent, kinds)

    def destination(self, title: str, suggested: Path | str, kinds: prompts.Kinds) -> Path | None:
        """Ask for a path that may be overwritten. A string for `suggested` is given to `beside_source`."""
        suggested = self.beside_source(suggested) if isinstance(suggested, str) else suggested
        path = prompts.save_path(self.window, title, suggested, kinds)
        return path if path and prompts.may_write(self.window, path, self._state.source.path) else None

    def _may_discard(self, what: str) -> bool:
        return bool(prompts.ask(self.window, "Discard this work?", f"The work on {what}.", "Discard"))

    def _may_discard_pages(self) -> bool:
        count = len(self._state.other_pages)
        return not count or self._may_discard(f"{count} of the other pages is in no session")

    def _may_drop_live_run(self) -> bool:
        """A provisional run is simply made again when its picture is next opened."""
        run, detail = self._state.live, "It has not finished. To keep its latest iterate, stop it first."
        if run is None or run.provisional:
            return True
        return bool(prompts.ask(self.window, f"Discard {run.name}?", detail, "Discard"))
