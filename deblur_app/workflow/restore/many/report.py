"""The report of a batch, which a run that resumes the batch brings up to date."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from os.path import realpath
from pathlib import Path
from typing import Any

from deblur_app.files.atomic import check_destination
from deblur_app.workflow.restore.export import export_report
from deblur_app.workflow.restore.many.batch import Outcome


class BatchReport:
    """The report at `path` of a batch into `folder`. It raises a `DeblurError` now if it cannot be written.

    An earlier report on the same folder is continued. Any other file is replaced only with `overwrite`.
    """

    def __init__(self, path: Path, folder: Path, *, overwrite: bool) -> None:
        self._path, self._files = path, {} if overwrite else _earlier(path, folder)
        self._overwrite = overwrite or bool(self._files)
        check_destination(path, self._overwrite)

    def write(self, outcomes: Iterable[Outcome], notes: Sequence[str]) -> None:
        """Write the `outcomes`. A skipped file keeps the figures of the run that restored it."""
        for outcome in outcomes:
            entry, name = outcome.report(), realpath(outcome.job.source)
            if "notes" in entry:
                entry["notes"] = [*notes, *entry["notes"]]
            self._files[name] = self._files.get(name, {}) | entry if outcome.status == "skipped" else entry
        report = {"notes": list(notes), "files": list(self._files.values())}
        export_report(self._path, report, overwrite=self._overwrite)


def _earlier(path: Path, folder: Path) -> dict[str, dict[str, Any]]:
    """Return the entries of the report at `path` by their input, or none unless it is about `folder`."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        files = json.loads(path.read_bytes())["files"] if path.is_file() else []
        if all(
            realpath(Path(file["output"]).parent) == realpath(folder) and file["status"] for file in files
        ):
            return {realpath(file["input"]): file for file in files}
    return {}
