"""The circumflex of ρ̂, drawn by hand, since many fonts drop or misplace one on a Greek letter."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QLabel

CIRCUMFLEX = "\u0302"


def circumflex_path(metrics: QFontMetricsF, text: str) -> QPainterPath:
    """Return the circumflex for `text` when that is set without it, relative to the start of its baseline."""
    before = text[: text.index(CIRCUMFLEX)]
    width = metrics.horizontalAdvance(before[-1])
    tip = QPointF(metrics.horizontalAdvance(before) - width / 2, -1.55 * metrics.xHeight())
    path = QPainterPath(tip + QPointF(-0.3, 0.3) * width)
    path.lineTo(tip)
    path.lineTo(tip + QPointF(0.3, 0.3) * width)
    return path


class CircumflexLabel(QLabel):
    """A label for `text` that holds one combining circumflex."""

    def __init__(self, text: str) -> None:
        super().__init__(text.replace(CIRCUMFLEX, ""), textFormat=Qt.TextFormat.PlainText)
        self._text = text

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        metrics = QFontMetricsF(self.font())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(0, (self.height() - metrics.height()) / 2 + metrics.ascent())
            painter.strokePath(circumflex_path(metrics, self._text), QPen(self.palette().windowText(), 1))
