"""The Lab layout's column, in working order, with Run at its foot."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.lab.blur import BlurPanel
from deblur_app.gui.panels.lab.image import ImagePanel
from deblur_app.gui.panels.lab.method import MethodPanel
from deblur_app.gui.panels.lab.noise import NoisePanel
from deblur_app.gui.widgets.basics import column, menu_button, row, rule, scroller, show_on, tool_button


class Sidebar(QWidget):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers, self._commands, state = controllers, commands, controllers.state
        self.image = ImagePanel(state, commands)
        self.blur = BlurPanel(state, commands, controllers.finder)
        self.noise = NoisePanel(state, controllers.meter)
        self.method = MethodPanel(state)
        sections = column(
            self.image, rule(), self.blur, rule(), self.noise, rule(), self.method, None, spacing=8
        )
        sections.setContentsMargins(12, 10, 12, 6)
        self._scroller = scroller(sections)

        self.run = QPushButton("Run")
        self.run.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.run.clicked.connect(lambda: commands["stop" if controllers.runner.busy else "run"].trigger())
        playback = [tool_button(commands[name], text=False) for name in ("pause", "step")]
        for button in playback:
            button.setMinimumWidth(40)
            button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        others = row(
            tool_button(commands["preview"], wide=True), menu_button("Compare", commands.menus["compare"])
        )
        foot = column(others, row(self.run, *playback))
        foot.setContentsMargins(12, 8, 12, 10)
        self.setLayout(column(self._scroller, rule(), foot, spacing=0))
        self.setFixedWidth(max(300, 44 * self.fontMetrics().averageCharWidth()))
        self.method.advanced.triggered.connect(lambda: QTimer.singleShot(30, self, self._scroll_to_method))
        commands.refreshed.connect(self._refresh)
        self._refresh()

    def _scroll_to_method(self) -> None:
        if self.method.advanced.isChecked():
            self._scroller.verticalScrollBar().setValue(self.method.y() - 8)

    def _refresh(self) -> None:
        busy, ready = self._controllers.runner.busy, self._controllers.state.source is not None
        for panel in (self.blur, self.noise, self.method, self.run):
            panel.setEnabled(ready)
        unknown = ready and not self._controllers.state.setup.blur
        self.run.setText("Stop" if busy else "Find blur and run" if unknown else "Run")
        self.run.setToolTip(self._commands["stop" if busy else "run"].toolTip())
        show_on(self.run, *(("stop", "square") if busy else ("primary", "play")))
