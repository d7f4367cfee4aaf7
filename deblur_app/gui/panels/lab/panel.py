"""The Lab layout's column, in working order, with Run at its foot."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.lab.blur import BlurPanel
from deblur_app.gui.panels.lab.image import ImagePanel
from deblur_app.gui.panels.lab.method import MethodPanel
from deblur_app.gui.panels.lab.noise import NoisePanel
from deblur_app.gui.widgets.basics import column, menu_button, row, rule, scroller, style_button, tool_button


class LabPanel(QWidget):
    """The Image, Blur, Noise and Method sections, over the buttons that run."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, commands = app, app.commands
        self.image, self.blur = ImagePanel(app), BlurPanel(app)
        self.noise, self.method = NoisePanel(app.state, app.meter), MethodPanel(app.state)
        parts = self.image, rule(), self.blur, rule(), self.noise, rule(), self.method, None
        self._scroller = scroller(column(*parts, margin=(12, 10, 12, 6), spacing=8))

        self.run = QPushButton("Run")
        self.run.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.run.clicked.connect(lambda: commands["stop" if app.state.busy else "run"].trigger())
        playback = [tool_button(commands[name], text=False) for name in ("pause", "step")]
        for button in playback:
            button.setMinimumWidth(40)
            button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        others = row(
            tool_button(commands["preview"], wide=True), menu_button("Compare", commands.menus["compare"])
        )
        foot = column(others, row(self.run, *playback), margin=(12, 8, 12, 10))
        self.setLayout(column(self._scroller, rule(), foot, spacing=0))
        self.setFixedWidth(max(300, 44 * self.fontMetrics().averageCharWidth()))
        self.method.advanced.triggered.connect(lambda: QTimer.singleShot(30, self, self._scroll_to_method))
        commands.refreshed.connect(self._refresh)
        self._refresh()

    def _scroll_to_method(self) -> None:
        if self.method.advanced.isChecked():
            self._scroller.verticalScrollBar().setValue(self.method.y() - 8)

    def _refresh(self) -> None:
        busy, ready = self._app.state.busy, self._app.state.ready
        for panel in (self.blur, self.noise, self.method, self.run):
            panel.setEnabled(ready)
        unknown = ready and not self._app.state.setup.blur
        self.run.setText("Stop" if busy else "Find blur and run" if unknown else "Run")
        self.run.setToolTip(self._app.commands["stop" if busy else "run"].toolTip())
        style_button(self.run, *(("stop", "square") if busy else ("primary", "play")))
