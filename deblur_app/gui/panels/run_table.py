"""The table of runs."""

from typing import Any

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QIcon, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QFrame, QHeaderView, QMenu, QStyle, QTreeWidget, QTreeWidgetItem

from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.solver.stopping import REASONS
from deblur_app.gui import theme
from deblur_app.gui.commands import Commands
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.widgets.basics import tip
from deblur_app.gui.widgets.numbers import fixed_text
from deblur_app.workflow.session.runs import SessionRun
from deblur_app.workflow.session.tables import run_rows

_HEADINGS = {
    "run": "Run",
    "penalty": "Penalty",
    "psnr": "PSNR",
    "ssim": "SSIM",
    "differs": "Differs",
    "iterations": "Steps",
    "seconds": "Time",
    "stop_reason": "Stop",
    "psf": "PSF",
}
COLUMNS = list(_HEADINGS)
_DECIMALS = {"psnr": (2, ""), "ssim": (3, ""), "seconds": (2, " s"), "iterations": (0, "")}
_WIDEST = 210
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class RunTable(QTreeWidget):
    """A tick shows a run, a click makes it current, and a double click renames it."""

    def __init__(self, state: SessionState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self._runs: list[SessionRun] = []
        self.setAccessibleName("Runs")
        self.setHeaderLabels(list(_HEADINGS.values()))
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setMaximumSectionSize(_WIDEST)
        self.header().setMinimumSectionSize(30)
        for name in _DECIMALS:
            self.headerItem().setTextAlignment(COLUMNS.index(name), _RIGHT)
        self._menu = QMenu(self)
        self._menu.addActions(
            [commands[name] for name in ("reuse", "continue", "rename", "export", "copy", "delete")]
        )
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._show_menu)
        self.itemChanged.connect(self._edited)
        self.currentItemChanged.connect(self._moved)
        commands.rename_asked.connect(self.rename_current)
        state.runs_changed.connect(self._refresh)
        theme.notifier().changed.connect(self._refresh)
        self._refresh()

    def rename_current(self) -> None:
        if item := self.currentItem():
            self.setFocus()
            self.editItem(item, 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._ticked(event):
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._on_tick(event):
            super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if not self._ticked(event) and self.itemAt(event.position().toPoint()):
            self.rename_current()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._runs:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme.colours().muted))
                text = "Every run stays here, to compare and export."
                painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, text)

    def _on_tick(self, event: QMouseEvent) -> bool:
        width = self.style().pixelMetric(QStyle.PixelMetric.PM_IndicatorWidth) + 11
        return 0 <= event.position().x() - self.columnViewportPosition(0) < width

    def _ticked(self, event: QMouseEvent) -> bool:
        """A click on a tick changes only what is on show, and not which run is current."""
        item = self.itemAt(event.position().toPoint())
        if item is None or not self._on_tick(event):
            return False
        self._state.show(self._run_of(item), item.checkState(0) != Qt.CheckState.Checked)
        return True

    def _refresh(self) -> None:
        runs = self._state.runs
        self.blockSignals(True)
        for index in reversed(range(len(self._runs))):
            if self._runs[index] not in runs.runs:
                self.takeTopLevelItem(index)
        self._runs, rows = list(runs), run_rows(runs.runs)
        for index, (run, values) in enumerate(zip(self._runs, rows, strict=True)):
            item = self.topLevelItem(index) or QTreeWidgetItem(self)
            self._fill(item, run, values)
            if run is runs.current and item is not self.currentItem():
                self.setCurrentItem(item)
        self.blockSignals(False)
        for name in ("psnr", "ssim", "differs"):
            self.setColumnHidden(COLUMNS.index(name), all(values[name] in (None, "") for values in rows))

    def _fill(self, item: QTreeWidgetItem, run: SessionRun, values: dict[str, Any]) -> None:

        penalty = REGULARISERS[run.recipe.penalty].label
        cleaned = bool(values["cleaned"])
        texts = values | {
            "penalty": penalty.split()[0] + " + clean" * cleaned,
            "stop_reason": values["stop_reason"] or "running…",
        }
        tips = {
            "penalty": penalty + ", then the cleaning stage" * cleaned,
            "stop_reason": f"The run {REASONS.get(values['stop_reason'], 'is going')}.",
        }
        for column, name in enumerate(COLUMNS):
            text: Any = texts[name]
            if name in _DECIMALS:
                decimals, unit = _DECIMALS[name]
                text = "" if text is None or not run.result else fixed_text(text, decimals) + unit
                item.setTextAlignment(column, _RIGHT)
            item.setText(column, text)
            item.setToolTip(column, tip(tips.get(name, text)))
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        item.setCheckState(
            0, Qt.CheckState.Checked if run in self._state.runs.shown else Qt.CheckState.Unchecked
        )
        item.setIcon(1, _dot(theme.colours().of_series(run.colour)))

    def _run_of(self, item: QTreeWidgetItem) -> SessionRun:
        return self._runs[self.indexOfTopLevelItem(item)]

    def _edited(self, item: QTreeWidgetItem) -> None:
        run, ticked = self._run_of(item), item.checkState(0) == Qt.CheckState.Checked
        if item.text(0) != run.name:
            self._state.rename(run, item.text(0))
        elif ticked != (run in self._state.runs.shown):
            self._state.show(run, ticked)

    def _moved(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self._state.select(self._run_of(item))

    def _show_menu(self, place: QPoint) -> None:
        if self.itemAt(place):
            self._menu.popup(self.viewport().mapToGlobal(place))


def _dot(colour: str) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(6, 6, 20, 20)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
