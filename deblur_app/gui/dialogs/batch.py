"""Restoring many files by the recipe in the controls, or each by its own."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QSpinBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.psf.models import Unknown
from deblur_app.errors import DeblurError
from deblur_app.files.export.targets import EXPORT_FORMATS, FITS, JPEG, PNG, TIFF, WEBP
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.preferences import Preferences
from deblur_app.gui.widgets.basics import Choice, boxed, column, label, push_button, row, tip
from deblur_app.workflow.restore.many.batch import Outcome, run_batch, tally, unchanged_notes
from deblur_app.workflow.restore.many.jobs import Job as FileJob
from deblur_app.workflow.restore.many.jobs import plan_batch
from deblur_app.workflow.restore.notes import without_flags
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.kinds import Kind
from deblur_app.workflow.session.jobs.queue import JobQueue
from deblur_app.workflow.session.reports.progress import Clock

_BATCH = Kind(silent=True)
_LOSSLESS = "lossless"
_BY_INPUT = {"": "As each input", _LOSSLESS: "As each input, but PNG for JPEG and WebP"}


class _Wrapping(QStyledItemDelegate):
    """A tree wraps its text, but does not make its rows tall enough for that."""

    def __init__(self, tree: QTreeWidget) -> None:
        super().__init__(tree)
        self._tree = tree
        tree.setWordWrap(True)
        tree.header().sectionResized.connect(tree.doItemsLayout)

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        metrics, size = self._tree.fontMetrics(), super().sizeHint(option, index)
        room = self._tree.columnWidth(index.column()) - metrics.height()
        text = metrics.boundingRect(0, 0, room, 0, Qt.TextFlag.TextWordWrap, index.data() or "")
        return QSize(size.width(), size.height() + max(text.height() - metrics.height(), 0))


class BatchDialog(Dialog):
    """The list holds the inputs, and then what became of each file."""

    restored = Signal(object)
    """An input whose result has been written."""

    def __init__(
        self,
        parent: QWidget,
        jobs: JobQueue,
        recipe: Recipe,
        folder: Path,
        own: Mapping[Path, Recipe],
        preferences: Preferences,
    ) -> None:
        """Choosers start in `folder`. If `own` has files, they are the inputs, each with its own recipe.

        The folder, format and quality for those are remembered in `preferences`.
        """
        super().__init__(parent, *(("Export all", "Export") if own else ("Restore many files", "Start")))
        self._recipe, self._start_in, self._own, self._clock = recipe, folder, own, Clock(0)
        self._jobs, self._preferences = jobs, preferences
        self._inputs: list[Path] = []
        self._outcomes: list[Outcome] = []
        self.files = QTreeWidget()
        self.files.setRootIsDecorated(False)
        self.files.setItemDelegateForColumn(2, _Wrapping(self.files))
        self.files.setHeaderLabels(["File", "Outcome", "Details"])
        self.files.setColumnWidth(0, 220)
        self.folder = QLineEdit(str(folder / "deblurred"))
        self.format = Choice(_BY_INPUT | {kind.suffixes[0]: kind.name for kind in EXPORT_FORMATS})
        blurs = {} if isinstance(recipe.psf, Unknown) else {"same": f"The same for all: {recipe.psf}"}
        self.blur = Choice({"each": "Find it for each image"} | blurs)
        self.quality = QSpinBox(minimum=1, maximum=100, value=preferences.export_quality)
        self.quality.setToolTip(tip("For JPEG and WebP."))
        self.overwrite = QCheckBox("Replace results that exist, instead of skipping them")
        self.progress, self.summary = QProgressBar(textVisible=False), label(role="hint", wrap=True)
        penalty = REGULARISERS[recipe.penalty].label
        self.summary.setText(f"Add images or drop them here. They get the window's settings: {penalty}.")
        form = QFormLayout()
        form.addRow("Save in", row(self.folder, push_button("Choose…", self._choose_folder)))
        for title, field in (
            ("Format", self.format),
            ("Quality", self.quality),
            ("Blur", self.blur),
            ("", self.overwrite),
        ):
            form.addRow(title, field)
        for title, named in (("Files", self.files), ("Save in", self.folder), ("Progress", self.progress)):
            named.setAccessibleName(title)
        buttons = push_button("Add files…", self._add_files), push_button("Add folder…", self._add_folder)
        adding = boxed(row(*buttons, None, push_button("Clear", self._clear)))
        self._settings = boxed(column(adding, form, spacing=10))
        if own:
            adding.hide()
            kind = preferences.text("export_all_format", _LOSSLESS)
            self.format.show_value(kind if self.format.findData(kind) >= 0 else _LOSSLESS)
            if (last := preferences.text("export_all_folder")) and (folder / last).parent.is_dir():
                self.folder.setText(str(folder / last))
            form.setRowVisible(self.blur, False)
            self.summary.setText(
                "Each picture has its own blur and settings. A blur that is unknown is found."
            )
            self.add(own)
        self.lay_out(self.files, self._settings, self.progress, self.summary)
        self.resize(720, 520)
        self.setAcceptDrops(not own)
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
        recipe, own, quality = self._recipe, self._own, self.quality.value()
        if own:
            inside = folder.is_relative_to(self._start_in)  # then the next pictures get a folder of their own
            self._preferences.update(
                export_all_folder=str(folder.relative_to(self._start_in) if inside else folder),
                export_all_format=suffix or "",
                export_quality=str(quality),
            )
        if self.blur.currentData() == "each" and not isinstance(recipe.psf, Unknown):
            recipe = recipe.replace(psf=Unknown(), sigma=None, delta=None)

        def work() -> Iterator[list[FileJob] | Outcome]:
            jobs = (
                _plan_lossless(inputs, folder) if suffix == _LOSSLESS else plan_batch(inputs, folder, suffix)
            )
            yield jobs
            for job in jobs:
                stacks = job.target.suffix.lower() in (*TIFF.suffixes, *FITS.suffixes)
                its_own = own.get(job.source, recipe)
                yield from run_batch(
                    [job], its_own, page="all" if stacks else 0, quality=quality, overwrite=overwrite
                )

        self.complain("")
        self._outcomes.clear()
        self._clock = Clock(time.monotonic())
        job = Job(
            then=self._sum_up, stream=work, each=self._record, failed=self.complain, ended=self._refresh
        )
        self._jobs.submit(_BATCH, job)
        self._refresh()

    def reject(self) -> None:
        """Stop ends the work first, so that what was done can be read."""
        if job := self._jobs.current(_BATCH):
            job.stop()
        else:
            super().reject()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasUrls() and not self._jobs.busy(_BATCH))

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(prompts.dropped_paths(event.mimeData()))

    def _record(self, item: list[FileJob] | Outcome) -> None:
        if isinstance(item, list):
            self._list([job.source for job in item])
            self.progress.setMaximum(len(item))
        elif line := self.files.topLevelItem(len(self._outcomes)):
            line.setText(1, "Unchanged" if item.unchanged else item.status.capitalize())
            line.setText(2, without_flags(item.message))
            line.setToolTip(2, tip(line.text(2)))
            self.files.scrollToItem(line)
            self._outcomes.append(replace(item, figures=None))  # each holds a whole recipe
            if item.status == "restored":
                self.restored.emit(item.job.source)
        self.progress.setValue(len(self._outcomes))
        self._clock.advance(time.monotonic())
        done, count = len(self._outcomes), self.progress.maximum()
        left = self._clock.time_left(done / count)
        self.summary.setText(f"{done} of {count} done{f', {left}' * bool(left)}…")

    def _sum_up(self, _: None) -> None:
        left = self.files.topLevelItemCount() - len(self._outcomes)
        sentences = [f"{tally(self._outcomes)}.", *unchanged_notes(self._outcomes)]
        if left:
            sentences.append(f"Stopped with {left} to go; {self.go.text()} takes up the rest.")
        self.summary.setText(" ".join(sentences))

    def _refresh(self, *_: object) -> None:
        busy = self._jobs.busy(_BATCH)
        self._settings.setEnabled(not busy)
        self.go.setEnabled(not busy)
        self.progress.setVisible(busy)
        self.buttons.button(QDialogButtonBox.StandardButton.Cancel).setText("Stop" if busy else "Close")

    def _list(self, paths: list[Path]) -> None:
        self.files.clear()
        for path in paths:
            QTreeWidgetItem(self.files, [path.name]).setToolTip(0, tip(str(path)))

    def _clear(self) -> None:
        self._inputs = []
        self.add([])

    def _add_files(self) -> None:
        self.add(prompts.open_paths(self, "Add files", self._start_in, {"Images": READABLE_SUFFIXES}))

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder", str(self._start_in)):
            self.add([Path(name)])

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Save the results in", str(self._start_in)):
            self.folder.setText(name)


def _plan_lossless(inputs: list[Path], folder: Path) -> list[FileJob]:
    """Plan PNG for JPEG and WebP inputs, so that none is compressed twice, unless names would then clash."""
    jobs, endings = plan_batch(inputs, folder), (*PNG.suffixes, *JPEG.suffixes, *WEBP.suffixes)
    sources = [job.source for job in jobs if job.target.suffix.lower() in endings]
    planned = plan_batch(sources, folder, PNG.suffixes[0]) if sources else []
    as_png = {job.source: job for job in planned if not job.conflict}
    return [as_png.get(job.source, job) for job in jobs]
