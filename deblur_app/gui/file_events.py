"""Opening the first file, and those that macOS sends as events when they are double-clicked."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from deblur_app.gui.window import MainWindow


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
        if self._waiting:  # it came during the question about recovery, whose answer goes first
            ended = self._window.controllers.documents.worker.ended
            ended.connect(self._open_waiting, Qt.ConnectionType.SingleShotConnection)

    def _open_waiting(self) -> None:
        path, self._waiting = self._waiting, None
        if path:
            self._window.controllers.documents.open(path)
