"""The status bar: what has happened and, during long work, its stage, progress, time left and Stop."""

import time
from dataclasses import dataclass

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import Elided, boxed, label, row, tip, tool_button
from deblur_app.workflow.session.reports.progress import Clock, run_progress

_COMPILING = "Deblur is compiling itself for this processor. You can open a picture meanwhile."


@dataclass(frozen=True)
class Activity:
    work: object
    """The same object for as long as one piece of work lasts."""
    stage: str
    share: float | None = None
    paused: bool = False


def activity(app: Controllers) -> Activity | None:
    """Of all that is going on, what the user is most likely waiting for."""
    runner, state = app.runner, app.state
    if task := app.tasks.active:
        return Activity(task, task.doing.rstrip("…"), app.tasks.progress)
    if app.finder.worker.busy:
        return Activity(app.finder, "Finding the blur", app.finder.progress)
    if run := runner.live:
        stage, share = run_progress(run, runner.progress)
        if runner.catching_up and not run.paused:
            return Activity(runner, f"Taking up the run at n = {len(run.steps) - 1}")
        return Activity(run, "Paused" if run.paused else stage, share, run.paused)
    for busy, stage in (
        (app.documents.worker.busy, "Opening"),
        (state.simulator.busy, "Simulating the blur"),
        (app.follower.busy or app.previewer.worker.busy, "Updating the view"),
        (app.candidates.worker.busy or app.candidates.picker.busy, "Trying the other blurs"),
    ):
        if busy:
            return Activity(stage, stage)
    if app.scout.round:
        others, left = len(state.filmstrip.entries) - 1, len(app.scout.waiting)
        return Activity(
            app.scout.round, f"Finding the other pictures' blurs, {left} to go", 1 - left / others
        )
    return None


class StatusBar(QStatusBar):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.message, self.stage, self.progress = Elided("hint"), label(), QProgressBar(textVisible=False)
        self.time_left, self.stop = label(role="hint"), tool_button(commands["stop"], "flat")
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
        controllers.state.status.connect(self._show_status)
        controllers.warmer.compiling.connect(self.compiling.setVisible)
        controllers.area.read_out.connect(self._show_pixel)
        commands.refreshed.connect(self._refresh)

    def _show_status(self, text: str) -> None:
        self._status = text
        self.message.setText(text)

    def _show_pixel(self, text: str) -> None:
        self.message.setText(text or self._status)

    def _refresh(self) -> None:
        going, now = activity(self._controllers), time.monotonic()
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
        self._timer.start()
