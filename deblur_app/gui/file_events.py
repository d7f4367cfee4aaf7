"""Opening the first file, and those that macOS sends as events when they are double-clicked."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from deblur_app.gui.window import MainWindow
from deblur_app.workflow.session.jobs import kinds


class FileEvents(QObject):
    """Starts `window` once the event loop runs. A file that arrives before then takes the place of `path`."""

    def __init__(self, window: MainWindow, path: Path | None) -> None:
        super().__init__(window)
        self._window, self._waiting, self._started = window, path, False
        # Not an event filter: on the application, that would call Python for every event of every widget.
        QApplication.instance().event = self._application_event  # type: ignore[union-attr,method-assign]
        QTimer.singleShot(0, self, self._start)

    def _application_event(self, event: QEvent) -> bool:
        if not (isinstance(event, QFileOpenEvent) and event.file()):
            return QApplication.event(QApplication.instance(), event)  # type: ignore[arg-type]
        self._waiting = Path(event.file())
        if self._started:
            self._open_waiting()
        return True

    def _start(self) -> None:
        path, self._waiting = self._waiting, None
        self._window.start(path)
        self._started = True
        self._window.controllers.jobs.changed.connect(self._open_waiting)
        self._open_waiting()

    def _open_waiting(self) -> None:
        """A file that came during the question about recovery waits until the answer has been opened."""
        app = self._window.controllers
        if (path := self._waiting) and (app.state.ready or not app.jobs.busy(kinds.OPEN)):
            self._waiting = None
            app.opener.open(path)
