"""Drawing a PSF, or touching one up, beside the picture."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QWidget

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.gui.view.pointer import ARROWS
from deblur_app.gui.widgets.basics import (
    Segments,
    Slider,
    column,
    label,
    push_button,
    row,
    rule,
    scroller,
    tip,
)
from deblur_app.gui.widgets.images import kernel_image
from deblur_app.gui.widgets.numbers import SpinBox
from deblur_app.workflow.session.editing import drawing
from deblur_app.workflow.session.model.undo import Undoable

_TOOLS = {
    "path": ("Shake path", "Trace the camera's movement. Where you go slowly, more light gathers."),
    "brush": ("Brush", "Paint where the light falls. The right button erases."),
    "eraser": ("Eraser", "Rub out part of the drawing."),
}
_USUAL_SIZE = 31


class Pad(QWidget):
    """The square of weights, with the brightest at 1. Arrow keys move a pen, and with Shift it draws."""

    changed = Signal()

    def __init__(self, weights: Array) -> None:
        super().__init__()
        self.history = Undoable(weights, depth=50)
        self.tool, self.brush_width, self.strength = "path", 1.5, 1.0
        self._points: list[drawing.Point] = []
        self._before, self._drawn, self._cover = weights, weights, np.zeros_like(weights)
        self._pen: drawing.Point | None = None
        self.setFixedHeight(276)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("Drawing of the blur")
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
            if self._pen and self.hasFocus():
                painter.setPen(QColor("#56b4e9"))
                painter.drawEllipse(QPointF(self._pen[1] + 0.5, self._pen[0] + 0.5) * cell, cell, cell)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._begin()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        square = self._square()
        place = (event.position() - square.topLeft()) * (len(self.weights) / square.width())
        self._draw_to((place.y() - 0.5, place.x() - 0.5), bool(event.buttons() & Qt.MouseButton.RightButton))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ARROWS:
            super().keyPressEvent(event)
            return
        across, down = ARROWS[Qt.Key(event.key())]
        start = self._inside(self._pen or (len(self.weights) // 2, len(self.weights) // 2))
        self._pen = self._inside((start[0] + down, start[1] + across))
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            if self._points[-1:] != [start]:
                self._begin()
                self._points.append(start)
            self._draw_to(self._pen, False)
        self.update()

    def _begin(self) -> None:
        self._points, self._before, self._cover = [], self.weights, np.zeros_like(self.weights)
        self._drawn = self.weights

    def _inside(self, point: drawing.Point) -> drawing.Point:
        row, column = (min(max(place, 0), len(self.weights) - 1) for place in point)
        return row, column

    def _draw_to(self, point: drawing.Point, erasing: bool) -> None:
        if self._drawn is not self.weights:  # something else has changed them in mid-stroke
            self._begin()
        self._points.append(self._inside(point))
        size, start, end = len(self._before), self._points[-2:][0], self._points[-1]
        erasing |= self.tool == "eraser"
        if self.tool == "path" and not erasing:
            self._cover = self._cover + drawing.trace(size, start, end)
            cover = self._cover / self._cover.max()
        else:
            cover = self._cover = np.maximum(self._cover, drawing.stroke(size, start, end, self.brush_width))
        painted = np.where(cover > 0, np.maximum(self._before, self.strength * cover), self._before)
        self._drawn = self._before * (1 - cover) if erasing else painted
        self.put(self._drawn, self._points)

    def _square(self) -> QRectF:
        side = min(self.width(), self.height())
        return QRectF((self.width() - side) // 2, (self.height() - side) // 2, side, side)


class PsfEditor(QWidget):
    """Opens with `kernel`, or `blank` with that kernel a click away. The drawing must fit into `shape`.

    It emits `chosen` with the drawn blur, and then `tried` or `finished`, by the button that was pressed.
    """

    chosen = Signal(object)
    tried = Signal()
    finished = Signal()

    def __init__(self, kernel: Array | None, shape: tuple[int, ...], *, blank: bool) -> None:
        super().__init__()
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
        self.side = SpinBox(minimum=3, maximum=psf.MAX_SIZE, singleStep=2, suffix=" pixels")
        self.side.setAccessibleName("Size")
        self.side.setKeyboardTracking(False)
        self.side.valueChanged.connect(self._resize)
        self.centre = QCheckBox("Centre it, so the image is not shifted")
        self.centre.setChecked(blank)
        self.undo = push_button("Undo", lambda: self._move(back=True))
        self.redo = push_button("Redo", lambda: self._move(back=False))
        self.clear = push_button("Clear", lambda: self.pad.put(np.zeros_like(self.pad.weights)))
        self.from_model = push_button("Start from the current blur", self._start_from_model)
        self.from_model.setToolTip(tip("Replace the drawing by the blur that is in the window."))
        self.from_model.setEnabled(kernel is not None)
        self.problem, self.go = label(role="error", wrap=True), QPushButton("Use this blur")
        self.go.setProperty("role", "primary")
        self.go.clicked.connect(lambda: self.finished.emit() if self._apply() else None)
        self.attempt = push_button("Try it", lambda: self.tried.emit() if self._apply() else None)
        self.attempt.setToolTip(tip("Deblur with the drawing, and keep it open."))
        self.close_button = push_button("Close", self.finished.emit)
        numbers = QGridLayout()
        for line, control in enumerate((self.brush_width, self.strength, self.side)):
            numbers.addWidget(label(control.accessibleName()), line, 0)
            numbers.addWidget(control, line, 1)
        edits = row(self.undo, self.redo, self.clear), self.from_model, self.centre
        heading = label("Draw the blur", "heading")
        body = column(
            heading, self.pad, self.tools, self._help, numbers, *edits, None, margin=(12, 10, 12, 6)
        )
        foot = column(self.problem, row(self.attempt, self.close_button), self.go, margin=10)
        self.setLayout(column(scroller(body), rule(), foot, spacing=0))
        self.setFixedWidth(max(300, 44 * self.fontMetrics().averageCharWidth()))
        self.pad.changed.connect(self._refresh)
        self._use_tool("path" if blank else "brush")
        self._refresh()

    def event(self, event: QEvent) -> bool:
        """While the focus is here, Undo and Redo are the drawing's."""
        keys = QKeySequence.StandardKey
        if isinstance(event, QKeyEvent) and (event.matches(keys.Undo) or event.matches(keys.Redo)):
            if event.type() == QEvent.Type.KeyPress:
                self._move(back=event.matches(keys.Undo))
            event.accept()
            return True
        return super().event(event)

    def _apply(self) -> bool:
        weights = drawing.centred(self.pad.weights) if self.centre.isChecked() else self.pad.weights
        try:
            blur = FreeForm.of(drawing.trimmed(weights))
            blur.check_fits(self._shape)
        except DeblurError as error:
            self.problem.setText(str(error))
            self.problem.show()
            return False
        self.chosen.emit(blur)
        return True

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

    def _move(self, *, back: bool) -> None:
        self.pad.history.step(back=back)
        self.pad.changed.emit()

    def _refresh(self) -> None:
        self.side.setValue(len(self.pad.weights))
        self.undo.setEnabled(self.pad.history.can_undo)
        self.redo.setEnabled(self.pad.history.can_redo)
        self.problem.hide()


def _squared(kernel: Array) -> Array:
    """`kernel` on a square with a margin to draw in, and with its brightest weight at 1."""
    return drawing.on_square(kernel / kernel.max(), min(max(max(kernel.shape) + 6, 15) | 1, psf.MAX_SIZE))
