"""The captions and marks that the image view and the exported figure share."""

from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QImage, QLinearGradient, QPainter, QPainterPath, QPen

from deblur_app.gui.theme import Colours
from deblur_app.gui.view.rendering import Pane
from deblur_app.gui.widgets.numbers import level_text
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.model.runs import SessionRun

_MIDDLE = Qt.AlignmentFlag.AlignVCenter


def caption(painter: QPainter, area: QRectF, pane: Pane, theme: Colours) -> None:
    """A run's colour, the title in bold, and as much of the detail as fits."""
    painter.save()
    area, plain = QRectF(area), painter.font()
    if isinstance(pane.subject, SessionRun):
        radius = painter.fontMetrics().height() * 0.3
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.of_series(pane.subject.colour)))
        painter.drawEllipse(QPointF(area.left() + radius, area.center().y()), radius, radius)
        area.setLeft(area.left() + 3.2 * radius)
    bold = QFont(plain)
    bold.setWeight(QFont.Weight.DemiBold)
    for text, font, colour in ((pane.title, bold, theme.text), (pane.detail, plain, theme.muted)):
        painter.setFont(font)
        painter.setPen(QColor(colour))
        metrics = painter.fontMetrics()
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()))
        painter.drawText(area, _MIDDLE | Qt.TextFlag.TextSingleLine, text)
        area.setLeft(area.left() + metrics.horizontalAdvance(text + "  "))
    painter.restore()


def colour_scale(painter: QPainter, corner: QPointF, limit: float, theme: Colours) -> None:
    """The key to a map, with its bottom right at `corner`."""
    unit, texts = painter.fontMetrics().height(), (f"−{level_text(limit)}", f"+{level_text(limit)}")
    margin = painter.fontMetrics().horizontalAdvance(texts[1]) + unit
    plate = QRectF(0, 0, 6 * unit + 2 * margin, 1.4 * unit)
    plate.moveBottomRight(corner)
    bar = plate.adjusted(margin, 0.4 * unit, -margin, -0.4 * unit)
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for index, colour in enumerate(maps.SCALE):
        gradient.setColorAt(index / (len(maps.SCALE) - 1), QColor(*colour))
    painter.fillRect(plate, QColor(theme.base))
    painter.fillRect(bar, gradient)
    painter.setPen(QColor(theme.text))
    for text, side in zip(texts, (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight), strict=True):
        painter.drawText(plate.adjusted(unit / 2, 0, -unit / 2, 0), _MIDDLE | side, text)


def outlined(painter: QPainter, path: QPainterPath, colour: str = "#ffd24a") -> None:
    """A line that shows on any picture."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(path, QPen(QColor(0, 0, 0, 150), 3.5))
    painter.strokePath(path, QPen(QColor(colour), 1.5))
    painter.restore()


@cache
def chequers() -> QBrush:
    """The ground behind transparent pixels."""
    tile = QImage(16, 16, QImage.Format.Format_RGB32)
    tile.fill(QColor("#cccccc"))
    with QPainter(tile) as painter:
        for corner in (0, 8):
            painter.fillRect(corner, corner, 8, 8, QColor("#999999"))
    return QBrush(tile)


def badge(painter: QPainter, within: QRectF, text: str) -> None:
    """A few words on a plate, in the top right corner of a picture."""
    metrics = painter.fontMetrics()
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(within.width()) - 32)
    plate = QRectF(0, 0, metrics.horizontalAdvance(text) + 16, metrics.height() + 8)
    plate.moveTopRight(within.topRight() + QPointF(-8, 8))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor("#ffd24a"))
    painter.drawRoundedRect(plate, 5, 5)
    painter.setPen(QColor("#1b1f24"))
    painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
    painter.restore()


def crop_box(painter: QPainter, picture: QRectF, box: QRectF) -> None:
    """Dim what lies outside `box`, and put a handle on each of its corners and sides."""
    outside, handles = QPainterPath(), QPainterPath()
    outside.addRect(picture)
    outside.addRect(box)
    painter.fillPath(outside, QColor(0, 0, 0, 150))
    for x in (box.left(), box.center().x(), box.right()):
        for y in (box.top(), box.center().y(), box.bottom()):
            if QPointF(x, y) != box.center():
                handles.addRect(x - 4, y - 4, 8, 8)
    outlined(painter, handles)
    painter.fillPath(handles, QColor("#ffd24a"))


def stroke(painter: QPainter, points: list[QPointF], width: float, colour: QColor) -> None:
    """What a round brush covers."""
    path = QPainterPath(points[0])
    for point in (*points[1:], points[-1] + QPointF(0.01, 0)):
        path.lineTo(point)
    pen = QPen(colour, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
    painter.strokePath(path, pen)
