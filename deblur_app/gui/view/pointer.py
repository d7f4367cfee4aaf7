"""What the mouse and the keys do on the image view."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from PySide6.QtCore import QEvent, QLineF, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QNativeGestureEvent, QWheelEvent

from deblur_app.engine.photo.tiling import Region
from deblur_app.gui.view.image_view import ImageView, Stroke
from deblur_app.gui.view.navigator import Navigator
from deblur_app.gui.view.overlays import MASK_COLOUR
from deblur_app.workflow.session.display.regions import centre_of, size_of

Tool = Literal[
    "pan", "preview", "region", "point", "crop", "brush", "eraser", "mask box", "retouch", "select", "streak"
]
"""What a drag does away from any handle. A region, a point and a streak are picked once."""
SHAPED_TOOLS: tuple[Tool, ...] = ("retouch", "select")
"""These work as a brush, a click on a subject or a box, as the pointer's `shape` says."""
MASK_TOOLS: tuple[Tool, ...] = ("brush", "eraser", "mask box")

_ERASING = QColor(0, 0, 0, 130)
ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter
_PRESSES = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick
_GRIP = 10
_LEAST_BOX = 8
ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}

Drag = Callable[[QPointF], None]


class Pointer(QObject):
    """The wheel zooms, a drag pans or moves a handle, and a double click goes between fit and 100 %."""

    hovered = Signal(object)
    """The (row, column) under the mouse, or None."""
    boxed = Signal(object)
    picked = Signal(int, int)
    stroked = Signal(object)
    stroking = Signal(object)
    """A stroke has grown."""
    traced = Signal(object, object)
    """The two ends of a streak."""
    line_moved = Signal()

    def __init__(self, widget: ImageView) -> None:
        super().__init__(widget)
        self._widget = widget
        self.tool: Tool = "pan"
        self.shape = "brush"
        self.erasing = False
        """Whether the retouching paints the result out, or the region is made smaller."""
        self.brush_width = 48
        """On the widget, whatever the zoom."""
        self.stroke: Stroke | None = None
        self._drag: Drag | None = None
        self._box_before: Region | None = None
        widget.setMouseTracking(True)
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(self)

    @property
    def brushes(self) -> bool:
        return self.tool in ("brush", "eraser") or (self.tool in SHAPED_TOOLS and self.shape == "brush")

    @property
    def clicks(self) -> bool:
        return self.tool == "point" or (self.tool in SHAPED_TOOLS and self.shape == "subject")

    def use(self, tool: Tool) -> None:
        if tool != self.tool:
            self.tool, self._drag, self.stroke = tool, None, None
            self._widget.brush, self._widget.streak, self._widget.strokes = None, None, []

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Leave:
            self._widget.brush = None
            self._widget.update()
            self.hovered.emit(None)
        elif isinstance(event, QMouseEvent) and self._widget.panes:
            self._mouse(event)
            return True
        elif isinstance(event, QWheelEvent):
            self._zoom(event.position(), self._widget.view.scale * 1.25 ** (event.angleDelta().y() / 120))
            return True
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self._zoom(event.position(), self._widget.view.scale * (1 + event.value()))
        elif kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) and event.key() in ARROWS:
            self._arrow(*ARROWS[Qt.Key(event.key())], event.modifiers())
            return True
        elif kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) and event.key() in ENTER:
            return self._enter() and self.tool in SHAPED_TOOLS  # or else the window puts the tool down
        return False

    def _mouse(self, event: QMouseEvent) -> None:
        widget, place, kind = self._widget, event.position(), event.type()
        left = event.button() == Qt.MouseButton.LeftButton
        if self.brushes:
            widget.brush = place, self.brush_width
            widget.update()
        if kind == QEvent.Type.MouseButtonDblClick and left and self.tool == "pan":
            self._zoom(place, 1) if widget.view.fitted else widget.fit()
        elif kind in _PRESSES and left and self.clicks and not self._on_navigator(place):
            if kind == QEvent.Type.MouseButtonPress and (pixel := self._pixel(place)):
                self.picked.emit(*pixel)
        elif kind in _PRESSES:
            self._box_before = widget.box
            self._drag = self._grab(place)[0] if left else self._panning(place)
            self._drag(place)
        elif kind == QEvent.Type.MouseButtonRelease:
            self._release()
        elif self._drag:
            self._drag(place)
            widget.update()
        else:
            widget.setCursor(self._grab(place)[1])
            self.hovered.emit(self._pixel(place))

    def _release(self) -> None:
        box, dragged, self._drag = self._widget.box, self._drag, None
        if stroke := self.stroke:
            self.stroke = None
            self.stroked.emit(stroke)
        elif streak := self._widget.streak:
            self._widget.streak = None
            self.traced.emit(*streak)
        elif dragged and box and box != self._box_before:
            if min(size_of(box)) >= _LEAST_BOX:
                self.boxed.emit(box)
            else:
                self._widget.box = self._box_before
                self._widget.update()

    def _grab(self, place: QPointF) -> tuple[Drag, Qt.CursorShape]:
        """What a drag from `place` would do, and the cursor that says so."""
        widget, view, area = self._widget, self._widget.view, self._area(place)
        point, cursors = view.to_image(area, place), Qt.CursorShape
        if navigator := self._on_navigator(place):
            return partial(self._navigate, navigator), cursors.PointingHandCursor
        if self.tool in ("pan", "preview") and (handle := self._handle(area, place)):
            return handle
        if self.brushes:
            return partial(self._paint, area), cursors.CrossCursor
        if self.tool == "streak":
            return partial(self._trace, area, point), cursors.CrossCursor
        if self.tool == "crop" and (handle := self._edges(area, place)):
            return handle
        if self.tool == "pan":
            return self._panning(place), cursors.ArrowCursor if view.fitted else cursors.OpenHandCursor
        movable = self.tool == "preview" or (self.tool == "crop" and widget.box != view.bounds)
        if movable and widget.box and view.rectangle(area, widget.box).contains(place):
            return partial(self._move_box, widget.box, place), cursors.SizeAllCursor
        return partial(self._span_box, area, point), cursors.CrossCursor

    def _on_navigator(self, place: QPointF) -> Navigator | None:
        navigator = self._widget.navigator()
        return navigator if navigator and navigator.rectangle.contains(place) else None

    def _trace(self, area: QRectF, start: QPointF, place: QPointF) -> None:
        self._widget.streak = [start, self._widget.view.to_image(area, place)]

    def _span_box(self, area: QRectF, corner: QPointF, place: QPointF) -> None:
        self._widget.box = self._widget.view.region(corner, self._widget.view.to_image(area, place))

    def _handle(self, area: QRectF, place: QPointF) -> tuple[Drag, Qt.CursorShape] | None:
        widget = self._widget
        ends = [widget.view.to_widget(area, point) for point in widget.line or ()]
        for index, end in enumerate(ends):
            if QLineF(end, place).length() <= _GRIP:
                return partial(self._move_line, area, {index: QPointF()}), Qt.CursorShape.SizeAllCursor
        for index, clip in enumerate(widget.handles()):
            if abs(clip.left() - place.x()) <= 1.4 * _GRIP:
                return partial(self._move_wipe, index), Qt.CursorShape.SplitHCursor
        if ends and _distance(place, *ends) <= _GRIP / 2:
            offsets = {index: end - place for index, end in enumerate(ends)}
            return partial(self._move_line, area, offsets), Qt.CursorShape.SizeAllCursor
        return None

    def _edges(self, area: QRectF, place: QPointF) -> tuple[Drag, Qt.CursorShape] | None:
        """The sides of the box that are near `place` follow the drag."""
        widget, view, cursors = self._widget, self._widget.view, Qt.CursorShape
        if not widget.box:
            return None
        shown, (rows, columns) = view.rectangle(area, widget.box), widget.box
        gaps = (place - shown.topLeft(), place - shown.bottomRight())
        left, top, right, bottom = near = [abs(one) <= _GRIP for gap in gaps for one in (gap.x(), gap.y())]
        if not (any(near) and shown.adjusted(-_GRIP, -_GRIP, _GRIP, _GRIP).contains(place)):
            return None

        def move(to: QPointF) -> None:
            shift = (to - place) / view.zoom
            x, y = round(shift.x()), round(shift.y())
            first = QPointF(columns.start + x * left, rows.start + y * top)
            last = QPointF(columns.stop + x * (right and not left), rows.stop + y * (bottom and not top))
            widget.box = view.region(first, last)

        if (left or right) and (top or bottom):
            return move, cursors.SizeFDiagCursor if left == top else cursors.SizeBDiagCursor
        return move, cursors.SizeHorCursor if left or right else cursors.SizeVerCursor

    def _navigate(self, navigator: Navigator, place: QPointF) -> None:
        self._widget.zoom_to(self._widget.view.scale, navigator.to_image(place))

    def _paint(self, area: QRectF, place: QPointF) -> None:
        view = self._widget.view
        if self.stroke is None:
            colour = _ERASING if self.tool == "eraser" or self.erasing else MASK_COLOUR
            self.stroke = Stroke([], self.brush_width / view.zoom, colour)
            if self.tool != "retouch":  # which shows its effect instead
                self._widget.strokes.append(self.stroke)
        self.stroke.points.append(view.to_image(area, place))
        self.stroking.emit(self.stroke)

    def _panning(self, start: QPointF) -> Drag:
        view = self._widget.view
        x, y = view.x, view.y

        def pan(place: QPointF) -> None:
            view.x, view.y = x - (place.x() - start.x()) / view.zoom, y - (place.y() - start.y()) / view.zoom
            self._widget.settle()

        return pan

    def _move_box(self, box: Region, start: QPointF, place: QPointF) -> None:
        (row, column), (height, width), view = centre_of(box), size_of(box), self._widget.view
        shift = (place - start) / view.zoom
        self._widget.box = view.box(column + shift.x(), row + shift.y(), width, height)

    def _move_line(self, area: QRectF, offsets: dict[int, QPointF], place: QPointF) -> None:
        view, line = self._widget.view, self._widget.line or []
        for index, offset in offsets.items() if line else ():
            point = view.to_image(area, place + offset)
            line[index] = QPointF(
                min(max(point.x(), 0.5), view.width - 0.5), min(max(point.y(), 0.5), view.height - 0.5)
            )
        self.line_moved.emit()

    def _move_wipe(self, index: int, place: QPointF) -> None:
        wipes, shown = self._widget.wipes or [], self._widget.image_rectangle(self._widget.areas()[0])
        if index < len(wipes):
            limits = [0, *wipes, 1]
            wipes[index] = min(
                max((place.x() - shown.left()) / (shown.width() or 1), limits[index]), limits[index + 2]
            )

    def _enter(self) -> bool:
        """Use the box that the arrow keys have placed, and return whether there was one."""
        if self.tool != "pan" and (box := self._widget.box):
            self.picked.emit(*map(int, centre_of(box))) if self.clicks else self.boxed.emit(box)
            return True
        return False

    def _arrow(self, across: int, down: int, modifiers: Qt.KeyboardModifier) -> None:
        """Arrows pan. With Shift they move a tool's box, or else the first wipe. Ctrl too resizes it."""
        widget, view, step = self._widget, self._widget.view, QPointF(across, down) * 30
        if not modifiers & Qt.KeyboardModifier.ShiftModifier:
            self._panning(QPointF())(-step)
        elif self.tool != "pan":
            side = max(round((12 if self.clicks else 120) / view.zoom), _LEAST_BOX)
            box = widget.box or view.box(view.x, view.y, side, side)
            step /= 5 if self.clicks else 1
            if modifiers & Qt.KeyboardModifier.ControlModifier:
                (row, column), (height, width), growth = centre_of(box), size_of(box), step / view.zoom
                sides = (max(round(side), _LEAST_BOX) for side in (width + growth.x(), height + growth.y()))
                widget.box = view.box(column, row, *sides)
            else:
                self._move_box(box, QPointF(), step)
            if self.tool in ("preview", "crop"):
                self.boxed.emit(widget.box)
        elif widget.handles():
            self._move_wipe(0, widget.clips()[1].topLeft() + step)
        widget.update()

    def _zoom(self, place: QPointF, scale: float) -> None:
        view, area = self._widget.view, self._area(place)
        view.zoom_at(area, place, scale)
        view.fitted = view.scale == view.fitting_scale(area)
        self._widget.settle()

    def _area(self, place: QPointF) -> QRectF:
        return min(self._widget.areas(), key=lambda area: QLineF(area.center(), place).length())

    def _pixel(self, place: QPointF) -> tuple[int, int] | None:
        view, area = self._widget.view, self._area(place)
        point, (rows, columns) = view.to_image(area, place), view.bounds
        inside = columns.start <= point.x() < columns.stop and rows.start <= point.y() < rows.stop
        return (int(point.y()), int(point.x())) if inside and area.contains(place) else None


def _distance(place: QPointF, start: QPointF, end: QPointF) -> float:
    along = end - start
    share = QPointF.dotProduct(place - start, along) / (QPointF.dotProduct(along, along) or 1)
    return QLineF(place, start + along * min(max(share, 0), 1)).length()
