"""Questions and file choosers."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

Kinds = Mapping[str, Iterable[str]]
"""The names of kinds of file, with their extensions."""


def ask(parent: QWidget, question: str, detail: str, *answers: str, safe: str = "Cancel") -> str | None:
    """Return the answer that the user picks, or None for the `safe` one, which Escape also picks.

    Enter picks the first answer if there are several, and else the safe one.
    """
    box = QMessageBox(QMessageBox.Icon.Question, "Deblur", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")
    roles = (QMessageBox.ButtonRole.AcceptRole, QMessageBox.ButtonRole.DestructiveRole)
    buttons = [box.addButton(answer, role) for answer, role in zip(answers, roles, strict=False)]
    escape = box.addButton(safe, QMessageBox.ButtonRole.RejectRole)
    box.setEscapeButton(escape)
    box.setDefaultButton(buttons[0] if len(buttons) > 1 else escape)
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return next((answer for answer, button in zip(answers, buttons, strict=True) if button is clicked), None)


def open_path(parent: QWidget, title: str, folder: Path, kinds: Kinds) -> Path | None:
    """Ask for one existing file, starting in `folder`. Returns None if the user cancels."""
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), _filters(kinds, with_all=True))
    return Path(name) if name else None


def open_paths(parent: QWidget, title: str, folder: Path, kinds: Kinds) -> list[Path]:
    """Ask for any number of existing files, starting in `folder`."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder), _filters(kinds, with_all=True))
    return [Path(name) for name in names]


def save_path(parent: QWidget, title: str, suggested: Path, kinds: Kinds) -> Path | None:
    """Ask for a path to write, and return it with one of the extensions. Ask `may_write` before writing."""
    name, chosen = QFileDialog.getSaveFileName(
        parent, title, str(suggested), _filters(kinds), options=QFileDialog.Option.DontConfirmOverwrite
    )
    if not name or any(Path(name).suffix.lower() in suffixes for suffixes in kinds.values()):
        return Path(name) if name else None
    kind = next((kind for kind in kinds if chosen.startswith(f"{kind} (")), next(iter(kinds)))
    return Path(name + next(iter(kinds[kind])))


def dropped_paths(data: QMimeData) -> list[Path]:
    """Return the local files and folders in what is dropped or pasted."""
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def may_write(parent: QWidget, path: Path, original: Path | None) -> bool:
    """Whether `path` is free, or the user agrees to replace it. The `original` gets a sterner question."""
    try:
        if not path.is_file():
            return True
        is_original = original is not None and original.exists() and path.samefile(original)
    except OSError:
        return True  # the write will fail, and say why
    if is_original:
        detail = "is the image that you opened. Once it is replaced, it cannot be brought back."
        return bool(ask(parent, "Replace your original?", f"“{path.name}” {detail}", "Replace the original"))
    return bool(ask(parent, f"Replace “{path.name}”?", "A file of that name exists already.", "Replace"))


def _filters(kinds: Kinds, *, with_all: bool = False) -> str:
    """Qt's spelling of `kinds`."""
    lines = [f"{kind} ({' '.join('*' + suffix for suffix in suffixes)})" for kind, suffixes in kinds.items()]
    return ";;".join(lines + ["All files (*)"] * with_all)
