"""All the work in a window, as one file for recovery: a session, its other pages and its filmstrip."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from deblur_app.files.failures import reading
from deblur_app.files.stored import sessions
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.filmstrip import Entry, Filmstrip
from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.model.runs import Session
from deblur_app.workflow.session.storage.session_file import as_document, from_document


@dataclass(frozen=True, eq=False)
class Workspace:
    """The open session, the other pages of its file that have runs, and the filmstrip."""

    session: Session
    other_pages: dict[int, Session] = field(default_factory=dict)
    filmstrip: Filmstrip = field(default_factory=Filmstrip)

    def snapshot(self) -> "Workspace":
        """Return a copy for another thread to save. Of the filmstrip's runs, it has the unsaved ones."""
        filmstrip = Filmstrip()
        for entry in self.filmstrip.entries:
            kept = entry.session.snapshot() if entry.session and entry.unsaved_runs else None
            filmstrip.entries.append(replace(entry, session=kept))
            if entry is self.filmstrip.current:
                filmstrip.current = filmstrip.entries[-1]
        pages = {page: session.snapshot() for page, session in self.other_pages.items()}
        return Workspace(self.session.snapshot(), pages, filmstrip)


def save_workspace(path: Path, workspace: Workspace) -> None:
    """Write a snapshot atomically. The file also opens as a plain session."""
    filmstrip = workspace.filmstrip
    others = {
        "other_pages": [as_document(session) for session in workspace.other_pages.values()],
        "filmstrip": [_saved(entry) | {"open": entry is filmstrip.current} for entry in filmstrip.entries],
    }
    sessions.write_session(path, as_document(workspace.session) | others, overwrite=True)


def load_workspace(path: Path) -> Workspace:
    """Return the workspace in a file that `save_workspace` wrote, or in any session file."""
    with reading(path):
        saved, filmstrip = sessions.read_session(path), Filmstrip()
        session, pages = from_document(saved), map(from_document, saved.get("other_pages", ()))
        for one in saved.get("filmstrip", ()):
            filmstrip.entries.append(entry := _entry(one))
            if one["open"]:
                filmstrip.current, entry.setup = entry, session.setup
        return Workspace(session, {page.source.picture.page: page for page in pages}, filmstrip)


def _saved(entry: Entry) -> dict[str, Any]:
    return {
        "path": str(entry.path),
        "recipe": entry.recipe.as_dict(),
        "deblurred": entry.deblurred,
        "exported": entry.exported == entry.setup,
        "session": entry.session and as_document(entry.session),
    }


def _entry(saved: dict[str, Any]) -> Entry:
    session = from_document(saved["session"]) if saved["session"] else None
    setup = session.setup if session else Setup(Recipe(**saved["recipe"]))
    return Entry(
        Path(saved["path"]),
        setup,
        session,
        deblurred=bool(saved["deblurred"]),
        exported=setup if saved["exported"] else None,
        unsaved_runs=session is not None,
    )
