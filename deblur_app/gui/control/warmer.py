"""Loading the engine and compiling its kernels in the background, while the user picks a file."""

import threading
from importlib import import_module

from PySide6.QtCore import QTimer, Signal

from deblur_app.gui.control.state import Controller, SessionState


def load_engine() -> None:
    """Import what the window starts without. Every job that opens something calls it, on its worker."""
    for name in (
        "session.solving",
        "session.resuming",
        "session.storage.workspace",
        "session.rivals",
        "restore.stages.estimate",
        "restore.recipes.masks",
    ):
        import_module(f"deblur_app.workflow.{name}")
    import_module("PIL.ImageDraw")


class Warmer(Controller):
    compiling = Signal(bool)
    """It stays false where the kernels need only be loaded."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._begun = threading.Event()
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self._report)

    def start(self) -> None:
        begun = self._begun

        def work() -> None:
            from deblur_app.engine.runtime.compiled import before_compiling
            from deblur_app.workflow.restore.warm_up import warm_up

            before_compiling(begun.set)
            warm_up()

        self.worker.call(work, lambda _: None)
        self._timer.start()

    def _report(self) -> None:
        if not self.worker.busy:
            self._timer.stop()
        self.compiling.emit(self.worker.busy and self._begun.is_set())
