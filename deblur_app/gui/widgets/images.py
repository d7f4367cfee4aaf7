"""Between arrays and Qt's images."""

import numpy as np
from PySide6.QtCore import QBuffer, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture

_FORMATS = {
    1: QImage.Format.Format_Grayscale8,
    3: QImage.Format.Format_RGB888,
    4: QImage.Format.Format_RGBA8888,
}


def to_image(samples: Array) -> QImage:
    """Return an image that owns a copy of 8-bit grey, RGB or RGBA samples."""
    rows, columns, channels = np.atleast_3d(samples).shape
    image = QImage(columns, rows, _FORMATS[channels])
    if image.isNull():
        raise MemoryError
    lines = np.frombuffer(image.bits(), np.uint8).reshape(rows, image.bytesPerLine())
    lines[:, : columns * channels] = samples.reshape(rows, -1)
    return image


def to_picture(image: QImage) -> Picture:
    """Return a pasted image as a picture, at its own bit depth."""
    deep = image.depth() > 32 or image.format() == QImage.Format.Format_Grayscale16
    rgba = image.convertToFormat(QImage.Format.Format_RGBA64 if deep else QImage.Format.Format_RGBA8888)
    samples: Array = np.frombuffer(rgba.constBits(), np.uint16 if deep else np.uint8)
    samples = samples.reshape(rgba.height(), rgba.width(), 4)
    top = np.float32(np.iinfo(samples.dtype).max)
    grey = all(np.array_equal(samples[..., 0], samples[..., channel]) for channel in (1, 2))
    return Picture(
        (samples[..., 0] if grey else samples[..., :3]) / top,
        alpha=samples[..., 3] / top if samples[..., 3].min() < top else None,
        depth="16" if deep else "8",
        white=1.0,
        gamma_coded=True,
        icc_profile=bytes(image.colorSpace().iccProfile().data()) or None,
    )


def png_bytes(image: QImage) -> bytes:
    """Return `image` encoded as PNG."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def kernel_image(kernel: Array) -> QImage:
    """Return the weights as light on black, with the faint ones lifted so that they can be seen."""
    light = np.maximum(kernel, 0) / (kernel.max() if kernel.max() > 0 else 1)
    return to_image((255 * light**0.6 + 0.5).astype(np.uint8))


class KernelView(QWidget):
    """A small picture of a PSF."""

    def __init__(self, side: int) -> None:
        super().__init__()
        self.setFixedSize(side, side)
        self.setAccessibleName("Picture of the blur")
        self.image: QImage | None = None

    def show_kernel(self, kernel: Array | None) -> None:
        """None shows a question mark."""
        self.image = None if kernel is None else kernel_image(kernel)
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor("black"))
            painter.drawRoundedRect(self.rect(), 5, 5)
            if self.image is None:
                font = painter.font()
                font.setPixelSize(self.height() // 2)
                painter.setFont(font)
                painter.setPen(QColor("#888888"))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "?")
                return
            scale = (self.width() - 8) / max(self.image.width(), self.image.height(), 15)
            target = QRectF(0, 0, scale * self.image.width(), scale * self.image.height())
            target.moveCenter(QRectF(self.rect()).center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 1.5)
            painter.drawImage(target, self.image)
