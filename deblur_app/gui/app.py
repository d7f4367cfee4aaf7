"""Starting the application."""

import gc
import os
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from deblur_app.engine.runtime.resources import resource
from deblur_app.files.failures import silence_libraries
from deblur_app.gui.file_events import FileEvents
from deblur_app.gui.preferences import Places
from deblur_app.gui.window import MainWindow

_SWITCH_INTERVAL = 0.0001
"""How long a worker's Python code may keep the window's thread waiting, each time that one calls into Qt."""
_FLOOD = 8000
"""So many new objects at once come from an import or a compilation. They live on, and are slow to search."""
_MOST_SEARCHED = 30_000
"""So many survivors are frozen too, however slowly they came, as a search of them takes about 10 ms."""


class GarbageCollector(QObject):
    """Collects garbage on the window's thread alone, since a collection on a worker could destroy widgets."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._survivors = 0
        timer = QTimer(self, interval=250)
        timer.timeout.connect(self._collect)
        timer.start()

    def _collect(self) -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        if counts[0] > _FLOOD or self._survivors > _MOST_SEARCHED:
            gc.freeze()
            self._survivors = 0
        elif counts[0] > limits[0]:
            found = gc.collect(2 if counts[2] >= limits[2] else 1 if counts[1] >= limits[1] else 0)
            self._survivors += counts[0] - found


def run(path: Path | None) -> int:
    """Show the window with an image or a session, or else a sample. Returns the exit code."""
    application = QApplication.instance() or QApplication(sys.argv[:1])
    window = launch(path, Places.of_user())
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    with window.crashes.installed():
        return application.exec()


def launch(path: Path | None, places: Places) -> MainWindow:
    """Set the process up, and show and return the window. It opens `path` once the event loop runs."""
    gc.disable()
    silence_libraries()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # finding them reads every installed package
    sys.setswitchinterval(_SWITCH_INTERVAL)
    QApplication.setApplicationName("deblur-app")
    QApplication.setDesktopFileName("deblur-app")
    QApplication.setWindowIcon(QIcon(str(resource("icon.png"))))
    window = MainWindow(places)
    GarbageCollector(window)
    window.controllers.state.source_changed.connect(window.controllers.warm_up.start)
    window.show()
    FileEvents(window, path)
    return window
