"""Lucide's icons, in the theme's colours."""

from functools import cache

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from deblur_app.engine.runtime.resources import resource
from deblur_app.gui import theme

_SIDES = 16, 32


def icon(name: str, colour: str = "", gap: float = 0) -> QIcon:
    """Return the icon `name` in `colour`, or else in the theme's, so ask again when the theme changes.

    `gap` is the room to leave at its right, as a share of its width.
    """
    return _drawn(name, colour or theme.colours().text, gap)


@cache
def _drawn(name: str, colour: str, gap: float) -> QIcon:
    drawing = resource(f"icons/{name}.svg").read_bytes().replace(b"currentColor", colour.encode())
    renderer, made = QSvgRenderer(QByteArray(drawing)), QIcon()
    for side in _SIDES:
        for mode, opacity in ((QIcon.Mode.Normal, 1), (QIcon.Mode.Disabled, 0.35)):
            pixmap = QPixmap(round(side * (1 + gap)), side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                painter.setOpacity(opacity)
                renderer.render(painter, QRectF(0, 0, side, side))
            made.addPixmap(pixmap, mode)
    return made
