"""The status bar: what has happened and, during long work, its stage, progress, time left and Stop."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import ElidedLabel, boxed, label, row, tip, tool_button
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.reports.progress import Clock

_COMPILING = "Deblur is compiling itself for this processor. You can open a picture meanwhile."


class StatusBar(QStatusBar):
    """Draws the status line and `Controller.activity`."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self.message, self.stage = ElidedLabel("hint"), label()
        self.progress = QProgressBar(textVisible=False)
        self.time_left, self.stop = label(role="hint"), tool_button(app.commands["stop"], "flat")
        self._status, self._clock = "", Clock(0)
        self._work: object = None
        self.progress.setFixedSize(200, 8)
        self.progress.setAccessibleName("Progress")
        self.time_left.setMinimumWidth(self.fontMetrics().horizontalAdvance("about 10 min left"))
        self._busy = boxed(row(self.stage, self.progress, self.time_left, self.stop, spacing=10))
        going = QProgressBar(textVisible=False, maximum=0)
        going.setAccessibleName("Compiling")
        going.setFixedSize(50, 8)
        self.compiling = boxed(row(label("Getting ready, this once"), going, spacing=10))
        self.compiling.setToolTip(tip(_COMPILING))
        self.compiling.hide()
        self.message.setMinimumHeight(self.stop.sizeHint().height())
        self.setSizeGripEnabled(False)
        self.setContentsMargins(8, 0, 8, 0)
        self.addPermanentWidget(self.message, 1)
        self.addPermanentWidget(self.compiling)
        self.addPermanentWidget(self._busy)
        self._timer = QTimer(self, singleShot=True, interval=250)
        self._timer.timeout.connect(self._refresh)
        app.state.status.connect(self._show_status)
        app.area.read_out.connect(self._show_pixel)
        app.commands.refreshed.connect(self._refresh)

    def _show_status(self, text: str) -> None:
        self._status = text
        self.message.setText(text)

    def _show_pixel(self, text: str) -> None:
        self.message.setText(text or self._status)

    def _refresh(self) -> None:
        going, now = self._app.activity(), time.monotonic()
        self.compiling.setVisible(self._app.warm_up.compiling)
        if going or self._app.jobs.busy(kinds.WARM_UP):
            self._timer.start()
        self._busy.setVisible(going is not None)
        if going is None:
            self._work = None
            return
        if going.work is not self._work:
            self._work, self._clock = going.work, Clock(now)
        self._clock.advance(now, paused=going.paused)
        self.stage.setText(self.fontMetrics().elidedText(going.stage, Qt.TextElideMode.ElideMiddle, 360))
        self.progress.setMaximum(0 if going.share is None else 100)
        self.progress.setValue(round(100 * (going.share or 0)))
        self.time_left.setText("" if going.paused else self._clock.time_left(going.share or 0))
