"""The Photo layout's column: Deblur, three plain controls, "Not right?" and Export."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from deblur_app.engine.psf.models import Blur
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.photo.alternatives import Remedies
from deblur_app.gui.widgets.basics import (
    Elided,
    Slider,
    column,
    label,
    row,
    rule,
    scroller,
    show_on,
    tip,
    tool_button,
)
from deblur_app.gui.widgets.icons import icon
from deblur_app.gui.widgets.images import KernelView
from deblur_app.workflow.session.editing import sliders
from deblur_app.workflow.session.reports.blurs import described

_STEPS = 20
_CONTROLS = {
    "Sharpness": "Left is smoother and right is crisper. The middle is the automatic choice.",
    "Less ripple": "Calms echoes and ripples beside edges, at some cost in detail.",
    "Less grain": "Smooths speckle in even areas, at some cost in texture.",
}


class PhotoPanel(QWidget):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers, self._commands, state = controllers, commands, controllers.state
        self._pictured: Blur | None = None
        self._described = ""
        self.name, self.found, self.kernel = Elided("heading"), label(wrap=True), KernelView(44)
        self.deblur, self.export = QPushButton("Deblur"), QPushButton("Export…")
        self.deblur.clicked.connect(
            lambda: commands["stop" if self.deblur.text() == "Stop" else "run"].trigger()
        )
        self.export.clicked.connect(commands["export"].trigger)
        self.export.setToolTip(commands["export"].toolTip())
        self.export_all = tool_button(commands["export all"], wide=True)
        self.sharpness, self.ripple, self.grain = made = [
            Slider(name, -_STEPS * (name == "Sharpness"), _STEPS) for name in _CONTROLS
        ]
        self.sharpness.setProperty("role", "centred")
        controls = QGridLayout()
        controls.setVerticalSpacing(8)
        for line, (slider, (name, purpose)) in enumerate(zip(made, _CONTROLS.items(), strict=True)):
            slider.setPageStep(_STEPS // 4)
            slider.setToolTip(tip(purpose))
            slider.moved.connect(lambda place, slider=slider: self._move(slider, place / _STEPS))
            controls.addWidget(label(name), line, 0)
            controls.addWidget(slider, line, 1)
        self.not_right, self.remedies = (
            QAction("Not right?", self, checkable=True),
            Remedies(controllers, commands),
        )
        self.not_right.setIcon(icon("circle-help"))
        self.not_right.toggled.connect(self._show_remedies)
        self.remedies.hide()
        found = row(self.kernel, self.found, spacing=8)
        found.setStretch(1, 1)
        self._doubt = tool_button(self.not_right, wide=True)
        body, below = column(found, controls, self._doubt, spacing=10), column(self.remedies)
        body.setContentsMargins(10, 10, 10, 6)
        below.setContentsMargins(10, 2, 10, 6)
        head = column(row(self.name, tool_button(commands["open"])), self.deblur, margin=10, spacing=8)
        foot = column(self.export, self.export_all, margin=10)
        self.setLayout(column(head, rule(), body, scroller(below), rule(), foot, spacing=0))
        self.setFixedWidth(max(270, 39 * self.fontMetrics().averageCharWidth()))
        commands.refreshed.connect(self._refresh)
        controllers.meter.changed.connect(self._refresh)
        for signal in (state.source_changed, state.layout_changed):
            signal.connect(lambda: self.not_right.setChecked(False))

    def _noise(self) -> float | None:
        """As measured, with no help from the controls."""
        run = self._controllers.state.runs.current
        measured = run.result.sigma if run and run.result and run.recipe.sigma is None else None
        return self._controllers.meter.latest or measured

    def _move(self, slider: Slider, amount: float) -> None:
        state, noise = self._controllers.state, self._noise()
        if slider is self.sharpness:
            state.edit("sharpness", amount, slider.gesture)
        elif slider is self.ripple:
            state.edit("psf_error", sliders.ripple_allowance(state.setup.recipe, amount), slider.gesture)
        elif noise:
            state.edit("sigma", sliders.grain_sigma(noise, amount), slider.gesture)

    def _show_remedies(self, shown: bool) -> None:
        self.remedies.setVisible(shown)
        self._controllers.candidates.want(shown)

    def _refresh(self) -> None:
        app, state = self._controllers, self._controllers.state
        recipe, noise, working = state.setup.recipe, self._noise(), app.working() or bool(app.scout.round)
        due = (
            not (state.runs.current and state.runs.current.result)
            or state.outdated
            or bool(app.scout.waiting)
        )
        self.name.setText(state.source.name if state.source else "")
        self.deblur.setText("Stop" if working else "Deblur all" if app.scout.waiting else "Deblur")
        self.deblur.setEnabled(app.ready())
        self.deblur.setToolTip(self._commands["stop" if working else "run"].toolTip())
        self.export.setEnabled(app.finished())
        self.export_all.setVisible(bool(state.filmstrip.entries))
        idle = "primary" if due else "second", "wand-sparkles"
        show_on(self.deblur, *(("stop", "square") if working else idle))
        show_on(self.export, "second" if due or not app.finished() else "primary", "download")
        self.not_right.setIcon(icon("circle-help"))
        self.not_right.setEnabled(app.ready())
        self.sharpness.show_value(round(_STEPS * recipe.sharpness))
        self.ripple.show_value(round(_STEPS * sliders.ripple_amount(recipe)))
        self.grain.show_value(round(_STEPS * sliders.grain_amount(recipe, noise or 0)))
        for slider in (self.sharpness, self.ripple, self.grain):
            slider.setEnabled(state.setup.blur is not None and (slider is not self.grain or bool(noise)))
        self._show_blur()

    def _show_blur(self) -> None:
        finder, setup = self._controllers.finder, self._controllers.state.setup
        if finder.worker.busy:
            self._pictured = None
            self.kernel.show_kernel(finder.kernel)
            self.found.setText("Finding the blur…")
            return
        if setup.recipe.psf is not self._pictured:
            self._pictured, self._described = setup.recipe.psf, described(setup.recipe.psf)
            self.kernel.show_kernel(setup.blur.kernel() if setup.blur else None)
        masked = "\nOnly the masked part changes." * bool(setup.recipe.mask_in_use)
        self.found.setText(self._described + masked)
