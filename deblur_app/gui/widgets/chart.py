"""One plot of curves, with marks, level lines and a cursor."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui import theme
from deblur_app.gui.widgets.circumflex import CIRCUMFLEX, circumflex_path
from deblur_app.gui.widgets.numbers import number_text

_SMOOTH_UP_TO = 600
"""Longer curves are drawn thin and rough, as Qt strokes wide, smooth ones slowly."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, eq=False)
class Curve:
    """The points of one line and how to draw it. Points that are not finite are left out."""

    name: str
    colour: str
    x: Array
    y: Array
    owner: Any = None
    """What a click on the curve reports."""
    dotted_from: int | None = None
    marks: dict[str, int] = field(default_factory=dict)
    """The points to mark as "paper", "clean", "kept", "current" or "best"."""
    faint: bool = False
    width: float = 2
    points: bool = False
    """Whether every point has a dot, as befits separate runs."""


class _Axis(pg.AxisItem):
    """Few ticks, in the locale's spelling. Values may be whole numbers, or logarithms to base 10."""

    def __init__(self, side: str, *, log: bool = False, whole: bool = False) -> None:
        super().__init__(side, maxTickLength=3)
        self.log, self.whole = log, whole
        self.setStyle(hideOverlappingLabels=False)
        self.enableAutoSIPrefix(False)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        most = max(size / (22 if self.orientation == "left" else 36 if self.whole else 56), 2)
        least = max((high - low) / most, 1 if self.whole or self.log else 1e-30)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
        ticks = [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
        if self.log and high - low < most / 3:
            ticks = [tick + math.log10(factor) for tick in ticks for factor in (1, 2, 5)]
        return [(step, [tick for tick in ticks if low <= tick <= high])]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        if not self.log:
            return [number_text(float(value)) for value in values]
        return [
            "10" + str(round(value)).translate(_SUPERSCRIPTS)
            if abs(value) > 3 and value % 1 == 0
            else number_text(float(f"{10.0**value:.2g}"))
            for value in values
        ]


class Chart(pg.PlotWidget):
    """A plot without zoom. A click or a drag emits `picked` with the nearest curve's owner and index."""

    picked = Signal(object, int)

    def __init__(
        self, title: str, across: str = "Iteration n", *, log: bool = False, legend: bool = False
    ) -> None:
        axes = {"left": _Axis("left", log=log), "bottom": _Axis("bottom", whole=True)}
        super().__init__(axisItems=axes, enableMenu=False)
        self.curves: list[Curve] = []
        self.placeholder = ""
        """Why there is nothing to see."""
        self.ratio = 1.0
        """Device pixels per unit, which pyqtgraph's pens take no account of."""
        self._title, self._across, self._log = title, across, log
        self._colours: Any = None
        self._lines: list[Any] = []
        self._levels: dict[tuple[str, float], Any] = {}
        self._held: Curve | None = None
        self._marks, self._cursor = pg.ScatterPlotItem(pxMode=True, useCache=not legend), pg.InfiniteLine()
        self._marks.setZValue(5)
        self._plot = self.getPlotItem()
        self._plot.setMouseEnabled(False, False)
        self._plot.hideButtons()
        # Axes that size themselves make every change be painted twice.
        axes["left"].setWidth(self.fontMetrics().horizontalAdvance("−0.005") + 4)
        axes["bottom"].setHeight(None if legend else self.fontMetrics().height() + 8)
        self._bottom = axes["bottom"]
        self._plot.disableAutoRange()
        self._plot.layout.setContentsMargins(2, 0, 10, 2)
        self._plot.addItem(self._marks)
        self._plot.addItem(self._cursor)
        self._legend = self._plot.addLegend(offset=(-8, 4 if log else -8)) if legend else None
        self.setAccessibleName(title)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(150, 110)
        self.set_colours(theme.colours())
        self.show_curves([])

    def set_colours(self, colours: theme.Colours) -> None:
        if colours is self._colours:
            return
        self._colours = colours
        theme.style_plot(self, colours)
        self._plot.setTitle(self._title, color=colours.text, size=f"{self.font().pointSizeF()}pt")
        if self._legend is not None:
            self._plot.setLabel("bottom", self._across, color=colours.muted)
        self._cursor.setPen(pg.mkPen(colours.muted))
        self._show_levels([])

    def set_parameter(self, title: str, across: str, *, log: bool) -> None:
        """Let the horizontal axis be the parameter `across`, and not a count. `log` makes it logarithmic."""
        self._bottom.log, self._bottom.whole = log, False
        if (title, across) != (self._title, self._across):
            self._title, self._across, colours, self._colours = title, across, self._colours, None
            self.set_colours(colours)

    def show_curves(
        self, curves: Sequence[Curve], levels: Sequence[tuple[str, float]] = (), cursor: int | None = None
    ) -> None:
        """Draw `curves`, a labelled horizontal line for each of `levels`, and a vertical one at `cursor`."""
        self.curves = [curve for curve in map(self._scaled, curves) if np.isfinite(curve.y).any()]
        pieces = [piece for curve in self.curves for piece in self._pieces(curve)]
        while len(self._lines) < len(pieces):
            self._lines.append(pg.PlotCurveItem())
            self._plot.getViewBox().addItem(self._lines[-1])
        for index, line in enumerate(self._lines):
            line.setVisible(index < len(pieces))
            if index < len(pieces):
                line.setData(**pieces[index])
        self._marks.setData([spot for curve in self.curves if not curve.faint for spot in self._spots(curve)])
        self._show_levels(levels if self.curves else ())
        self._cursor.setVisible(cursor is not None and bool(self.curves))
        self._cursor.setValue(cursor or 0)
        for side in ("left", "bottom"):
            self._plot.showAxis(side, bool(self.curves))
        if not self.curves:
            self.viewport().update()  # the placeholder may have changed, and the scene knows nothing of it
        else:
            self._fit_axes([math.log10(level) if self._log else level for _, level in levels])
        if self._legend is not None:
            for curve in (curve for curve in self.curves if curve.name):
                sample = pg.PlotDataItem(pen=pg.mkPen(curve.colour, width=2 * self.ratio))
                self._legend.addItem(sample, html.escape(curve.name))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.curves:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(self._colours.muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(16, 20, -16, -4), flags, self.placeholder)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.curves:
            point, (width, height) = self._point(event), self._plot.getViewBox().viewPixelSize()

            def distance(curve: Curve) -> float:
                return np.nanmin(np.hypot((curve.x - point.x()) / width, (curve.y - point.y()) / height))

            self._held = min(reversed(self.curves), key=distance)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held and self._held.owner is not None:
            self.picked.emit(self._held.owner, int(np.abs(self._held.x - self._point(event).x()).argmin()))

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._held = None

    def _point(self, event: QMouseEvent) -> QPointF:
        return self._plot.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint()))

    def _scaled(self, curve: Curve) -> Curve:
        with np.errstate(all="ignore"):
            y = np.log10(curve.y) if self._log else curve.y
            x = np.log10(curve.x) if self._bottom.log else curve.x
        return replace(curve, x=x, y=np.where(np.isfinite(y), y, np.nan))

    def _pieces(self, curve: Curve) -> list[dict[str, Any]]:
        colour, smooth = QColor(curve.colour), len(curve.x) <= _SMOOTH_UP_TO or self._legend is not None
        colour.setAlphaF(0.3 if curve.faint else 1)
        split = len(curve.x) if curve.dotted_from is None else curve.dotted_from
        pieces = []
        for part, style in (
            (slice(split + 1), Qt.PenStyle.SolidLine),
            (slice(split, None), Qt.PenStyle.DotLine),
        ):
            known = ~np.isnan(curve.y[part])
            if known.sum() > 1:
                pen = pg.mkPen(
                    colour, width=self.ratio * (curve.width if smooth and not curve.faint else 1), style=style
                )
                pieces.append(
                    {"x": curve.x[part][known], "y": curve.y[part][known], "pen": pen, "antialias": smooth}
                )
        return pieces

    def _spots(self, curve: Curve) -> list[dict[str, Any]]:
        outline = pg.mkPen(curve.colour, width=1.5 * self.ratio)
        square = {"symbol": "s", "size": 12, "pen": curve.colour, "brush": None}
        looks = {
            "paper": {"symbol": "d", "size": 15, "pen": outline, "brush": self._colours.base},
            "clean": square,
            "current": square,
            "kept": {"symbol": "o", "size": 7, "pen": None, "brush": curve.colour},
            "best": {"symbol": "star", "size": 18, "pen": None, "brush": self._colours.text},
        }
        marks = [(looks["kept"], at) for at in range(len(curve.x))] if curve.points else []
        marks += [(look, curve.marks[name]) for name, look in looks.items() if name in curve.marks]
        return [
            {"pos": (curve.x[at], curve.y[at]), **look} for look, at in marks if not np.isnan(curve.y[at])
        ]

    def _show_levels(self, levels: Sequence[tuple[str, float]]) -> None:
        for level in self._levels.keys() - set(levels):
            self._plot.removeItem(self._levels.pop(level))
        for name, value in set(levels) - self._levels.keys():
            line = self._levels[name, value] = pg.InfiniteLine(
                math.log10(value) if self._log else value,
                angle=0,
                pen=pg.mkPen(self._colours.disabled, width=self.ratio, style=Qt.PenStyle.DashLine),
                label=name.replace(CIRCUMFLEX, "") or None,
                labelOpts={"color": self._colours.muted, "position": 0.99, "anchors": [(1, 0.85), (1, 0.85)]},
            )
            self._plot.addItem(line)
            if CIRCUMFLEX in name:
                text = line.label.textItem
                metrics, margin = QFontMetricsF(text.font()), text.document().documentMargin()
                mark = QGraphicsPathItem(
                    circumflex_path(metrics, name).translated(margin, margin + metrics.ascent()), text
                )
                mark.setPen(QPen(QColor(self._colours.muted), 1))

    def _fit_axes(self, levels: list[float]) -> None:
        leading = [curve for curve in self.curves if not curve.faint] or self.curves
        values = np.concatenate([*(curve.y for curve in leading), levels])
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        high = max([high, *(level + 0.15 * (high - low) for level in levels)])  # room for their labels
        margin = 0.08 * (high - low) if high - low > 1e-9 * abs(high) else 0.5 * abs(high) or 0.5
        places = np.concatenate([curve.x[~np.isnan(curve.y)] for curve in leading])
        first, last = float(places.min()), float(places.max())
        span = last - first
        across = (
            (-0.01 * max(last, 5), 1.04 * max(last, 5))
            if self._bottom.whole
            else (first - 0.05 * span, last + 0.05 * span)
        )
        self._plot.setRange(xRange=across, yRange=(low - margin, high + margin), padding=0)
