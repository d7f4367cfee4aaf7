"""The truth beside the two reconstructions, as curves or as images."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui import theme
from deblur_app.gui.widgets.basics import row
from deblur_app.workflow.paper.study import Study
from deblur_app.workflow.paper.trials import Trial


def colour_of(run: Trial) -> str:
    """The same for a penalty in every plot."""
    return theme.colours().of_series(1 if run.penalty == "l2" else 0)


class _Plots(QWidget):
    """A row of titled plots."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.plots = [pg.PlotWidget(enableMenu=False) for _ in range(count)]
        for plot in self.plots:
            plot.setMinimumSize(120, 160)
            plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            theme.style_plot(plot)
        self.setLayout(row(*self.plots, spacing=1))

    def _set_title(self, plot: Any, text: str, run: Trial | None = None) -> None:
        theme.style_plot(plot)
        colour = colour_of(run) if run else theme.colours().text
        plot.setTitle(text or " ", color=colour, size=f"{self.font().pointSizeF()}pt")
        plot.setAccessibleName(text)


class Signals(_Plots):
    """Each reconstruction over the dashed truth."""

    def __init__(self) -> None:
        super().__init__(2)
        self.truths = [plot.plot(antialias=True) for plot in self.plots]
        self.curves = [plot.plot(antialias=True) for plot in self.plots]
        self.plots[1].setXLink(self.plots[0])
        for plot in self.plots:
            plot.setMouseEnabled(True, False)
            plot.setLimits(xMin=0, xMax=1, minXRange=0.01)
            plot.hideButtons()

    def show_runs(self, study: Study, runs: Sequence[Trial]) -> None:
        t = np.linspace(0, 1, study.truth.size)
        values = np.concatenate([[0], study.truth, *(run.x for run in runs)])
        dashed = pg.mkPen(theme.colours().muted, style=Qt.PenStyle.DashLine)
        for index, plot in enumerate(self.plots):
            run = runs[index] if index < len(runs) else None
            self.truths[index].setData(t, study.truth, pen=dashed)
            self.curves[index].setVisible(run is not None)
            if run:
                self.curves[index].setData(t, run.x, pen=pg.mkPen(colour_of(run), width=2))
            plot.setYRange(values.min(), values.max(), padding=0.06)
            self._set_title(plot, f"{study.noise_label(run.level)} · {run.caption()}" if run else "", run)


class Images(_Plots):
    """The truth, the data and each reconstruction."""

    def __init__(self) -> None:
        super().__init__(4)
        self.images = [pg.ImageItem(axisOrder="row-major", autoDownsample=True) for _ in self.plots]
        for plot, image in zip(self.plots, self.images, strict=True):
            plot.addItem(image)
            plot.setAspectLocked()
            plot.invertY()
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            plot.getViewBox().setDefaultPadding(0.01)
            for side in ("left", "bottom"):
                plot.hideAxis(side)

    def show_runs(self, study: Study, runs: Sequence[Trial]) -> None:
        levels = _range(study.truth)
        self._show(0, study.truth, levels, "Truth")
        if runs:
            data = runs[0].data  # a blurred image has the truth's units; Poisson's solution does not
            title = f"Data, {study.noise_label(runs[0].level)}"
            self._show(1, data, levels if study.experiment.psf else _range(data), title)
        for index, run in enumerate(runs, 2):
            self._show(index, run.x, levels, run.caption(), run)
        for index in range(2 + len(runs) if runs else 1, len(self.plots)):
            self.images[index].clear()
            self._set_title(self.plots[index], "")

    def _show(
        self, index: int, values: Array, levels: tuple[float, float], title: str, run: Trial | None = None
    ) -> None:
        self.images[index].setImage(values, levels=levels)
        self._set_title(self.plots[index], title, run)


def _range(values: Array) -> tuple[float, float]:
    return min(float(values.min()), 0), max(float(values.max()), 0)
