"""An experiment's runs as they come in: solutions, the course of ρₙ and the error, and a table."""

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from deblur_app.engine.solver.stopping import REASONS
from deblur_app.gui import theme
from deblur_app.gui.experiments.solutions import Images, Signals, colour_of
from deblur_app.gui.widgets.basics import column, row, tip
from deblur_app.gui.widgets.chart import Chart, Curve
from deblur_app.gui.widgets.numbers import fixed_text, number_text
from deblur_app.workflow.paper.catalogue import Experiment
from deblur_app.workflow.paper.study import Study
from deblur_app.workflow.paper.trials import Trial

_REDRAW_MILLISECONDS = 50
_HEADINGS = ("Noise", "Penalty", "n", "Stop", "Error", "Seconds")


class Results(QWidget):
    """Shows one noise level: the running one, until the user picks a row of the table."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.study: Study | None = None
        self.runs: dict[tuple[int, str], Trial] = {}
        self._picked: int | None = None
        self._live = False
        self.solutions = Signals() if experiment.dimensions == 1 else Images()
        self.misfit = Chart("Misfit ρₙ", log=True)
        self.error = Chart("Relative error", log=True)
        self.table = QTableWidget(0, len(_HEADINGS))
        self.table.setAccessibleName("Runs; pick one to see its noise level")
        self.table.setHorizontalHeaderLabels(_HEADINGS)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.setShowGrid(False)
        self.table.setTabKeyNavigation(False)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 54))
        self.table.itemSelectionChanged.connect(self._pick)
        layout = column(self.solutions, row(self.misfit, self.error, self.table, spacing=1), spacing=1)
        layout.setStretch(0, 3 if experiment.dimensions == 1 else 2)
        layout.setStretch(1, 2)
        self.setLayout(layout)
        self._redraw = QTimer(self, singleShot=True, interval=_REDRAW_MILLISECONDS)
        self._redraw.timeout.connect(self.draw)
        theme.notifier().changed.connect(self.draw)

    def take(self, item: Study | Trial) -> None:
        """A new study, or the latest state of one of its runs. Drawing follows shortly."""
        if isinstance(item, Study):
            self.study, self.runs, self._live = item, {}, True
            self.table.setRowCount(0)
            self._picked = None
        else:
            self.runs[item.level, item.penalty] = item
        if not self._redraw.isActive():
            self._redraw.start()

    def end(self) -> None:
        """No more will come."""
        self._live = False
        self.draw()

    def draw(self) -> None:
        for chart in (self.misfit, self.error):
            chart.set_colours(theme.colours())
        if self.study is None:
            return
        level = max((level for level, _ in self.runs), default=0) if self._picked is None else self._picked
        runs = [run for run in self.runs.values() if run.level == level]
        self.solutions.show_runs(self.study, runs)
        self.misfit.show_curves(_curves(runs, "rho"), [("", 1.0), ("switch", self.study.setup.rho_hat)])
        self.error.show_curves(_curves(runs, "relative_error"))
        self._tabulate(self.study)

    def _tabulate(self, study: Study) -> None:
        self.table.setRowCount(len(self.runs))
        for line, run in enumerate(self.runs.values()):
            running = self._live and run.stop_reason == "stopped"
            cells = (
                study.noise_label(run.level),
                run.label,
                str(run.iterations),
                "running" if running else run.stop_reason,
                number_text(run.relative_error, 3),
                fixed_text(run.seconds, 3),
            )
            for place, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                item.setToolTip("" if running else tip(f"The run {REASONS[run.stop_reason]}."))
                if text == run.label:
                    item.setForeground(QColor(colour_of(run)))
                self.table.setItem(line, place, item)

    def _pick(self) -> None:
        runs = list(self.runs.values())
        lines = [index.row() for index in self.table.selectedIndexes() if index.row() < len(runs)]
        self._picked = runs[lines[0]].level if lines else None
        self._redraw.start()


def _curves(runs: list[Trial], figure: str) -> list[Curve]:
    return [
        Curve(
            run.label,
            colour_of(run),
            np.arange(len(run.history)),
            np.array([getattr(point, figure) for point in run.history]),
            marks={"paper" if run.stop_reason == "paper" else "kept": run.iterations},
        )
        for run in runs
    ]
