"""Restoring many files by the recipe in the controls."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.psf.models import Unknown
from deblur_app.errors import DeblurError
from deblur_app.files.export_formats import EXPORT_FORMATS
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.widgets.basics import Choice, boxed, column, label, push_button, row, tip
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.batch import Job, Outcome, plan_batch, run_batch
from deblur_app.workflow.restore.recipe import Recipe


class BatchDialog(Dialog):
    """The list holds the inputs, and then what became of each file."""

    def __init__(self, parent: QWidget, recipe: Recipe, folder: Path) -> None:
        super().__init__(parent, "Restore many files", "Start")
        self._recipe, self._start_in = recipe, folder
        self._inputs: list[Path] = []
        self._counts: Counter[str] = Counter()
        self.files = QTreeWidget()
        self.files.setRootIsDecorated(False)
        self.files.setUniformRowHeights(True)
        self.files.setHeaderLabels(["File", "Outcome", "Details"])
        self.files.setColumnWidth(0, 220)
        self.folder = QLineEdit(str(folder / "deblurred"))
        self.format = Choice({"": "As each input"} | {kind.suffixes[0]: kind.name for kind in EXPORT_FORMATS})
        blurs = {} if isinstance(recipe.psf, Unknown) else {"same": f"The same for all: {recipe.psf}"}
        self.blur = Choice(blurs | {"each": "Estimate it for each image"})
        self.overwrite = QCheckBox("Replace results that exist, instead of skipping them")
        self.progress, self.summary = QProgressBar(textVisible=False), label(role="hint", wrap=True)
        penalty = REGULARISERS[recipe.penalty].label
        self.summary.setText(f"Add images or drop them here. They get the window's settings: {penalty}.")
        form = QFormLayout()
        form.addRow("Save in", row(self.folder, push_button("Choose…", self._choose_folder)))
        for title, field in (("Format", self.format), ("Blur", self.blur), ("", self.overwrite)):
            form.addRow(title, field)
        adding = push_button("Add files…", self._add_files), push_button("Add folder…", self._add_folder)
        self._settings = boxed(
            column(row(*adding, None, push_button("Clear", self._clear)), form, spacing=10)
        )
        self.lay_out(self.files, self._settings, self.progress, self.summary)
        self.resize(720, 520)
        self.setAcceptDrops(True)
        self.worker = Worker(self)
        self.worker.produced.connect(self._record)
        self.worker.finished.connect(self._sum_up)
        self.worker.failed.connect(self.complain)
        self.worker.state_changed.connect(self._refresh)
        self._refresh()

    def add(self, paths: Iterable[Path]) -> None:
        self._inputs = list(dict.fromkeys([*self._inputs, *paths]))
        self._list(self._inputs)
        self.complain("")

    def confirm(self) -> None:
        if not self.folder.text().strip():
            raise DeblurError("Choose a folder for the results.")
        inputs, folder = list(self._inputs), self._start_in / self.folder.text().strip()
        suffix, overwrite = self.format.currentData() or None, self.overwrite.isChecked()
        recipe = self._recipe
        if self.blur.currentData() == "each":
            request = recipe.psf.replace(region=None) if isinstance(recipe.psf, Unknown) else Unknown()
            recipe = recipe.replace(psf=request)

        def work() -> Iterator[list[Job] | Outcome]:
            jobs = plan_batch(inputs, folder, suffix)
            yield jobs
            yield from run_batch(jobs, recipe, overwrite=overwrite)

        self.complain("")
        self._counts.clear()
        self.worker.start(work)

    def reject(self) -> None:
        """Cancel ends the work first, so that what was done can be read."""
        if self.worker.busy:
            self.worker.stop()
        else:
            super().reject()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasUrls() and not self.worker.busy)

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())

    def _record(self, item: list[Job] | Outcome) -> None:
        if isinstance(item, list):
            self._list([job.source for job in item])
            self.progress.setMaximum(len(item))
        elif line := self.files.topLevelItem(self._counts.total()):
            line.setText(1, item.status.capitalize())
            line.setText(2, item.message)
            line.setToolTip(2, tip(item.message))
            self.files.scrollToItem(line)
            self._counts[item.status] += 1
        self.progress.setValue(self._counts.total())
        self.summary.setText(f"{self._counts.total()} of {self.progress.maximum()} done…")

    def _sum_up(self) -> None:
        left = self.files.topLevelItemCount() - self._counts.total()
        counts = ", ".join(f"{self._counts[status]} {status}" for status in ("restored", "skipped", "failed"))
        self.summary.setText(
            f"{counts}." + f" Cancelled with {left} to go; Start takes up the rest." * bool(left)
        )

    def _refresh(self) -> None:
        busy = self.worker.busy
        self._settings.setEnabled(not busy)
        self.go.setEnabled(not busy)
        self.progress.setVisible(busy)
        self.buttons.button(QDialogButtonBox.StandardButton.Cancel).setText("Cancel" if busy else "Close")

    def _list(self, paths: list[Path]) -> None:
        self.files.clear()
        for path in paths:
            QTreeWidgetItem(self.files, [path.name]).setToolTip(0, tip(str(path)))

    def _clear(self) -> None:
        self._inputs = []
        self.add([])

    def _add_files(self) -> None:
        kinds = prompts.filters({"Images": READABLE_SUFFIXES}, with_all=True)
        self.add(map(Path, QFileDialog.getOpenFileNames(self, "Add files", str(self._start_in), kinds)[0]))

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder", str(self._start_in)):
            self.add([Path(name)])

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Save the results in", str(self._start_in)):
            self.folder.setText(name)
