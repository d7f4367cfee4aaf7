"""The comparison as a labelled figure for a report."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage, QPainter

from deblur_app.engine.photo.tiling import Region
from deblur_app.gui import theme
from deblur_app.gui.view import painting
from deblur_app.gui.view.rendering import Pane, render
from deblur_app.workflow.session.display.regions import size_of
from deblur_app.workflow.session.model.problem import Source

_SIDES = (500, 2000)
"""Smaller panels are enlarged by a whole factor, and larger ones are reduced."""


def compose(panes: Sequence[Pane], source: Source, region: Region) -> QImage:
    """Return `region` of every pane, on white, under its caption. It may run on a worker."""
    rows, columns = size_of(region)
    scale = min(_SIDES[1] / max(rows, columns), math.ceil(_SIDES[0] / max(rows, columns)))
    renderings = render(panes, source, region, min(scale, 1), {})
    width, height = (max(round(side * scale), 1) for side in (columns, rows))
    cell, across = max(width, _SIDES[0]), 2 if len(panes) == 4 else len(panes)
    unit = round(cell / 36)
    limit = next((one.limit for one in renderings.values() if one.limit is not None), None)
    figure = QImage(
        across * (cell + unit) + unit,
        len(panes) // across * (height + 3 * unit) + (0 if limit is None else 2 * unit) + unit // 2,
        QImage.Format.Format_RGB32,
    )
    figure.fill("white")
    with QPainter(figure) as painter:
        font = painter.font()
        font.setPixelSize(unit)
        painter.setFont(font)
        for index, pane in enumerate(panes):
            left = unit + index % across * (cell + unit)
            top = unit // 2 + index // across * (height + 3 * unit)
            painting.caption(painter, QRectF(left, top, cell, 2 * unit), pane, theme.LIGHT)
            painter.drawImage(QRectF(left, top + 2 * unit, width, height), renderings[pane.subject].image)
        if limit is not None:
            corner = QPointF(figure.width() - unit / 2, figure.height() - unit * 0.7)
            painting.colour_scale(painter, corner, limit, theme.LIGHT)
    return figure
