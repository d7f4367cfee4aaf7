"""Several pictures that are open together. Only those seen last keep their pixels in memory."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.edits import Edits, Record
from deblur_app.workflow.session.model.history import History
from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.model.runs import RunList, Session

if TYPE_CHECKING:  # it loads numba, which the window does not wait for
    from deblur_app.workflow.restore.result import Result


@dataclass(eq=False)
class Entry:
    """One picture of the filmstrip, with its settings and what has become of it."""

    path: Path
    setup: Setup = field(default_factory=Setup.blank)
    session: Session | None = None
    """Its pixels and runs, kept while another picture is open."""
    deblurred: bool = False
    """Whether Deblur was pressed for it, so that it is to show its result."""
    candidates: list[KnownBlur] = field(default_factory=list)
    thumbnail: Array | None = None
    """8-bit samples."""
    failure: str = ""
    """Why it could not be read or estimated."""
    exported: Setup | None = None
    """The settings with which it was last exported."""
    saved: Setup | None = None
    """The settings that the session file `saved_in` holds for it."""
    saved_in: Path | None = None
    unsaved_runs: bool = False
    """Whether `session` has runs from Lab that no file holds."""
    modified: bool = False
    """Whether it had unsaved changes of any kind when it was set aside."""
    history: History | None = None
    record: Record | None = None
    """Its place in the store of edits, once that has been looked up."""
    left_out: bool = False
    """Whether Export all passes it over."""

    @property
    def edits(self) -> Edits:
        return Edits(self.setup, tuple(self.candidates), self.left_out, self.exported == self.setup)

    @property
    def is_sharp(self) -> bool | None:
        """Whether the estimate took the picture to be sharp, or None while its blur is not known."""
        blur = self.candidates[0] if self.candidates else self.setup.blur
        return None if blur is None else blur.verdict == "sharp"

    def take_up(self, record: Record) -> None:
        """Adopt `record`, unless it has one, and the edits in it, unless it has been edited already."""
        if self.record is None:
            self.record, edits = record, record.edits
            self.left_out |= edits.left_out
            if self.setup == Setup.blank():
                self.setup, self.candidates = edits.setup, list(edits.candidates)
                self.deblurred |= edits.setup.blur is not None
                self.exported = edits.setup if edits.exported else self.exported

    def change(self, setup: Setup) -> None:
        """Give a picture that is not open other settings, which Undo takes back once it is open."""
        self.history = self.history or History(self.setup, RunList())
        self.setup = setup

    def start_again(self) -> None:
        """Take a picture that is not open back to the automatic settings. Runs from Lab stay."""
        self.change(Setup.blank())
        self.candidates, self.deblurred = [], False
        if self.session and not self.session.runs.has_kept:
            self.session = None

    def result_among(self, runs: RunList) -> "Result | None":
        """Return the whole result of its settings, if one of `runs` has it."""
        ended = (run for run in runs if run.result and run.result.stop_reason != "stopped")
        return next((run.result for run in ended if run.follows(run.problem, self.setup)), None)

    @property
    def recipe(self) -> Recipe:
        return self.setup.simulating(False).recipe

    @property
    def pending(self) -> bool:
        """Whether it holds work that no file does."""
        safe = self.exported, self.saved, Setup.blank()
        remembered = self.record is not None and self.record.holds(self.setup)
        return self.unsaved_runs or not (self.failure or remembered or self.setup in safe)


class Filmstrip:
    """An entry for each of `paths`. Those that are not open keep their pixels within `budget` bytes."""

    def __init__(self, paths: Iterable[Path] = (), budget: int = 1 << 30) -> None:
        self.entries = [Entry(path) for path in dict.fromkeys(path.absolute() for path in paths)]
        self.current: Entry | None = None
        self.selected: list[Entry] = []
        self.name = f"{zlib.crc32(ascii([str(entry.path) for entry in self.entries]).encode()):08x}"
        """What it is remembered under. It stays when pictures are removed or sorted."""
        self._budget = budget
        self._set_aside: list[Entry] = []

    @property
    def without_blur(self) -> list[Entry]:
        """The pictures, other than the open one, whose blur has yet to be found."""
        others = (entry for entry in self.entries if entry is not self.current)
        return [entry for entry in others if not entry.failure and entry.setup.blur is None]

    def remove(self, entries: Iterable[Entry]) -> None:
        """Take `entries` out, apart from the open one. Their files and their remembered edits stay."""
        gone = set(entries) - {self.current}
        self.entries, self.selected, self._set_aside = (
            [entry for entry in some if entry not in gone]
            for some in (self.entries, self.selected, self._set_aside)
        )

    def sort(self) -> None:
        """Put the blurred pictures first, then the sharp ones, and last those of which nothing is known."""
        self.entries = sorted(self.entries, key=lambda entry: (entry.is_sharp is None, bool(entry.is_sharp)))

    def note_saved(self, entry: Entry, setup: Setup, path: Path) -> None:
        """Note that the session file `path` holds `entry` with `setup`, and no longer any other picture."""
        for other in self.entries:
            if other.saved_in == path:
                other.saved = other.saved_in = None
        entry.saved, entry.saved_in = setup, path

    def set_aside(
        self, entry: Entry, session: Session, history: History | None = None, *, unsaved: bool = False
    ) -> None:
        """Keep the work on `entry` while another picture is open.

        Over the budget, the oldest sessions are dropped, provided that their settings alone make them again.
        """
        entry.session, entry.setup = session, session.setup
        entry.history, entry.modified = history, unsaved
        if history:
            history.carry_to(session.runs)
        entry.unsaved_runs = unsaved and session.runs.has_kept
        self._set_aside = [*(one for one in self._set_aside if one is not entry and one.session), entry]
        for one in self._set_aside:
            spent = sum(map(_size, self._set_aside))
            if spent > self._budget and one.session and not one.session.runs.has_kept:
                one.session = None
                if one.history:
                    one.history.forget_runs()


def pictures_in(paths: Iterable[Path]) -> list[Path]:
    """Return the files among `paths`, and the images in the folders among them."""
    found: list[Path] = []
    for path in paths:
        try:
            inside = sorted(path.iterdir()) if path.is_dir() else None
        except OSError as error:
            raise DeblurError(f"Cannot list the folder {path}: {error.strerror}.") from None
        images = (
            one for one in inside or () if one.suffix.lower() in READABLE_SUFFIXES and one.name[0] != "."
        )
        found += [path] if inside is None else images
    if not found:
        raise DeblurError("That folder holds no images. Choose another.")
    return found


def _size(entry: Entry) -> int:
    session, deleted = entry.session, entry.history.size if entry.history else 0
    return session.source.picture.pixels.nbytes * (1 + len(session.runs)) + deleted if session else 0
