"""The runs' curves and the line profile, on screen and for export."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from PySide6.QtCore import QBuffer, QRectF, QSize, QTimer
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtWidgets import QWidget

from deblur_app.engine.photo.steps import CLEAN
from deblur_app.gui import theme
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.panes import distinctions
from deblur_app.gui.widgets.basics import ElidedLabel, Segments, column, row
from deblur_app.gui.widgets.chart import Chart, Curve
from deblur_app.gui.widgets.circumflex import CIRCUMFLEX
from deblur_app.workflow.session.model.runs import SessionRun

Device = TypeVar("Device", bound=QPaintDevice)

_LIVE_INTERVAL = 400
_APART = 30
"""Milliseconds from a change to its curves, so that the rest of the window is painted and answers first."""
_MOST_FAINT = 12
_EXPORTED = QSize(520, 380)
_KEY = "◇ paper's stop  ● kept  ┈ finish  □ clean"


_CHARTS = {
    "rho": partial(Chart, "Misfit ρ<sub>n</sub>", log=True),
    "psnr": partial(Chart, "PSNR (dB)"),
    "alpha": partial(Chart, "Damping α<sub>n</sub>", log=True),
    "step": partial(Chart, "Step length t<sub>n</sub>"),
    "profile": partial(Chart, "Value along the line", "Distance in pixels, from the round end"),
}
_PAGES = {"fit": ("rho", "psnr"), "steps": ("alpha", "step"), "profile": ("profile",)}
_TABS = {
    "fit": ("Progress", "The misfit ρ, which the paper's rule stops at 1, and the PSNR."),
    "steps": ("α and t", "The damping and the step length."),
    "profile": ("Profile", "The images along a line that you drag."),
}


class Plots(QWidget):
    """Runs that are not on show are faint. Charts are made when their page is first opened."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        state, area = app.state, app.area
        self._state, self._area, self._iterates = state, area, app.iterates
        self._in_layout = app.has_plots_and_runs
        self.charts: dict[str, Chart] = {}
        self._drawn_page = ""
        self.tabs, self._key, self._row = Segments(_TABS), ElidedLabel("hint"), row(spacing=0)
        self.tabs.chosen.connect(lambda page: area.set_profile(page == "profile"))
        top = row(self.tabs, self._key, margin=3, spacing=6)
        layout = column(top, self._row, spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.redraw)
        state.runs_changed.connect(self._redraw_soon)
        state.problem_changed.connect(self._redraw_soon)
        state.pixels_changed.connect(self._schedule)
        area.changed.connect(self._follow_line)
        area.rendered.connect(lambda: self._schedule() if self.tabs.value == "profile" else None)
        theme.notifier().changed.connect(self.redraw)
        self._timer.start(0)

    def redraw(self) -> None:
        self._drawn_page, page = self.tabs.value, _PAGES[self.tabs.value]
        for name in page:
            if name not in self.charts:
                self.charts[name] = _CHARTS[name]()
                self.charts[name].picked.connect(self._pick)
                self._row.addWidget(self.charts[name], 1)
            self.charts[name].ratio = self.devicePixelRatioF()
            self._fill(self.charts[name], name, theme.colours(), on_screen=True)
        for name, chart in self.charts.items():
            chart.setVisible(name in page)
        profiled = {pane.subject for pane in self._area.image_view.panes} & {"input", "reference"}
        key = "Input: grey" * ("input" in profiled) + "  Reference: dotted" * ("reference" in profiled)
        self._key.setText(key if self.tabs.value == "profile" else _KEY * bool(len(self._state.runs)))

    def as_image(self) -> QImage:
        """Return the open page as an image, on white and with a legend."""

        def image(size: QSize) -> QImage:
            made = QImage(size * 2, QImage.Format.Format_RGB32)
            made.setDevicePixelRatio(2)
            return made

        return self._exported(image, 2)

    def as_svg(self) -> bytes:
        """Return the same as an SVG document."""
        from PySide6.QtSvg import QSvgGenerator

        buffer = QBuffer()

        def drawing(size: QSize) -> QSvgGenerator:
            made = QSvgGenerator()
            made.setOutputDevice(buffer)
            made.setResolution(self.logicalDpiX())
            made.setSize(size)
            made.setViewBox(QRectF(0, 0, size.width(), size.height()))
            made.setTitle("Deblurring curves")
            made.setDescription("")
            return made

        self._exported(drawing, 1)
        return bytes(buffer.data().data())

    def _exported(self, device_of: Callable[[QSize], Device], ratio: int) -> Device:
        charts = []
        for name in _PAGES[self.tabs.value]:
            chart = _CHARTS[name](legend=True)
            chart.ratio = ratio
            self._fill(chart, name, theme.LIGHT, on_screen=False)
            chart.resize(_EXPORTED)
            chart.grab()  # lays it out
            charts.append(chart)
        drawn = [chart for chart in charts if chart.curves] or charts
        width, height, foot = _EXPORTED.width(), _EXPORTED.height(), 26 * (self.tabs.value != "profile")
        device = device_of(QSize(width * len(drawn), height + foot))
        with QPainter(device) as painter:
            painter.fillRect(0, 0, width * len(drawn), height + foot, "white")
            for index, chart in enumerate(drawn):
                chart.scene().render(painter, QRectF(index * width, 0, width, height), QRectF(chart.rect()))
            painter.setPen(theme.LIGHT.muted)
            painter.drawText(40, height + 16, _KEY * bool(foot))
        for chart in charts:
            chart.close()
            chart.deleteLater()
        return device

    def _fill(self, chart: Chart, name: str, colours: theme.Colours, *, on_screen: bool) -> None:
        state, runs = self._state, self._state.runs
        chart.set_colours(colours)
        if name == "profile":
            chart.show_curves(self._profiles(colours))
            return
        shown = runs.shown_runs
        faint = [run for run in runs if run not in shown][-_MOST_FAINT:]
        curves = [_curve(run, name, colours, faint=on_screen and run in faint) for run in (*faint, *shown)]
        if not on_screen:
            among = [*faint, *shown]
            curves = [
                replace(one, name=", ".join([one.name, *distinctions(one.owner, among)])[:60])
                for one in curves
            ]
        switch = runs.current.recipe.rho_hat if name == "rho" and runs.current else None
        levels = [] if switch is None else [("", 1.0), (f"switch ρ{CIRCUMFLEX}", switch)]
        chart.placeholder = "Curves appear here as a run goes."
        if name == "psnr" and state.ready and state.problem.reference is None:
            chart.placeholder = (
                "PSNR needs the sharp original. Load it from the File menu, or simulate the blur."
            )
        elif name == "psnr" and len(runs):
            chart.placeholder = "Run again to see the PSNR of each iterate."
        cursor = state.shown_iterate.n if state.shown_iterate and on_screen else None
        chart.show_curves(curves, levels, cursor)

    def _profiles(self, colours: theme.Colours) -> list[Curve]:
        fixed = {"input": colours.disabled, "reference": colours.text, "preview": colours.accent}
        curves = []
        for pane, distances, values in self._area.profiles():
            shown, dotted = pane.subject, 0 if pane.subject == "reference" else None
            colour = colours.of_series(shown.colour) if isinstance(shown, SessionRun) else fixed[shown]
            curves.append(Curve(pane.title, colour, distances, values, dotted_from=dotted, width=1.3))
        return curves

    def _pick(self, run: SessionRun, n: int) -> None:
        if run in self._state.runs.runs:
            self._iterates.show(run, n)

    def _schedule(self) -> None:
        live = self._state.live
        tiling = live and len(live.patches) > 2 and self.tabs.value != "profile"  # tiles add no points
        if self._in_layout() and not (self._timer.isActive() or tiling):
            self._timer.start(_LIVE_INTERVAL if live else 15)

    def _follow_line(self) -> None:
        if (self._area.image_view.line is not None) != (self.tabs.value == "profile"):
            self.tabs.show_value("fit" if self._area.image_view.line is None else "profile")
        if self.tabs.value == "profile" or self.tabs.value != self._drawn_page:
            self._redraw_soon()

    def _redraw_soon(self) -> None:
        if not self._in_layout():
            for chart in self.charts.values():
                chart.hide()  # until the next `redraw`, which keeps their painting apart from that of Lab
        else:
            self._timer.start(_APART)


def _curve(run: SessionRun, name: str, colours: theme.Colours, *, faint: bool) -> Curve:
    values, iterations = np.array([getattr(step, name) for step in run.steps], float), run.iterations
    marks = {"kept": run.result.kept} if run.result else {}
    if (paper := next((step.n for step in iterations if step.rho <= 1), None)) is not None:
        marks["paper"] = paper
    marks |= {step.stage: step.n for step in run.steps if step.stage == CLEAN}
    colour, finishing = colours.of_series(run.colour), max(len(iterations) - 1, 0)
    return Curve(run.name, colour, np.arange(len(values)), values, run, finishing, marks, faint)
