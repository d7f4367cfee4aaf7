"""The histogram, with the values that show as black and white and the curve between them."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui import theme
from deblur_app.gui.widgets.basics import Segments, label, push_button, row
from deblur_app.gui.widgets.numbers import NumberField
from deblur_app.workflow.session.display.contrast import Contrast, apply_curve, shown_scale
from deblur_app.workflow.session.model.state import SessionState

_CURVES = {
    "linear": ("Linear", "Values as they are."),
    "log": ("Log", "Lifts the faintest values most."),
    "asinh": (
        "Asinh",
        "Linear for faint values and logarithmic for bright ones: the usual choice for the sky.",
    ),
}
_BINS = 128


class Histogram(QWidget):
    """Counts are on a log scale. A drag moves the nearer limit; the fields beside it serve the keyboard."""

    moved = Signal(str, float)

    def __init__(self) -> None:
        super().__init__()
        self._contrast, self._span, self._held = Contrast(), (0.0, 1.0), "black"
        self.counts: Array = np.zeros(_BINS)
        self.setAccessibleName("Histogram")
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.setMinimumSize(140, 46)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def show_values(self, values: Array, usual: Contrast, contrast: Contrast) -> None:
        """Show the sorted `values` with the present `contrast`, on an axis that spans the `usual` one."""
        ends = values[[len(values) // 5000, -1 - len(values) // 5000]].tolist() if values.size else []
        self._contrast, self._span = contrast, (min([usual.black, *ends]), max([usual.white, *ends]))
        edges = np.searchsorted(values, np.linspace(*self._span, _BINS + 1)[1:], "right")
        self.counts = np.diff(edges, prepend=0)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        self._held = min(("black", "white"), key=lambda name: abs(self._x(getattr(self._contrast, name)) - x))
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        (low, high), room = self._span, self._room()
        value = low + (high - low) * min(max((event.position().x() - room.left()) / room.width(), 0), 1)
        if value < self._contrast.white if self._held == "black" else value > self._contrast.black:
            self.moved.emit(self._held, value)

    def paintEvent(self, _: QPaintEvent) -> None:
        colours, room, contrast = theme.colours(), self._room(), self._contrast
        heights = np.log1p(self.counts) / (np.log1p(self.counts.max()) or 1)
        shares = np.linspace(0, 1, 80) ** 3
        black, white = self._x(contrast.black), self._x(contrast.white)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.disabled))
            outline = self._line(np.linspace(room.left(), room.right(), _BINS), heights)
            painter.drawPolygon(QPolygonF([room.bottomLeft(), *outline, room.bottomRight()]))
            painter.setPen(QPen(QColor(colours.accent), 1.5))
            painter.drawPolyline(
                QPolygonF(self._line(black + (white - black) * shares, apply_curve(shares, contrast.curve)))
            )
            for x, fill in ((black, "black"), (white, "white")):
                painter.setBrush(QColor(fill))
                painter.drawLine(QPointF(x, 0), QPointF(x, self.height()))
                painter.drawEllipse(QPointF(x, room.center().y()), 4.5, 4.5)

    def _room(self) -> QRectF:
        return QRectF(self.rect()).adjusted(7, 2, -7, 0)

    def _x(self, value: float) -> float:
        (low, high), room = self._span, self._room()
        return room.left() + room.width() * min(max((value - low) / (high - low), -1), 2)

    def _line(self, across: Array, heights: Array) -> list[QPointF]:
        room = self._room()
        return [QPointF(x, room.bottom() - y * room.height()) for x, y in zip(across, heights, strict=True)]


class ContrastStrip(QWidget):
    """It changes the display, figures and the clipboard, but never a result. Export offers to apply it."""

    def __init__(self, state: SessionState) -> None:
        super().__init__()
        self._state, self._scale = state, 1
        self.histogram, self.curve = Histogram(), Segments(_CURVES)
        self.histogram.moved.connect(self._set)
        self.curve.chosen.connect(lambda curve: self._set("curve", curve))
        self.limits = {name: NumberField(f"Shown as {name}") for name in ("black", "white")}
        layout = row(self.histogram, self.curve, margin=(8, 4, 8, 4), spacing=8)
        for name, field in self.limits.items():
            field.setFixedWidth(field.sizeHint().width())
            field.committed.connect(lambda value, name=name: self._set(name, value / self._scale))
            field.refused.connect(state.complain)
            layout.addWidget(label(name.title()))
            layout.addWidget(field)
        self.reset = push_button("Reset", lambda: state.set_contrast(state.source.contrast))
        layout.addWidget(self.reset)
        self.setLayout(layout)
        self.hide()
        state.source_changed.connect(self._refresh)
        state.contrast_changed.connect(self._refresh)

    def _set(self, name: str, value: Any) -> None:
        contrast = replace(self._state.contrast, **{name: value})
        if contrast.black < contrast.white:
            self._state.set_contrast(contrast)
        else:
            self._state.complain("The value shown as black must be less than the one shown as white.")
            self._refresh()

    def _refresh(self) -> None:
        source, contrast = self._state.source, self._state.contrast
        self._scale = shown_scale(source.picture)
        self.histogram.show_values(source.values, source.contrast, contrast)
        self.curve.show_value(contrast.curve)
        for name, field in self.limits.items():
            field.hundred = self._scale
            field.show_value(float(f"{getattr(contrast, name) * self._scale:.5g}"))
