"""Labels, buttons and layouts in the window's style. Text is always plain."""

import html
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QMetaMethod, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QAction, QIcon, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QStyle,
    QStyleOptionToolButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from deblur_app.gui.widgets.icons import icon

Part = QWidget | QLayout | None
"""Something in a row or a column. None is the place that takes up spare room."""
Margin = int | tuple[int, int, int, int]
"""The same all round, or left, top, right and bottom."""


def tip(text: str) -> str:
    """Return the markup for a tooltip that wraps, and shows `text` as it is."""
    return f"<p>{html.escape(text)}</p>".replace("\n", "<br>") if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a label that never takes `text` for markup. `role` names one of the theme's styles."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    return widget


def set_role(widget: QWidget, role: str) -> None:
    """Change which of the theme's styles a widget has."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)
        widget.update()


def rule(role: str = "rule") -> QFrame:
    """Return a horizontal line or, as an "edge", a vertical one."""
    line = QFrame()
    line.setProperty("role", role)
    return line


def style_button(button: QPushButton, role: str, picture: str) -> None:
    """Give one of the large buttons the theme's style `role` and the icon named `picture`."""
    set_role(button, role)
    button.setIconSize(QSize(20, 16))
    button.setIcon(icon(picture, "" if role == "second" else "white", gap=0.25))


def push_button(text: str, clicked: Callable[[], object]) -> QPushButton:
    """Return a button that calls `clicked` with no arguments."""
    button = QPushButton(text, autoDefault=False)
    button.clicked.connect(lambda: clicked())
    return button


class _ToolButton(QToolButton):
    """Qt crowds an icon and its text together at the left. This centres them, with a gap."""

    def sizeHint(self) -> QSize:
        if not self._has_both():
            return super().sizeHint()
        return QSize(
            self._content_width() + 18, max(super().sizeHint().height(), self.fontMetrics().height() + 10)
        )

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._has_both():
            super().paintEvent(event)
            return
        option: Any = QStyleOptionToolButton()
        self.initStyleOption(option)
        option.text, option.icon = "", QIcon()
        left, side = (self.width() - self._content_width()) // 2, self.iconSize().width()
        mode = QIcon.Mode.Normal if self.isEnabled() else QIcon.Mode.Disabled
        with QPainter(self) as painter:
            self.style().drawComplexControl(QStyle.ComplexControl.CC_ToolButton, option, painter, self)
            self.icon().paint(painter, left, (self.height() - side) // 2, side, side, mode=mode)
            painter.setPen(self.palette().buttonText().color())
            painter.drawText(
                self.rect().adjusted(left + side + 6, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, self.text()
            )

    def _has_both(self) -> bool:
        return self.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonTextBesideIcon

    def _content_width(self) -> int:
        return self.iconSize().width() + 6 + self.fontMetrics().horizontalAdvance(self.text())


def tool_button(
    action: QAction | None, role: str = "segment", *, wide: bool = False, text: bool = True
) -> QToolButton:
    """Return a button for `action`, with its icon and, given `text`, its short text. `wide` ones stretch."""
    button = _ToolButton()
    if action:
        button.setDefaultAction(action)
        button.setAccessibleName(action.text().replace("&", "").rstrip("…"))
        if text and not action.icon().isNull():
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setProperty("role", role)
    if wide:
        button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return button


def menu_button(text: str, menu: QMenu, *, wide: bool = True) -> QToolButton:
    """Return a button that opens `menu`."""
    button = tool_button(None, wide=wide)
    button.setText(f"{text} ▾")
    button.setAccessibleName(text)
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def row(*parts: Part, margin: Margin = 0, spacing: int = 6) -> QHBoxLayout:
    """Return a layout with `parts` from left to right."""
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: Margin = 0, spacing: int = 6) -> QVBoxLayout:
    """Return a layout with `parts` from top to bottom."""
    return _filled(QVBoxLayout(), parts, margin, spacing)


def boxed(layout: QLayout) -> QWidget:
    """Return a plain widget that holds `layout`, so that its parts can be hidden together."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scroller(layout: QLayout) -> QScrollArea:
    """Return an area that holds `layout`, and scrolls when the window is too low for it."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(boxed(layout))
    return area


def _filled(layout: Any, parts: tuple[Part, ...], margin: Margin, spacing: int) -> Any:
    layout.setContentsMargins(*(margin,) * 4 if isinstance(margin, int) else margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        else:
            (layout.addWidget if isinstance(part, QWidget) else layout.addLayout)(part)
    return layout


class ElidedLabel(QLabel):
    """One line that never widens its window. Its tooltip has the whole text."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))
        self.setToolTip(tip(text))

    def sizeHint(self) -> QSize:
        return QSize(20, self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, _: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Segments(QWidget):
    """A row of buttons of which one is down. `choices` maps each value to its text and tooltip."""

    chosen = Signal(str)

    def __init__(
        self, choices: Mapping[str, tuple[str, str]], *, wide: bool = False, role: str = "flat"
    ) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        for value, (text, explanation) in choices.items():
            button = self.buttons[value] = tool_button(None, "segment" if wide else role)
            button.setText(text)
            button.setAccessibleName(text)
            button.setToolTip(tip(explanation))
            button.setCheckable(True)
            if wide:
                button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _=False, value=value: self._choose(value))
        self.setLayout(row(*self.buttons.values(), spacing=2))
        self.show_value(next(iter(choices)))

    @property
    def value(self) -> str:
        return next(value for value, button in self.buttons.items() if button.isChecked())

    def show_value(self, value: str) -> None:
        """Put the button for `value` down. A button group would take the others out of the Tab order."""
        for own, button in self.buttons.items():
            button.setChecked(own == value)

    def _choose(self, value: str) -> None:
        self.show_value(value)
        self.chosen.emit(value)


class Choice(QComboBox):
    """A drop-down list of values, which the wheel scrolls past."""

    chosen = Signal(object)

    def __init__(self, choices: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(choices or {})
        self.activated.connect(lambda _: self.chosen.emit(self.currentData()))

    def offer(self, choices: Mapping[Any, str]) -> None:
        self.clear()
        for value, text in choices.items():
            self.addItem(text, value)

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(next((i for i in range(self.count()) if self.itemData(i) == value), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    """A horizontal slider whose `moved` signal comes from the user alone."""

    moved = Signal(int)
    reset = Signal()
    """It was double-clicked."""

    def __init__(self, name: str, low: int, high: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(low, high)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._drag = object()
        self.sliderPressed.connect(lambda: setattr(self, "_drag", object()))
        self.valueChanged.connect(self.moved)

    @property
    def gesture(self) -> object:
        """The same object throughout one drag, and None outside one."""
        return self._drag if self.isSliderDown() else None

    def show_value(self, value: int, high: int | None = None) -> None:
        with QSignalBlocker(self):
            self.setMaximum(self.maximum() if high is None else high)
            if not self.isSliderDown():
                self.setValue(value)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.property("role") == "centred":
            with QPainter(self) as painter:
                middle = self.rect().center()
                painter.fillRect(middle.x(), middle.y() - 5, 2, 12, self.palette().placeholderText())
        super().paintEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.isSignalConnected(QMetaMethod.fromSignal(self.reset)):
            self.reset.emit()
        else:
            super().mouseDoubleClickEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
