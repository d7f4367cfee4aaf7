"""Retake the manual's pictures of the window, from the bundled samples: python -m docs.images.screenshots"""

import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from deblur_app.files.export.writing import write_picture
from deblur_app.gui.app import launch
from deblur_app.gui.preferences import Places
from deblur_app.gui.window import MainWindow
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.session.samples import SAMPLES

HERE = Path(__file__).parent


def rest(window: MainWindow) -> None:
    """Let the event loop run until no work is left."""
    loop = QEventLoop()
    while True:
        QTimer.singleShot(600, loop.quit)
        loop.exec()
        if not any(worker.running for worker in window.findChildren(Worker)):
            return


def do(window: MainWindow, *commands: str) -> None:
    for name in commands:
        window.commands[name].trigger()
        rest(window)


def take(folder: Path) -> None:
    shaken = degrade(SAMPLES["coffee"].scene(), SAMPLES["astronaut"].blur(), Degradation(noise=0.01)).picture
    write_picture(folder / "coffee.png", shaken)
    window = launch(folder / "coffee.png", Places.within(folder, folder))
    window.resize(1366, 768)
    rest(window)
    state = window.controllers.state
    do(window, "theme light", "run")
    window.side.photo.not_right.trigger()
    rest(window)
    window.grab().save(str(HERE / "window.png"), quality=0)
    state.mark_saved(state.revision)
    do(window, "sample phantom", "compare")
    window.grab().save(str(HERE / "window-compare.png"), quality=0)
    state.mark_saved(state.revision)
    window.close()


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        take(Path(scratch))
