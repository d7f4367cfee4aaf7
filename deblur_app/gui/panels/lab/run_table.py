"""The table of runs."""

from typing import Any

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QHeaderView,
    QMenu,
    QStyle,
    QStyledItemDelegate,
    QTreeWidget,
    QTreeWidgetItem,
)

from deblur_app.engine.photo.steps import counted
from deblur_app.engine.solver.stopping import REASONS
from deblur_app.gui import theme
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import tip
from deblur_app.gui.widgets.images import to_image
from deblur_app.gui.widgets.numbers import fixed_text
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import box_at, detail_centre
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.model.runs import SessionRun, Subject
from deblur_app.workflow.session.reports.tables import run_rows

_HEADINGS = {
    "run": "Run",
    "penalty": "Penalty",
    "differs": "Differs",
    "psnr": "PSNR",
    "ssim": "SSIM",
    "iterations": "Steps",
    "stop_reason": "State",
    "seconds": "Time",
    "psf": "PSF",
}
_STATES = {
    "auto": "finished",
    "paper": "paper's stop",
    "discrepancy": "noise reached",
    "fixed": "count reached",
    "tolerance": "exact fit",
    "cap": "cap reached",
}
_THUMBNAIL = QSize(44, 30)
COLUMNS = list(_HEADINGS)
_DECIMALS = {"psnr": (2, ""), "ssim": (3, ""), "seconds": (2, " s")}
_WIDEST = 230
_MOST_LINES = 3
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _PaddedDelegate(QStyledItemDelegate):
    """The style sheet's padding is more than Qt allows for, which would cut short names."""

    def sizeHint(self, option: Any, index: Any) -> QSize:
        return super().sizeHint(option, index) + QSize(8, 0)


