"""Choosing where and how to export an image, knowing what the format will lose."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from deblur_app.errors import DeblurError
from deblur_app.files.export.targets import EXPORT_FORMATS, PNG, TIFF, ExportFormat, format_for
from deblur_app.files.export.writing import check_writable, losses
from deblur_app.files.picture import Picture
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.preferences import Preferences
from deblur_app.gui.widgets.basics import Choice, ElidedLabel, label, push_button, row, tip
from deblur_app.workflow.restore.export import usual_depth
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.kinds import Kind
from deblur_app.workflow.session.jobs.queue import JobQueue

_ASSESSMENT = Kind(silent=True)
_WITH_CONTRAST = "The contrast changes the values, so no settings are stored in the file."
_WITHOUT_CONTRAST = "The contrast that is on screen is not applied."
_DEPTHS = {"8": "8 bits", "16": "16 bits", "float": "Floating point"}
_FORMATS = {suffix: kind for kind in EXPORT_FORMATS for suffix in kind.suffixes}


class ExportDialog(Dialog):
    """The file's extension and the format list follow each other."""

    chosen = Signal(object, str, int)
    """The path, which may be overwritten; the depth, or "" for the picture's own; and the quality."""

    def __init__(
        self,
        parent: QWidget,
        jobs: JobQueue,
        subject: str,
        picture: Picture,
        stem: Path,
        original: Path | None,
        notes: list[str],
        used: Recipe | None,
        preferences: Preferences | None = None,
        contrasted: Callable[[], Picture] | None = None,
    ) -> None:
        """`subject` names `picture` in the heading, and `stem` is the suggested path without an extension.

        `original` is the opened file, `notes` are shown with the losses, and `used` made the picture.
        The folder, format and quality start from those in `preferences`, if given, and are remembered there.
        `contrasted` gives the picture with the contrast on screen, if that differs from the picture's own.
        """
        super().__init__(parent, "Export image", "Export")
        self._picture, self._original, self._notes, self._folder = picture, original, notes, stem.parent
        self._used, self._jobs = used, jobs
        self.finished.connect(lambda: jobs.cancel(_ASSESSMENT))
        self._preferences, self._contrasted, self._usual = (
            preferences,
            contrasted,
            _usual_suffix(picture, original),
        )
        folder, suffix = (
            preferences.text(f"export_{key}") if preferences else "" for key in ("folder", "format")
        )
        stem = Path(folder, stem.name) if folder and os.path.isdir(folder) else stem  # noqa: PTH112 (it never raises)
        self.path = QLineEdit(str(stem) + (suffix if suffix in _FORMATS else self._usual))
        self.contrast = QCheckBox("Apply the contrast that is on screen")
        self.contrast.toggled.connect(self._assess)
        self.path.setAccessibleName("File")
        self.path.textEdited.connect(self._follow_path)
        self.format, self.bits = Choice({kind.suffixes[0]: kind.name for kind in EXPORT_FORMATS}), Choice()
        self.format.chosen.connect(self._follow_format)
        self.bits.chosen.connect(self._assess)
        self.quality = QSpinBox(
            minimum=1, maximum=100, value=preferences.export_quality if preferences else 95
        )
        self.quality.setToolTip(tip("At 100, WebP is lossless."))
        self.quality.valueChanged.connect(self._assess)
        self.losses = label(role="hint", wrap=True)
        self.losses.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.losses.setAlignment(Qt.AlignmentFlag.AlignTop)
        heading, self._form = ElidedLabel("heading"), QFormLayout()
        heading.setText(f"Export {subject}")
        self._form.addRow("File", row(self.path, push_button("Choose…", self._browse)))
        for title, field in (("Format", self.format), ("Depth", self.bits), ("Quality", self.quality)):
            self._form.addRow(title, field)
        self._form.addRow("", self.contrast)
        self._form.setRowVisible(self.contrast, contrasted is not None)
        self.lay_out(heading, self._form, self.losses, None)
        self.setMinimumWidth(560)
        self._follow_path()

    def confirm(self) -> None:
        path = self._target()
        if path is None:
            raise DeblurError("Give the file a name.")
        check_writable(path, overwrite=True)
        if prompts.may_write(self, path, self._original):
            self._remember(path)
            self.chosen.emit(path, self.bits.currentData(), self.quality.value())
            self.accept()

    def _remember(self, path: Path) -> None:
        """The suggested folder and format are not choices, so the next picture gets its own suggestions."""
        if self._preferences:
            self._preferences.update(
                export_folder="" if path.parent == self._folder else str(path.parent),
                export_format="" if path.suffix == self._usual else path.suffix.lower(),
                export_quality=str(self.quality.value()),
            )

    def _kind(self) -> ExportFormat:
        return format_for(self.format.currentData())

    def _target(self) -> Path | None:
        text = self.path.text().strip()
        if not Path(text).name:
            return None
        path = self._folder / os.path.expanduser(text)  # noqa: PTH111 (it leaves an unknown ~name alone)
        return (
            path if path.suffix.lower() in _FORMATS else path.with_name(path.name + self._kind().suffixes[0])
        )

    def _browse(self) -> None:
        kinds = {kind.name: kind.suffixes for kind in (self._kind(), *EXPORT_FORMATS)}
        if path := prompts.save_path(self, "Export image", self._target() or self._folder, kinds):
            self.path.setText(str(path))
            self._follow_path()

    def _follow_format(self, suffix: str) -> None:
        if path := self._target():
            self.path.setText(str(path.with_suffix(suffix)))
        self._follow_path()

    def _follow_path(self) -> None:
        if kind := _FORMATS.get(Path(self.path.text().strip()).suffix.lower()):
            self.format.show_value(kind.suffixes[0])
        kind, before = self._kind(), self.bits.currentData()
        own = "As the input" if self._picture.depth in kind.depths else "Nearest to the input"
        usual = usual_depth(self._used, kind.suffixes[0])
        first = {} if usual else {"": f"{own} ({_DEPTHS[self._picture.depth].lower()})"}
        self.bits.offer(first | {depth: _DEPTHS[depth] for depth in kind.depths})
        self.bits.show_value(before if before in kind.depths else usual or "")
        self._form.setRowVisible(self.quality, kind.lossy)
        self._assess()

    def _assess(self) -> None:
        kind, picture = self._kind(), self._picture
        depth: Any = self.bits.currentData() or None
        compressed = kind.lossy and not (kind.name == "WebP" and self.quality.value() == 100)
        notes = [*self._notes, *[f"{kind.name} compression discards some fine detail."] * compressed]
        contrasted = self._contrasted if self.contrast.isChecked() else None
        if self._contrasted:
            notes.append(_WITH_CONTRAST if contrasted else _WITHOUT_CONTRAST)
        self.complain("")
        self.losses.setText("Checking what this format holds…")
        job = Job(
            lambda: notes + losses(contrasted() if contrasted else picture, kind.suffixes[0], depth),
            self._tell,
            failed=self.complain,
        )
        self._jobs.submit(_ASSESSMENT, job)

    def _tell(self, notes: list[str]) -> None:
        self.losses.setText("\n".join(notes) or "This format holds everything that the input has.")


def _usual_suffix(picture: Picture, original: Path | None) -> str:
    """The input's own format, unless that cannot be written or would compress the picture again."""
    kind = _FORMATS.get(original.suffix.lower()) if original else None
    if kind is None or kind.lossy or picture.depth not in kind.depths:
        kind = TIFF if picture.depth == "float" else PNG
    return kind.suffixes[0]
