"""Storing `Edits` by the content of their picture, and the lists of pictures that were open."""

import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from deblur_app.engine.psf.models import KnownBlur
from deblur_app.errors import DeblurError
from deblur_app.files.stored import recipes
from deblur_app.files.stored.edits import Damaged, EditFiles, TooNew, content_key
from deblur_app.files.stored.migrations import migrated_recipe
from deblur_app.files.stored.recipes import Values
from deblur_app.workflow.restore.recipes.blurs import saved_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.edits import Edits, OpenPictures, Record
from deblur_app.workflow.session.model.problem import Setup

_OPEN = "open-"
_MOST_LISTS = 8


class EditStore:
    """The edits that are remembered in `folder`.

    `put` and `put_open` only queue a change, so the window's thread may call them. The rest use the disk.
    """

    def __init__(self, folder: Path) -> None:
        self._files = EditFiles(folder)
        self._changes: list[tuple[Record, Edits, Edits]] = []
        """Each record that is yet to be written, with its edits before and after a change."""
        self._lists: list[tuple[OpenPictures, float]] = []
        self._writing = threading.Lock()

    def put(self, record: Record, edits: Edits) -> None:
        """Make `edits` those of `record`. The next `flush` writes them."""
        before = Edits() if record.failed else record.edits
        record.edits = edits
        self._changes.append((record, before, edits))

    def put_open(self, pictures: OpenPictures) -> None:
        self._lists.append((pictures, time.time()))

    def flush(self) -> list[tuple[Record, str]]:
        """Write what has been put. Returns each record that was due, with the error's message or ""."""
        with self._writing:
            changes, lists = self._changes[:], self._lists[:]
            spans: dict[Record, tuple[Edits, Edits]] = {}
            for record, before, after in changes:
                spans[record] = spans.get(record, (before,))[0], after
            outcomes = [(record, self._write(record.key, *span)) for record, span in spans.items()]
            for pictures, moment in {one[0].name: one for one in lists}.values():
                self._write_list(pictures, moment)
            del self._changes[: len(changes)], self._lists[: len(lists)]
            if outcomes:
                self._files.prune()
            return outcomes

    def recall(self, path: Path) -> Record:
        """Return the record of the picture at `path`. If its edits cannot be read, it says why."""
        record = Record(content_key(path))
        with self._writing:
            try:
                stored = self._files.read(record.key)
                for earlier, before, after in self._changes[:]:
                    stored = _merged(before, after, stored) if earlier.key == record.key else stored
                record.edits = _edits(stored) if stored else record.edits
            except DeblurError as error:
                record.problem = f"The earlier edits to {path.name} could not be brought back. {error}"
        return record

    def lists(self) -> tuple[list[OpenPictures], str]:
        """Return the lists of open pictures, the latest first, and a sentence if one could not be read."""
        found, problem = [], ""
        for name in self._files.names(_OPEN):
            try:
                if values := self._files.read(name):
                    paths, current = tuple(map(Path, values["paths"])), values["current"]
                    found.append(
                        (values["time"], OpenPictures(name[len(_OPEN) :], paths, current and Path(current)))
                    )
            except DeblurError as error:
                problem = f"Some pictures that were open before could not be brought back. {error}"
                if isinstance(error, Damaged):
                    with suppress(DeblurError):
                        self._files.delete(name)
        return [pictures for _, pictures in sorted(found, key=lambda one: -one[0])], problem

    def clear(self) -> None:
        """Delete everything, and drop what has yet to be written."""
        with self._writing:
            del self._changes[:], self._lists[:]
            for name in self._files.names():
                self._files.delete(name)

    def _write(self, key: str, before: Edits, after: Edits) -> str:
        try:
            self._files.update(key, partial(_merged, before, after))
        except DeblurError as error:
            return str(error)
        return ""

    def _write_list(self, pictures: OpenPictures, moment: float) -> None:
        """A list that cannot be written holds no work, so that is not reported."""
        current = pictures.current and str(pictures.current)
        values = {"paths": list(map(str, pictures.paths)), "current": current, "time": moment}
        with suppress(DeblurError):
            self._files.update(_OPEN + pictures.name, lambda _: values)
            if len(self._files.names(_OPEN)) > _MOST_LISTS:
                for old in self.lists()[0][_MOST_LISTS:]:
                    self._files.delete(_OPEN + old.name)


def _merged(before: Edits, after: Edits, stored: Values | None) -> Values:
    """`stored` with the changes from `before` to `after`, so that those of another window stay."""
    old, new = _values(before), _values(after)
    if stored is None:
        return new
    with suppress(Damaged):
        present = _values(_edits(stored))
        merged = _changed(present, old, new)
        merged["recipe"] = _changed(present["recipe"], old["recipe"], new["recipe"])
        _edits(merged)
        return merged
    return new


def _changed(values: Values, old: Values, new: Values) -> Values:
    """`values` with those keys added, replaced or removed that differ from `old` to `new`."""
    kept = {name: value for name, value in values.items() if old.get(name) == new.get(name)}
    return kept | {name: value for name, value in new.items() if name not in old or old[name] != value}


def _values(edits: Edits) -> Values:
    return {
        "recipe_version": recipes.VERSION,
        "recipe": edits.setup.recipe.as_dict(),
        "steered": edits.setup.steered,
        "candidates": [blur.model_dump(mode="json") for blur in edits.candidates],
        "left_out": edits.left_out,
        "exported": edits.exported,
    }


def _edits(values: Values) -> Edits:
    try:
        if (version := values["recipe_version"]) <= recipes.VERSION:
            setup = Setup(
                Recipe(**migrated_recipe(values["recipe"], version)), steered=bool(values["steered"])
            )
            blurs = tuple(
                blur for blur in map(saved_blur, values["candidates"]) if isinstance(blur, KnownBlur)
            )
            return Edits(setup, blurs, bool(values["left_out"]), bool(values["exported"]))
    except (DeblurError, LookupError, TypeError):
        raise Damaged from None
    raise TooNew
