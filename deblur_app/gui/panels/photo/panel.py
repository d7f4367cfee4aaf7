"""The Photo layout's column: Deblur, the blur, a few sliders, "Not right?" and Export."""

from PySide6.QtWidgets import QPushButton, QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.photo.alternatives import Alternatives
from deblur_app.gui.panels.photo.blur import BlurControls
from deblur_app.gui.panels.photo.sliders import PictureSliders, RegionSliders
from deblur_app.gui.widgets.basics import (
    Choice,
    ElidedLabel,
    boxed,
    column,
    row,
    rule,
    scroller,
    style_button,
    tool_button,
)
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.phases import Phase


class PhotoPanel(QWidget):
    """While candidates are compared, their list takes the place of the blur's controls."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, commands = app, app.commands
        self.name, self.deblur, self.export = (
            ElidedLabel("heading"),
            QPushButton("Deblur"),
            QPushButton("Export…"),
        )
        self.deblur.clicked.connect(
            lambda: commands["stop" if self.deblur.text() == "Stop" else "run"].trigger()
        )
        self.export.clicked.connect(commands["export"].trigger)
        self.export.setToolTip(commands["export"].toolTip())
        self.export_all = tool_button(commands["export all"], wide=True)
        self.part = Choice()
        self.part.setAccessibleName("Part to adjust")
        self.part.chosen.connect(app.regions.select)
        self._parts = boxed(row(self.part, tool_button(commands["remove region"], text=False)))
        self.blur, self.alternatives = BlurControls(app), Alternatives(app)
        self.picture_sliders, self.region_sliders = PictureSliders(app), RegionSliders(app)
        self.sliders = {name: one.slider for name, one in self.picture_sliders.rows.items()}
        self.not_right = commands["not right"]
        parts = self._parts, self.blur, self.picture_sliders, self.region_sliders
        body = column(
            *parts,
            tool_button(self.not_right, wide=True),
            self.alternatives,
            None,
            margin=(10, 10, 10, 4),
            spacing=8,
        )
        head = column(row(self.name, tool_button(commands["open"])), self.deblur, margin=10, spacing=8)
        foot = column(self.export, self.export_all, margin=10)
        self.setLayout(column(head, rule(), scroller(body), rule(), foot, spacing=0))
        self.setFixedWidth(max(280, 40 * self.fontMetrics().averageCharWidth()))
        commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        app, state = self._app, self._app.state
        working = state.phase is not Phase.IDLE or app.scanner.finding_blurs or app.jobs.busy(kinds.REGION)
        run, others = state.runs.current, state.filmstrip.without_blur
        due = not (run and run.result) or state.outdated or others or state.regions_due
        self.name.setText(state.source.name)
        self.deblur.setText("Stop" if working else "Deblur all" if others else "Deblur")
        self.deblur.setEnabled(app.ready())
        self.deblur.setToolTip(app.commands["stop" if working else "run"].toolTip())
        self.export.setEnabled(app.finished())
        self.export_all.setVisible(bool(state.filmstrip.entries))
        idle = "primary" if due else "second", "wand-sparkles"
        style_button(self.deblur, *(("stop", "square") if working else idle))
        style_button(self.export, "second" if due or not app.finished() else "primary", "download")
        self._show_parts()

    def _show_parts(self) -> None:
        app, count = self._app, len(self._app.state.setup.recipe.regions)
        comparing, selected = app.candidates.comparing, app.regions.selected
        if self.part.count() != count + 1:
            self.part.offer({-1: "Whole picture"} | {index: f"Region {index + 1}" for index in range(count)})
        if not self.part.view().isVisible():
            self.part.show_value(-1 if selected is None else selected)
        self._parts.setVisible(bool(count) and not comparing)
        self.blur.setVisible(not comparing)
        self.picture_sliders.setVisible(selected is None)
        self.region_sliders.setVisible(selected is not None)
        self.alternatives.setVisible(comparing)
