"""The widget that paints z-stacks: for each pane the XY view, with YZ to its right and XZ below it."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from deblur_app.gui import theme
from deblur_app.gui.view import painting
from deblur_app.gui.view.rendering import Pane
from deblur_app.gui.view.viewport import best_grid
from deblur_app.gui.view.volume_rendering import PsfRendering, VolumeRendering
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.sections import Voxel
from deblur_app.workflow.session.model.runs import Subject

_GAP, _SEAM = 8, 3
_AXES = (1, 2), (0, 2), (1, 0)
"""The axes that run down and across in the XY, the XZ and the YZ view."""
_NAMES = "XY", "XZ", "YZ"
_MOST_ZOOM, _BLOCKY = 32.0, 3.0
_NOTCH = 120
_KEYS = {
    Qt.Key.Key_PageUp: (-1, 0, 0),
    Qt.Key.Key_PageDown: (1, 0, 0),
    Qt.Key.Key_Up: (0, -1, 0),
    Qt.Key.Key_Down: (0, 1, 0),
    Qt.Key.Key_Left: (0, 0, -1),
    Qt.Key.Key_Right: (0, 0, 1),
}


@dataclass(frozen=True)
class _Frame:
    """The `source` rectangle of a view, in voxels, and the `target` on the widget that shows it."""

    source: QRectF
    target: QRectF

    def to_widget(self, point: QPointF) -> QPointF:
        return _mapped(point, self.source, self.target)

    def to_view(self, point: QPointF) -> QPointF:
        return _mapped(point, self.target, self.source)


class VolumeView(QWidget):
    """It paints what `VolumeArea` supplies, and keeps the voxel that all views pass through.

    A click or the arrow keys move that voxel, the wheel turns the planes, and Ctrl with the wheel zooms.
    """

    moved = Signal()
    """The user has moved the voxel or changed the zoom."""

    def __init__(self) -> None:
        super().__init__()
        self.panes: list[Pane] = []
        self.renderings: dict[Subject, VolumeRendering] = {}
        self.psf: PsfRendering | None = None
        self.shape: Voxel = 1, 1, 1
        self.voxel: Voxel = 0, 0, 0
        self.stretch, self.zoom, self.full_scale = 1.0, 1.0, 1
        """The planes' distance in pixels, the zoom over the fitted size, and the number shown for 1."""
        self._centre, self._turned = self.voxel, 0
        self.setMinimumSize(320, 180)
        self.setAccessibleName("Views of the z-stack")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        theme.notifier().changed.connect(self.update)

    def go_to(self, z: int, y: int, x: int) -> None:
        """Let the views pass through this voxel, or the nearest that the stack has."""
        z, y, x = (min(max(at, 0), size - 1) for at, size in zip((z, y, x), self.shape, strict=True))
        self.voxel = z, y, x
        self.moved.emit()
        self.update()

    def zoom_to(self, zoom: float) -> None:
        """Enlarge the views round the voxel, by a factor over the size at which the whole stack fits."""
        self.zoom, self._centre = min(max(zoom, 1.0), _MOST_ZOOM), self.voxel
        self.go_to(*self.voxel)

    def scale(self) -> float:
        """Return how many of the widget's pixels one of the stack's takes."""
        frame = self.frames(0)[0]
        return frame.target.width() / frame.source.width()

    def frames(self, index: int) -> list[_Frame]:
        """Return where the three views of a pane lie."""
        return _frames(self._cell(index), self.shape, self.stretch, self.zoom, self._centre)

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colours().surround))
            for index, pane in enumerate(self.panes):
                rendering, frames = self.renderings.get(pane.subject), self.frames(index)
                self._paint(painter, pane, self._cell(index), frames, rendering.images if rendering else ())
                self._paint_cross(painter, frames)
                if pane.warning:
                    painting.badge(painter, frames[0].target, pane.warning)
            limit = next((one.limit for one in self.renderings.values() if one.limit is not None), None)
            if limit is not None:
                corner = QRectF(self.rect()).bottomRight() - QPointF(6, 6)
                painting.colour_scale(painter, corner, limit * self.full_scale, theme.colours())
            if self.psf:
                self._paint_psf(painter, self.psf, self._cell(len(self.panes)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        for index in range(len(self.panes)):
            for (down, across), frame in zip(_AXES, self.frames(index), strict=True):
                if frame.target.contains(event.position()):
                    place, voxel = frame.to_view(event.position()), list(self.voxel)
                    voxel[down], voxel[across] = int(place.y()), int(place.x())
                    self.go_to(*voxel)

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.zoom_to(self.zoom)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_to(self.zoom * 2 ** (event.angleDelta().y() / _NOTCH / 2))
            return
        self._turned += event.angleDelta().y()
        notches = int(self._turned / _NOTCH)
        self._turned -= notches * _NOTCH
        self.go_to(self.voxel[0] - notches, *self.voxel[1:])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := _KEYS.get(Qt.Key(event.key())):
            self.go_to(*(at + more for at, more in zip(self.voxel, step, strict=True)))
        else:
            super().keyPressEvent(event)

    def _cell(self, index: int) -> QRectF:
        count, caption = max(len(self.panes) + bool(self.psf), 1), self._caption_height()
        depth, height, width = self.shape
        whole = QSizeF(width + depth * self.stretch, height + depth * self.stretch)
        rows, columns = best_grid(count, QSizeF(self.size()), whole, caption + _GAP)
        across, down = (self.width() - _GAP) / columns, self.height() / rows
        size = QSizeF(max(across - _GAP, 2 * _SEAM), max(down - caption - _GAP, 2 * _SEAM))
        return QRectF(QPointF(_GAP + index % columns * across, caption + index // columns * down), size)

    def _caption_height(self) -> int:
        return self.fontMetrics().height() + 10

    def _paint(
        self, painter: QPainter, pane: Pane, cell: QRectF, frames: list[_Frame], images: tuple[QImage, ...]
    ) -> None:
        corner, height = frames[0].target.topLeft(), self._caption_height()
        caption = QRectF(corner.x(), corner.y() - height, cell.right() - corner.x(), height)
        painting.caption(painter, caption, pane, theme.colours())
        for frame in frames:
            painter.fillRect(frame.target, QColor(theme.colours().line))
        for name, frame, image in zip(_NAMES, frames, images, strict=False):
            is_fine = frame.target.width() < _BLOCKY * frame.source.width()
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_fine)
            painter.drawImage(frame.target, image, frame.source)
            painter.setPen(QColor("#ffd24a"))
            painter.drawText(frame.target.adjusted(3, 1, 0, 0), name)

    def _paint_cross(self, painter: QPainter, frames: list[_Frame]) -> None:
        """The lines stop short of the voxel, so that they do not hide it."""
        painter.setPen(QColor(255, 210, 74, 110))
        for (down, across), frame in zip(_AXES, frames, strict=True):
            at, box = frame.to_widget(QPointF(self.voxel[across] + 0.5, self.voxel[down] + 0.5)), frame.target
            painter.setClipRect(box)
            for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                painter.drawLine(at + QPointF(x, y) * _GAP, at + QPointF(x * box.width(), y * box.height()))
        painter.setClipping(False)

    def _paint_psf(self, painter: QPainter, psf: PsfRendering, cell: QRectF) -> None:
        if not psf.images:
            painter.setPen(QColor(theme.colours().muted))
            painter.drawText(cell, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, psf.detail)
            return
        shape = psf.images[1].height(), psf.images[0].height(), psf.images[0].width()
        pane = Pane("preview", "PSF", psf.detail, Layer(psf.picture.pixels))
        self._paint(painter, pane, cell, _frames(cell, shape, self.stretch, 1.0, (0, 0, 0)), psf.images)


def _frames(cell: QRectF, shape: Voxel, stretch: float, zoom: float, centre: Voxel) -> list[_Frame]:
    """Fit the three views into `cell`. Enlarged, they keep their frames and show the part round `centre`."""
    lengths = shape[0] * stretch, shape[1], shape[2]
    scale = min(
        (cell.width() - _SEAM) / (lengths[2] + lengths[0]),
        (cell.height() - _SEAM) / (lengths[1] + lengths[0]),
    )
    deep, high, wide = (scale * length for length in lengths)
    left = cell.center().x() - (wide + _SEAM + deep) / 2
    top = cell.center().y() - (high + _SEAM + deep) / 2
    targets = (
        QRectF(left, top, wide, high),
        QRectF(left, top + high + _SEAM, wide, deep),
        QRectF(left + wide + _SEAM, top, deep, high),
    )
    sides = [size / zoom for size in shape]
    starts = [
        min(max(at + 0.5 - side / 2, 0), size - side)
        for at, side, size in zip(centre, sides, shape, strict=True)
    ]
    return [
        _Frame(QRectF(starts[across], starts[down], sides[across], sides[down]), target)
        for (down, across), target in zip(_AXES, targets, strict=True)
    ]


def _mapped(point: QPointF, old: QRectF, new: QRectF) -> QPointF:
    return QPointF(
        new.left() + (point.x() - old.left()) * new.width() / old.width(),
        new.top() + (point.y() - old.top()) * new.height() / old.height(),
    )
