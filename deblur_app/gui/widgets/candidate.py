"""The button for one of the blurs that "Not right?" offers."""

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.widgets.images import kernel_image, to_image

_SIDE, _LEAST_HEIGHT, _BORDER, _CORNER = 110, 48, 3, 27


class CandidateButton(QToolButton):
    """A restored detail, with its blur in the corner. In a low window it shows only a band of the detail."""

    def __init__(self) -> None:
        super().__init__()
        self._kernel = QImage()
        self._detail: QImage | None = None
        self.setProperty("role", "candidate")
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.MinimumExpanding)
        self.setMaximumHeight(_SIDE + 2 * _BORDER)

    def show_trial(self, kernel: Array, detail: Array | None) -> None:
        """Show `kernel` over the 8-bit samples of `detail`, or over grey until there are any."""
        self._kernel, self._detail = kernel_image(kernel), None if detail is None else to_image(detail)
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(_SIDE + 2 * _BORDER, _LEAST_HEIGHT + 2 * _BORDER)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        seen = QRectF(self.rect()).adjusted(_BORDER, _BORDER, -_BORDER, -_BORDER)
        square, kernel = QRectF(0, 0, _SIDE, _SIDE), self._kernel
        square.moveCenter(seen.center())
        corner = QRectF(seen.left(), seen.bottom() - _CORNER, _CORNER, _CORNER)
        scale = (_CORNER - 2) / max(kernel.width(), kernel.height(), 15)
        blur = QRectF(0, 0, scale * kernel.width(), scale * kernel.height())
        blur.moveCenter(corner.center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setClipRect(seen)
            painter.fillRect(seen, "gray")
            if self._detail is not None:
                painter.drawImage(square, self._detail)
            painter.fillRect(corner, "black")
            painter.drawImage(blur, kernel)
