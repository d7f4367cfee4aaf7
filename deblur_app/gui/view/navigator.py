"""The small picture of everything, with a box round the part on screen."""

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath

from deblur_app.engine.photo.tiling import whole
from deblur_app.gui.view import painting
from deblur_app.gui.view.viewport import Viewport
from deblur_app.workflow.session.display.regions import size_of

_SIZE, _MARGIN = QSizeF(180, 140), 12


class Navigator:
    """It sits in the bottom right corner of `area`."""

    def __init__(self, view: Viewport, area: QRectF) -> None:
        height, width = size_of(view.bounds)
        self.rectangle = QRectF(
            QPointF(), QSizeF(width, height).scaled(_SIZE, Qt.AspectRatioMode.KeepAspectRatio)
        )
        self.rectangle.moveBottomRight(area.bottomRight() - QPointF(_MARGIN, _MARGIN))
        self._visible, self._small = view.visible(area), Viewport(view.width, view.height, crop=view.crop)
        self._small.settle(self.rectangle)

    def to_image(self, place: QPointF) -> QPointF:
        return self._small.to_image(self.rectangle, place)

    def paint(self, painter: QPainter, picture: QImage) -> None:
        small, path = self._small, QPainterPath()
        painter.fillRect(self.rectangle.adjusted(-2, -2, 2, 2), QColor("white"))
        painter.setClipRect(self.rectangle)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(small.rectangle(self.rectangle, whole((small.height, small.width))), picture)
        painter.setClipping(False)
        path.addRect(small.rectangle(self.rectangle, self._visible))
        painting.outlined(painter, path)
