"""The runs' curves, a sweep's scores and the line profile, on screen and for export."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from PySide6.QtCore import QBuffer, QRectF, QSize, QTimer, Signal
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtWidgets import QWidget

from deblur_app.engine.photo.steps import CLEAN
from deblur_app.gui import theme
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.panes import distinctions
from deblur_app.gui.widgets.basics import ElidedLabel, Segments, column, row, tip, tool_button
from deblur_app.gui.widgets.chart import Chart, Curve
from deblur_app.gui.widgets.circumflex import CIRCUMFLEX
from deblur_app.gui.widgets.numbers import fixed_text, number_text
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.reports.sweeps import Sweep, sweep_through

Device = TypeVar("Device", bound=QPaintDevice)

_LIVE_INTERVAL = 400
_APART = 30
"""Milliseconds from a change to its curves, so that the rest of the window is painted and answers first."""
_MOST_FAINT = 12
_EXPORTED = QSize(520, 380)
_KEY = "◇ paper's stop  ● kept  ┈ finish  □ clean"
_NO_REFERENCE = "{} needs the sharp original. Load it from the File menu, or simulate the blur."
_SCORES = {
    "psnr": ("PSNR", "Run again to see the PSNR of each iterate."),
    "bregman": (
        "The Bregman distance",
        "Run again to see it. Baselines, separate channels and the Hessian on a sky have none.",
    ),
    "sweep": ("A sweep's PSNR", "Choose Compare ▸ Sweep a parameter, or select a run of a sweep."),
}
"""For each chart that needs a reference: its subject, and what to do if it has no curves all the same."""
_NO_SWEEP = "PSNR (dB) against a parameter"
_CHARTS = {
    "rho": partial(Chart, "Misfit ρ<sub>n</sub>", log=True),
    "psnr": partial(Chart, "PSNR (dB)"),
    "alpha": partial(Chart, "Damping α<sub>n</sub>", log=True),
    "step": partial(Chart, "Step length t<sub>n</sub>"),
    "bregman": partial(Chart, "Bregman distance from x<sub>n</sub> to the reference", log=True),
    "sweep": partial(Chart, _NO_SWEEP),
    "profile": partial(Chart, "Value along the line", "Distance in pixels, from the round end"),
}
_PAGES = {
    "fit": ("rho", "psnr"),
    "steps": ("alpha", "step"),
    "bregman": ("bregman",),
    "sweep": ("sweep",),
    "profile": ("profile",),
}
_TABS = {
    "fit": ("Progress", "The misfit ρ, which the paper's rule stops at 1, and the PSNR."),
    "steps": ("α and t", "The damping and the step length."),
    "bregman": ("Bregman", "The distance to the sharp original in which the paper proves convergence."),
    "sweep": ("Sweep", "The PSNR of the runs that differ from the current one in a single parameter."),
    "profile": ("Profile", "The images along a line that you drag."),
}


class Plots(QWidget):
    """Runs that are not on show are faint. Charts are made when their page is first opened."""

    enlarged = Signal(bool)
    """The user wants the plots in the place of the images, or wants the images back."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        state, area = app.state, app.area
        self._state, self._area, self._iterates = state, area, app.iterates
        self._in_layout = app.has_plots_and_runs
        self.charts: dict[str, Chart] = {}
        self._drawn_page = ""
        self.tabs, self._key, self._row = Segments(_TABS), ElidedLabel("hint"), row(spacing=0)
        self.tabs.chosen.connect(self.open_page)
        self.enlarge = tool_button(None, "flat")
        self.enlarge.setText("Enlarge")
        self.enlarge.setAccessibleName("Enlarge the plots")
        self.enlarge.setToolTip(tip("Let the plots take the place of the images."))
        self.enlarge.setCheckable(True)
        self.enlarge.toggled.connect(self.enlarged)
        state.source_changed.connect(self._make_room)
        state.layout_changed.connect(self._make_room)
        app.tools.changed.connect(lambda: self._make_room() if app.tools.in_hand else None)
        top, foot = row(self.tabs, None, self.enlarge, margin=3), row(self._key, margin=(8, 0, 8, 2))
        layout = column(top, self._row, foot, spacing=0)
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

    def open_page(self, page: str) -> None:
        """Show one of the pages. That of the profile puts its line on the images."""
        self.tabs.show_value(page)
        self._area.set_profile(page == "profile")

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
        self._key.setText(self._key_text())

    def _key_text(self) -> str:
        if self.tabs.value == "profile":
            profiled = {pane.subject for pane in self._area.image_view.panes}
            return "Input: grey" * ("input" in profiled) + "  Reference: dotted" * ("reference" in profiled)
        if self.tabs.value != "sweep":
            return _KEY * bool(len(self._state.runs))
        if not (sweep := self._sweep()):
            return ""
        value, psnr = number_text(float(sweep.values[sweep.best])), fixed_text(sweep.psnrs[sweep.best], 2)
        return f"★ best: {psnr} dB at {value} ({sweep.runs[sweep.best].name})  □ current run"

    def _sweep(self) -> Sweep | None:
        runs = self._state.runs
        return sweep_through(runs.current, runs.runs) if runs.current else None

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
            painter.drawText(40, height + 16, self._key_text() * bool(foot))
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
        chart.placeholder = "Curves appear here as a run goes."
        if name in _SCORES and state.ready and state.problem.reference is None:
            chart.placeholder = _NO_REFERENCE.format(_SCORES[name][0])
        elif name in _SCORES and (name == "sweep" or (len(runs) and not state.live)):
            chart.placeholder = _SCORES[name][1]
        if name == "sweep":
            self._fill_sweep(chart, colours)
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
        cursor = state.shown_iterate.n if state.shown_iterate and on_screen else None
        chart.show_curves(curves, levels, cursor)

    def _fill_sweep(self, chart: Chart, colours: theme.Colours) -> None:
        if not (sweep := self._sweep()):
            chart.set_parameter(_NO_SWEEP, "", log=False)
            chart.show_curves([])
            return
        title, current = sweep.title.replace(CIRCUMFLEX, ""), self._state.runs.current
        marks = {"best": sweep.best}
        if current in sweep.runs:
            marks["current"] = sweep.runs.index(current)
        chart.set_parameter(f"PSNR (dB) against “{title}”", title, log=sweep.in_ratios)
        x, y = np.array(sweep.values, float), np.array(sweep.psnrs)
        chart.show_curves([Curve("", colours.accent, x, y, sweep, marks=marks, points=True)])

    def _profiles(self, colours: theme.Colours) -> list[Curve]:
        fixed = {"input": colours.disabled, "reference": colours.text, "preview": colours.accent}
        curves = []
        for pane, distances, values in self._area.profiles():
            shown, dotted = pane.subject, 0 if pane.subject == "reference" else None
            colour = colours.of_series(shown.colour) if isinstance(shown, SessionRun) else fixed[shown]
            curves.append(Curve(pane.title, colour, distances, values, dotted_from=dotted, width=1.3))
        return curves

    def _pick(self, owner: SessionRun | Sweep, n: int) -> None:
        if isinstance(owner, Sweep):
            if owner.runs[n] in self._state.runs.runs:
                self._state.select(owner.runs[n])
        elif owner in self._state.runs.runs:
            self._iterates.show(owner, n)

    def _make_room(self) -> None:
        """Bring the images back, because the user is about to need them."""
        self.enlarge.setChecked(False)

    def _schedule(self) -> None:
        live = self._state.live
        tiling = live and len(live.patches) > 2 and self.tabs.value != "profile"  # tiles add no points
        if self._in_layout() and not (self._timer.isActive() or tiling):
            self._timer.start(_LIVE_INTERVAL if live else 15)

    def _follow_line(self) -> None:
        if (self._area.image_view.line is not None) != (self.tabs.value == "profile"):
            self.tabs.show_value("fit" if self._area.image_view.line is None else "profile")
        if self.tabs.value == "profile" != self._drawn_page:
            self._make_room()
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
    steps = np.arange(len(values))
    return Curve(run.name, colour, steps, values, run, dotted_from=finishing, marks=marks, faint=faint)
