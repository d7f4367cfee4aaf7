"""The Photo layout's column: Deblur, a few sliders, "Not right?" and Export."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from deblur_app.engine.psf.models import Blur
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.photo.alternatives import Alternatives
from deblur_app.gui.widgets.basics import (
    ElidedLabel,
    Slider,
    column,
    label,
    row,
    rule,
    scroller,
    style_button,
    tip,
    tool_button,
)
from deblur_app.gui.widgets.icons import icon
from deblur_app.gui.widgets.images import KernelView
from deblur_app.workflow.session.editing.sliders import SLIDERS, PhotoSlider
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.reports.blurs import described

_STEPS = 20
"""Slider positions per unit of amount."""


class PhotoPanel(QWidget):
    """It makes a row for each entry of `sliders.SLIDERS`."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, state, commands = app, app.state, app.commands
        self._pictured: Blur | None = None
        self._described = ""
        self.name, self.found, self.kernel = ElidedLabel("heading"), label(wrap=True), KernelView(44)
        self.deblur, self.export = QPushButton("Deblur"), QPushButton("Export…")
        self.deblur.clicked.connect(
            lambda: commands["stop" if self.deblur.text() == "Stop" else "run"].trigger()
        )
        self.export.clicked.connect(commands["export"].trigger)
        self.export.setToolTip(commands["export"].toolTip())
        self.export_all = tool_button(commands["export all"], wide=True)
        self.sliders, controls = {}, QGridLayout()
        controls.setVerticalSpacing(8)
        for line, (name, meaning) in enumerate(SLIDERS.items()):
            self.sliders[name] = self._make_slider(meaning)
            controls.addWidget(label(meaning.title), line, 0)
            controls.addWidget(self.sliders[name], line, 1)
        self.not_right, self.alternatives = QAction("Not right?", self, checkable=True), Alternatives(app)
        self.not_right.setIcon(icon("circle-help"))
        self.not_right.toggled.connect(self._show_alternatives)
        self.alternatives.hide()
        found = row(self.kernel, self.found, spacing=8)
        found.setStretch(1, 1)
        body = column(
            found, controls, tool_button(self.not_right, wide=True), margin=(10, 10, 10, 6), spacing=10
        )
        below = column(self.alternatives, margin=(10, 2, 10, 6))
        head = column(row(self.name, tool_button(commands["open"])), self.deblur, margin=10, spacing=8)
        foot = column(self.export, self.export_all, margin=10)
        self.setLayout(column(head, rule(), body, scroller(below), rule(), foot, spacing=0))
        self.setFixedWidth(max(270, 39 * self.fontMetrics().averageCharWidth()))
        commands.refreshed.connect(self._refresh)
        app.meter.changed.connect(self._refresh)
        for event in (state.source_changed, state.layout_changed):
            event.connect(lambda: self.not_right.setChecked(False))

    def _make_slider(self, meaning: PhotoSlider) -> Slider:
        state, slider = self._app.state, Slider(meaning.title, -_STEPS * meaning.centred, _STEPS)

        def move(place: int) -> None:
            if (noise := self._noise()) or not meaning.needs_noise:
                value = meaning.value(state.setup.recipe, noise, place / _STEPS)
                state.edit(meaning.setting, value, slider.gesture)

        slider.setProperty("role", "centred" * meaning.centred)
        slider.setPageStep(_STEPS // 4)
        slider.setToolTip(tip(meaning.purpose))
        slider.moved.connect(move)
        return slider

    def _noise(self) -> float:
        """The noise level as measured, whatever the sliders say, or 0 while that is unknown."""
        run = self._app.state.runs.current
        measured = run.result.sigma if run and run.result and run.recipe.sigma is None else None
        return self._app.meter.latest or measured or 0.0

    def _show_alternatives(self, shown: bool) -> None:
        self.alternatives.setVisible(shown)
        self._app.candidates.want(shown)

    def _refresh(self) -> None:
        app, state = self._app, self._app.state
        working = state.phase is not Phase.IDLE or app.scanner.finding_blurs
        run, noise, others = state.runs.current, self._noise(), state.filmstrip.without_blur
        due = not (run and run.result) or state.outdated or others
        self.name.setText(state.source.name)
        self.deblur.setText("Stop" if working else "Deblur all" if others else "Deblur")
        self.deblur.setEnabled(app.ready())
        self.deblur.setToolTip(self._app.commands["stop" if working else "run"].toolTip())
        self.export.setEnabled(app.finished())
        self.export_all.setVisible(bool(state.filmstrip.entries))
        idle = "primary" if due else "second", "wand-sparkles"
        style_button(self.deblur, *(("stop", "square") if working else idle))
        style_button(self.export, "second" if due or not app.finished() else "primary", "download")
        self.not_right.setIcon(icon("circle-help"))
        self.not_right.setEnabled(app.ready())
        for name, slider in self.sliders.items():
            slider.show_value(round(_STEPS * SLIDERS[name].amount(state.setup.recipe, noise)))
            slider.setEnabled(state.setup.blur is not None and (noise > 0 or not SLIDERS[name].needs_noise))
        self._show_blur()

    def _show_blur(self) -> None:
        setup = self._app.state.setup
        if self._app.state.phase is Phase.ESTIMATING:
            self._pictured = None
            self.kernel.show_kernel(self._app.estimator.kernel)
            self.found.setText("Finding the blur…")
            return
        if setup.recipe.psf is not self._pictured:
            self._pictured, self._described = setup.recipe.psf, described(setup.recipe.psf)
            self.kernel.show_kernel(setup.blur.kernel() if setup.blur else None)
        masked = "\nOnly the masked part changes." * bool(setup.recipe.mask_in_use)
        self.found.setText(self._described + masked)
