"""The strips above and below the images, and the status bar."""

from PySide6.QtWidgets import QMenu, QProgressBar, QStatusBar, QWidget

from deblur_app.engine.photo.steps import CLEAN, FALLBACK, ITERATION
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.panes import MODES
from deblur_app.gui.widgets.basics import Elided, Slider, label, menu_button, row, tool_button

_STAGES = {CLEAN: ", cleaned", FALLBACK: ", softened"}


class ViewBar(QWidget):
    """How to compare, what to show, the zoom, and Export."""

    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._image_view = controllers.area.image_view
        self.zoom = label(role="hint")
        self.zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("Zoom 6400 %"))
        layout = row(spacing=2)
        for group in (MODES, ("show input", "show reference", "profile"), ("fit", "actual size")):
            for name in group:
                layout.addWidget(tool_button(commands[name], "flat"))
            layout.addSpacing(6)
            layout.addWidget(self.zoom if "fit" in group else label("│", "faint"))
            layout.addSpacing(6)
        reports = QMenu(self)
        reports.addActions(commands.menus["report"].actions())
        layout.addStretch(1)
        layout.addWidget(menu_button("Report", reports, wide=False))
        layout.addSpacing(4)
        layout.addWidget(tool_button(commands["export"]))
        layout.setContentsMargins(8, 5, 8, 5)
        self.setLayout(layout)
        self._image_view.view_changed.connect(self._show_zoom)

    def _show_zoom(self) -> None:
        self.zoom.setText(f"Zoom {100 * self._image_view.view.scale:.0f} %" if self._image_view.panes else "")


class ScrubBar(QWidget):
    """A slider through the current run's iterates."""

    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.slider, self.place = Slider("Iterate", 0, 0), label(role="hint")
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance("n = 100 of 100, finishing"))
        self.slider.moved.connect(self._scrub)
        buttons = (tool_button(commands[name]) for name in ("keep", "continue"))
        layout = row(label("Iterate"), self.slider, self.place, *buttons, spacing=8)
        layout.setContentsMargins(10, 4, 8, 4)
        self.setLayout(layout)
        commands.refreshed.connect(self._refresh)

    def _scrub(self, n: int) -> None:
        if run := self._controllers.state.runs.current:
            self._controllers.scrubber.show(run, n)

    def _refresh(self) -> None:
        run, n = self._controllers.state.runs.current, self._controllers.scrubber.position
        last = max(len(run.steps) - 1, 0) if run else 0
        self.slider.setEnabled(bool(run and run.result))
        self.slider.show_value(n, last)
        if run is None or n >= len(run.steps):
            self.place.setText("")
        elif self._controllers.scrubber.worker.busy:
            self.place.setText(f"n = {n}, computing…")
        else:
            stage = run.steps[n].stage
            finishing = _STAGES.get(stage, ", finishing" * (stage != ITERATION))
            self.place.setText(f"n = {n}{f' of {last}' * bool(run.result)}{finishing}")


class StatusBar(QStatusBar):
    """What is going on, how far it is, and the pixel under the mouse."""

    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.message, self.progress = Elided("hint"), QProgressBar(textVisible=False)
        self._status = ""
        self.progress.setFixedSize(160, 10)
        self.setSizeGripEnabled(False)
        self.setContentsMargins(8, 0, 8, 0)
        self.addPermanentWidget(self.message, 1)
        self.addPermanentWidget(self.progress)
        controllers.state.status.connect(self._show_status)
        controllers.area.read_out.connect(self._show_pixel)
        commands.refreshed.connect(self._refresh)

    def _show_status(self, text: str) -> None:
        self._status = text
        self.message.setText(text)

    def _show_pixel(self, text: str) -> None:
        self.message.setText(text or self._status)

    def _refresh(self) -> None:
        finder, runner = self._controllers.finder, self._controllers.runner
        share = finder.progress if finder.worker.busy else runner.progress if runner.live else None
        working = share is not None or (runner.live is not None and not runner.live.steps)
        self.progress.setVisible(working or any(worker.busy for worker in self._controllers.workers))
        self.progress.setMaximum(0 if share is None else 100)
        self.progress.setValue(round(100 * (share or 0)))