class RunTable(QTreeWidget):
    """A tick shows a run, a click makes it current, and a double click renames it.

    With a reference, a last row gives the scores of the input.
    """

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._state = state = app.state
        self._runs: list[SessionRun] = []
        self._input = QTreeWidgetItem(["Input"])
        self._input.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
        self._pictured: dict[SessionRun, object] = {}
        self._details: dict[object, tuple[int, int]] = {}
        self.setAccessibleName("Runs")
        self.setHeaderLabels(list(_HEADINGS.values()))
        self.setRootIsDecorated(False)
        self.setItemDelegateForColumn(0, _PaddedDelegate(self))
        self.setIconSize(_THUMBNAIL)
        self.setHorizontalScrollMode(QTreeWidget.ScrollMode.ScrollPerPixel)
        self.setAllColumnsShowFocus(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setMaximumSectionSize(_WIDEST)
        self.header().setMinimumSectionSize(30)
        for name in (*_DECIMALS, "iterations"):
            self.headerItem().setTextAlignment(COLUMNS.index(name), _RIGHT)
        self._menu = QMenu(self)
        self._menu.addActions(
            [app.commands[name] for name in ("reuse", "continue", "rename", "export", "copy", "delete")]
        )
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._show_menu)
        self.itemChanged.connect(self._edited)
        self.currentItemChanged.connect(self._moved)
        app.commands.rename_asked.connect(self.rename_current)
        state.source_changed.connect(self._details.clear)
        state.runs_changed.connect(self._refresh)
        state.contrast_changed.connect(self._refresh)
        state.problem_changed.connect(self._refresh_input)
        state.setup_changed.connect(self._refresh_input)
        theme.notifier().changed.connect(self._refresh)
        self._refresh()

    def rename_current(self) -> None:
        if (item := self.currentItem()) and item is not self._input:
            self.setFocus()
            self.editItem(item, 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._ticked(event) and self._is_not_input(event):
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._on_tick(event):
            super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if not self._ticked(event) and self.itemAt(event.position().toPoint()) and self._is_not_input(event):
            self.rename_current()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Keep the current run in sight if it was, as when the plots are enlarged."""
        item = self.currentItem()
        was_in_sight = item is not None and 0 <= self.visualItemRect(item).top() < event.oldSize().height()
        super().resizeEvent(event)
        if item is not None and was_in_sight and event.size().height() < event.oldSize().height():
            across = self.horizontalScrollBar().value()
            self.scrollToItem(item)
            self.horizontalScrollBar().setValue(across)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._runs:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme.colours().muted))
                text = "Every run stays here, to compare and export."
                painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, text)

    def _is_not_input(self, event: QMouseEvent) -> bool:
        return self.itemAt(event.position().toPoint()) is not self._input

    def _on_tick(self, event: QMouseEvent) -> bool:
        width = self.style().pixelMetric(QStyle.PixelMetric.PM_IndicatorWidth) + 11
        return 0 <= event.position().x() - self.columnViewportPosition(0) < width

    def _ticked(self, event: QMouseEvent) -> bool:
        """A click on a tick changes only what is on show, and not which run is current."""
        item = self.itemAt(event.position().toPoint())
        if item is None or not self._on_tick(event):
            return False
        self._state.show(self._subject_of(item), item.checkState(0) != Qt.CheckState.Checked)
        return True

    def _refresh(self) -> None:
        runs = self._state.runs
        self.blockSignals(True)
        for index in reversed(range(len(self._runs))):
            if self._runs[index] not in runs.runs:
                self.takeTopLevelItem(index)
        self._runs, rows = list(runs), run_rows(runs.runs)
        self._pictured = {run: how for run, how in self._pictured.items() if run in self._runs}
        for index, run in enumerate(self._runs):
            if run not in self._pictured:
                self.insertTopLevelItem(index, QTreeWidgetItem())
        for index, (run, values) in enumerate(zip(self._runs, rows, strict=True)):
            item = self.topLevelItem(index)
            assert item is not None
            self._fill(item, run, values)
            if run is runs.current and item is not self.currentItem():
                self.setCurrentItem(item)
        self.blockSignals(False)
        for name in ("psnr", "ssim", "differs"):
            self.setColumnHidden(COLUMNS.index(name), all(values[name] in (None, "") for values in rows))
        self._refresh_input()

    def _refresh_input(self) -> None:
        scores, index = self._state.input_scores, self.indexOfTopLevelItem(self._input)
        self.blockSignals(True)
        if scores[0] is None:
            self.takeTopLevelItem(index)
        elif index < 0:
            self.addTopLevelItem(self._input)
        for name, score in zip(("psnr", "ssim"), scores, strict=True):
            column = COLUMNS.index(name)
            self._input.setText(column, "" if score is None else fixed_text(score, _DECIMALS[name][0]))
            self._input.setTextAlignment(column, _RIGHT)
            if score is not None:
                self.showColumn(column)
        self._input.setCheckState(0, _tick("input" in self._state.runs.shown))
        self.blockSignals(False)

    def _fill(self, item: QTreeWidgetItem, run: SessionRun, values: dict[str, Any]) -> None:
        penalty = run.used.label
        cleaned, reason = bool(values["cleaned"]), values["stop_reason"]
        iterations, finishing = counted(run.steps)
        texts = values | {
            "iterations": (f"{iterations}" + f" + {finishing}" * bool(finishing)) * bool(run.result),
            "penalty": penalty.split()[0] + " + clean" * cleaned,
            "stop_reason": _STATES.get(reason, reason) or ("paused" if run.paused else "running…"),
            "differs": _shortened(values["differs"].split("; ")),
        }
        tips = {
            "iterations": f"Iterations: {iterations}\nFinishing steps: {finishing}",
            "differs": values["differs"].replace("; ", "\n"),
            "penalty": penalty + ", then the cleaning stage" * cleaned,
            "stop_reason": f"The run {REASONS.get(reason, 'is paused' if run.paused else 'is going')}.",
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
        item.setTextAlignment(COLUMNS.index("iterations"), _RIGHT)
        item.setCheckState(0, _tick(run in self._state.runs.shown))
        colour = theme.colours().of_series(run.colour)
        if self._pictured.get(run) != (how := (colour, self._state.contrast, run.result is None)):
            self._pictured[run] = how
            item.setIcon(0, self._thumbnail(run, colour))

    def _thumbnail(self, run: SessionRun, colour: str) -> QIcon:
        """The same detail of every run, beside a bar of the run's colour."""
        source, size = self._state.source, _THUMBNAIL * 2
        pixels = run.result.pixels if run.result else run.problem.picture.pixels
        box = box_at(self._detail(run), (size.height(), size.width()), run.setup().region(pixels.shape))
        samples = screen_samples(Layer(pixels), source.picture, self._state.contrast, box)
        pixmap = QPixmap.fromImage(to_image(samples).scaled(size))
        with QPainter(pixmap) as painter:
            painter.fillRect(0, 0, 12, size.height(), QColor(colour))
        icon = QIcon(pixmap)
        icon.addPixmap(pixmap, QIcon.Mode.Selected)
        return icon

    def _detail(self, run: SessionRun) -> tuple[int, int]:
        """The place that the thumbnail shows. It lies inside any mask, as all runs look alike outside it."""
        source, mask = self._state.source, run.recipe.mask_in_use
        if mask is None:
            return source.detail
        pixels, area = source.picture.pixels, (run.recipe.crop, mask)
        if area not in self._details:
            self._details[area] = detail_centre(pixels, run.setup().region(pixels.shape), mask.array())
        return self._details[area]

    def _subject_of(self, item: QTreeWidgetItem) -> Subject:
        return "input" if item is self._input else self._runs[self.indexOfTopLevelItem(item)]

    def _edited(self, item: QTreeWidgetItem) -> None:
        subject, ticked = self._subject_of(item), item.checkState(0) == Qt.CheckState.Checked
        if isinstance(subject, SessionRun) and item.text(0) != subject.name:
            self._state.rename(subject, item.text(0))
        elif ticked != (subject in self._state.runs.shown):
            self._state.show(subject, ticked)

    def _moved(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and isinstance(run := self._subject_of(item), SessionRun):
            self._state.select(run)

    def _show_menu(self, place: QPoint) -> None:
        if (item := self.itemAt(place)) and item is not self._input:
            self._menu.popup(self.viewport().mapToGlobal(place))


def _tick(ticked: bool) -> Qt.CheckState:
    return Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked


def _shortened(lines: list[str]) -> str:
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1} more"]
    return "\n".join(lines)
