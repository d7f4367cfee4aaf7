"""A field for a number, which takes a decimal point or a decimal comma in any locale."""

import math
import re

from PySide6.QtCore import QEvent, QLocale, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QSpinBox

from deblur_app.errors import DeblurError

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_HISTORY = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
_EDITING = [getattr(QKeySequence.StandardKey, name) for name in ("Copy", "Cut", "Paste", "SelectAll")]
_STEPS = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}


def number_text(value: float, digits: int = 6) -> str:
    """Return `value` to so many significant digits, with the locale's decimal mark."""
    text = str(value) if isinstance(value, int) else f"{value:.{digits}g}"
    return text.replace(".", QLocale().decimalPoint())


def level_text(value: float) -> str:
    """Return a pixel's value to three digits, or as a whole number if that has more."""
    return number_text(round(value) if 100 <= abs(value) < 1e10 else value, 3)


def fixed_text(value: float, decimals: int) -> str:
    """Return `value` to a number of places, with the locale's decimal mark."""
    return f"{value:.{decimals}f}".replace(".", QLocale().decimalPoint()).replace("inf", "∞")


def parse_number(text: str, *, whole: bool = False, hundred: float = 1) -> float:
    """Return the number in `text`, or raise `DeblurError`.

    In a `whole` number, points and commas may group thousands. Any other may be a percentage of `hundred`.
    """
    plain = "".join(text.split()).replace("−", "-").replace(QLocale().decimalPoint(), ".")
    plain = re.sub("[.,]", "", plain) if whole and _GROUPED.fullmatch(plain) else plain.replace(",", ".")
    try:
        value = float(plain[:-1]) * hundred / 100 if plain.endswith("%") and not whole else float(plain)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (whole and not value.is_integer()):
        raise DeblurError(f"“{text[:40]}” is not a {'whole ' * whole}number.")
    return int(value) if whole else value


def commit_typing() -> None:
    """Take the number that is being typed, as a shortcut does not move the focus away from it."""
    if isinstance(field := QApplication.focusWidget(), NumberField):
        field.commit()


def _is_a_command(event: QEvent, *, typing: bool) -> bool:
    """Whether `event` offers a field a key that belongs to the window, as Ctrl+E does.

    A text field on X11 would take several such keys for itself. It keeps those of the clipboard, and Undo and
    Redo while there is `typing` to take back.
    """
    if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
        return False
    if any(map(event.matches, _HISTORY)):
        return not typing
    control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
    return control and Qt.Key.Key_A <= event.key() <= Qt.Key.Key_Z and not any(map(event.matches, _EDITING))


class SpinBox(QSpinBox):
    """It leaves the window's keys to the window."""

    def event(self, event: QEvent) -> bool:
        return not _is_a_command(event, typing=True) and super().event(event)


class NumberField(QLineEdit):
    """Enter or leaving the field commits it. With a `step`, the arrow keys do too."""

    committed = Signal(object)
    """The number, or None when an optional field is emptied."""
    refused = Signal(str)

    def __init__(self, name: str, *, whole: bool = False, optional: bool = False, step: float = 0) -> None:
        super().__init__()
        self._name, self._whole, self._optional, self._step = name, whole, optional, step or int(whole)
        self.value: float | None = None
        self.hundred = 1.0
        """What 100 % stands for."""
        self.setAccessibleName(name)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setPlaceholderText("automatic" if optional else "")
        self.editingFinished.connect(self.commit)

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance("0" * 10), super().sizeHint().height())

    def show_value(self, value: float | None) -> None:
        """What is being typed stays, unless the value has changed beneath it."""
        if value != self.value or not self.isModified():
            self.value = value
            self.setText("" if value is None else number_text(value))

    def commit(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            empty = self._optional and not self.text().strip()
            value = None if empty else parse_number(self.text(), whole=self._whole, hundred=self.hundred)
        except DeblurError as error:
            self.show_value(self.value)
            self.refused.emit(f"{self._name}: {error}")
        else:
            self.show_value(value)
            self.committed.emit(value)

    def event(self, event: QEvent) -> bool:
        """With nothing typed to take back, Undo and Redo are left to the window."""
        if _is_a_command(event, typing=self.isModified()):
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        direction = _STEPS.get(Qt.Key(event.key()))
        if direction and self._step:
            self.commit()
            if self.value is not None:
                self.show_value(round(self.value + direction * self._step, 9))
                self.committed.emit(self.value)
        else:
            super().keyPressEvent(event)
