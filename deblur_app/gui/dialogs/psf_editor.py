"""Drawing a PSF, or touching one up."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeySequence, QMouseEvent, QPainter, QPaintEvent, QShortcut
from PySide6.QtWidgets import QCheckBox, QPushButton, QSpinBox, QWidget

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.widgets.basics import Segments, Slider, column, label, push_button, row, tip
from deblur_app.gui.widgets.images import kernel_image
from deblur_app.workflow.session import drawing
from deblur_app.workflow.session.undo import Undoable

_TOOLS = {
    "path": ("Shake path", "Trace the camera's movement. Where you go slowly, more light gathers."),
    "brush": ("Brush", "Paint weights. The right button erases."),
    "eraser": ("Eraser", "Remove weights."),
}
_USUAL_SIZE = 31


class Pad(QWidget):
    """The square of weights, with the brightest at 1."""

    changed = Signal()

    def __init__(self, weights: Array) -> None:
        super().__init__()
        self.history = Undoable(weights, depth=50)
        self.tool, self.brush_width, self.strength = "path", 1.5, 1.0
        self._points: list[drawing.Point] = []
        self._before, self._cover = weights, np.zeros_like(weights)
        self.setMinimumSize(400, 400)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("PSF drawing")
        self.changed.connect(self.update)

    @property
    def weights(self) -> Array:
        return self.history.value

    def put(self, weights: Array, gesture: object = None) -> None:
        self.history.set(weights, gesture)
        self.changed.emit()

    def paintEvent(self, _: QPaintEvent) -> None:
        square, size = self._square(), len(self.weights)
        cell = square.width() / size
        with QPainter(self) as painter:
            painter.drawImage(square, kernel_image(self.weights))
            painter.translate(square.topLeft())
            painter.setPen(QColor(128, 128, 128, 45))
            for line in range(1, size) if cell >= 6 else ():
                painter.drawLine(QPointF(line * cell, 0), QPointF(line * cell, square.height()))
                painter.drawLine(QPointF(0, line * cell), QPointF(square.width(), line * cell))
            painter.setPen(QColor("#ffb43c"))
            painter.drawRect(QRectF(size // 2 * cell, size // 2 * cell, cell, cell))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._points, self._before, self._cover = [], self.weights, np.zeros_like(self.weights)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        size, square = len(self._before), self._square()
        place = (event.position() - square.topLeft()) * (size / square.width())
        self._points.append((min(max(place.y() - 0.5, 0), size - 1), min(max(place.x() - 0.5, 0), size - 1)))
        start, end = self._points[-2:][0], self._points[-1]
        erasing = self.tool == "eraser" or bool(event.buttons() & Qt.MouseButton.RightButton)
        if self.tool == "path" and not erasing:
            self._cover = self._cover + drawing.trace(size, start, end)
            cover = self._cover / self._cover.max()
        else:
            cover = self._cover = np.maximum(self._cover, drawing.stroke(size, start, end, self.brush_width))
        painted = np.where(cover > 0, np.maximum(self._before, self.strength * cover), self._before)
        self.put(self._before * (1 - cover) if erasing else painted, self._points)

    def _square(self) -> QRectF:
        side = min(self.width(), self.height())
        return QRectF((self.width() - side) // 2, (self.height() - side) // 2, side, side)


class PsfEditor(Dialog):
    """It opens with the current PSF if that is free-form, and else blank, with the model a click away."""

    chosen = Signal(object)

    def __init__(self, parent: QWidget, kernel: Array | None, shape: tuple[int, ...], *, blank: bool) -> None:
        super().__init__(parent, "Draw the blur", "Use this PSF")
        self._kernel, self._shape = kernel, shape
        self.pad = Pad(np.zeros((_USUAL_SIZE, _USUAL_SIZE)) if blank or kernel is None else _squared(kernel))
        self.tools, self._help = Segments(_TOOLS, wide=True), label(role="hint", wrap=True)
        self.tools.chosen.connect(self._use_tool)
        self._help.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.brush_width, self.strength = Slider("Brush width", 2, 24), Slider("Strength", 5, 100)
        self.brush_width.moved.connect(lambda halves: setattr(self.pad, "brush_width", halves / 2))
        self.strength.moved.connect(lambda percent: setattr(self.pad, "strength", percent / 100))
        self.brush_width.setValue(3)
        self.strength.setValue(100)
        self.side = QSpinBox(minimum=3, maximum=psf.MAX_SIZE, singleStep=2, suffix=" pixels")
        self.side.setKeyboardTracking(False)
        self.side.valueChanged.connect(self._resize)
        self.centre = QCheckBox("Centre it, so the image is not shifted")
        self.centre.setChecked(blank)
        self.undo = self._history_button("Undo", QKeySequence.StandardKey.Undo, self.pad.history.undo)
        self.redo = self._history_button("Redo", QKeySequence.StandardKey.Redo, self.pad.history.redo)
        self.clear = push_button("Clear", lambda: self.pad.put(np.zeros_like(self.pad.weights)))
        self.from_model = push_button("Start from the current blur", self._start_from_model)
        self.from_model.setToolTip(tip("Replace the drawing by the PSF that is in the window."))
        self.from_model.setEnabled(kernel is not None)
        self.tools.setMinimumWidth(280)
        sliders = label("Brush width"), self.brush_width, label("Strength"), self.strength
        edits = row(label("Size"), self.side), row(self.undo, self.redo, self.clear), self.from_model
        controls = column(self.tools, self._help, *sliders, *edits, None, self.centre, spacing=8)
        body = row(self.pad, controls, spacing=14)
        body.setStretch(0, 1)
        self.lay_out(body)
        self.pad.changed.connect(self._refresh)
        self._use_tool("path" if blank else "brush")
        self._refresh()

    def confirm(self) -> None:
        weights = drawing.centred(self.pad.weights) if self.centre.isChecked() else self.pad.weights
        blur = FreeForm.of(drawing.trimmed(weights))
        psf.check_fits(blur.kernel(), self._shape)
        self.chosen.emit(blur)
        self.accept()

    def _use_tool(self, tool: str) -> None:
        self.pad.tool = tool
        self.tools.show_value(tool)
        self._help.setText(_TOOLS[tool][1])
        self.brush_width.setEnabled(tool != "path")
        self.strength.setEnabled(tool != "eraser")

    def _resize(self, side: int) -> None:
        if side != len(self.pad.weights):
            self.pad.put(drawing.on_square(self.pad.weights, side | 1))

    def _start_from_model(self) -> None:
        assert self._kernel is not None
        self.pad.put(_squared(self._kernel))

    def _history_button(
        self, text: str, keys: QKeySequence.StandardKey, move: Callable[[], None]
    ) -> QPushButton:
        button = push_button(text, move)
        button.clicked.connect(self.pad.changed)
        QShortcut(keys, self, button.click)
        return button

    def _refresh(self) -> None:
        self.side.setValue(len(self.pad.weights))
        self.undo.setEnabled(self.pad.history.can_undo)
        self.redo.setEnabled(self.pad.history.can_redo)
        self.complain("")


def _squared(kernel: Array) -> Array:
    """With a margin to draw in."""
    return drawing.on_square(kernel / kernel.max(), min(max(max(kernel.shape) + 6, 15) | 1, psf.MAX_SIZE))
