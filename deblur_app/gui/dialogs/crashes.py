"""An unexpected exception, on any thread, is logged and shown, and the session goes on."""

import logging
import platform
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from deblur_app import __version__
from deblur_app.gui.widgets.basics import column, label, push_button, row


class CrashDialog(QDialog):
    """One dialog gathers every report, so that a repeating fault cannot bury the window."""

    def __init__(self, parent: QWidget, log: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.details = QPlainTextEdit(readOnly=True)
        self.details.setAccessibleName("Details")
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.where = label(f"The details are also in {log}", "hint", wrap=True)
        self.where.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.copy = push_button(
            "Copy details", lambda: QGuiApplication.clipboard().setText(self.details.toPlainText())
        )
        advice = label("Your images and runs are still open. Save the session before you go on.", wrap=True)
        buttons = row(self.copy, None, push_button("Close", self.accept))
        heading = label("Something went wrong inside Deblur.", "heading")
        self.setLayout(column(heading, advice, self.details, self.where, buttons, margin=14, spacing=10))
        self.resize(680, 420)


class CrashReporter(QObject):
    """Within `installed`, writes uncaught exceptions to `log` and shows them in a dialog over `window`."""

    happened = Signal(str)

    def __init__(self, window: QWidget, log: Path) -> None:
        super().__init__(window)
        self._window, self._log = window, log
        self._seen: set[str] = set()
        self.dialog: CrashDialog | None = None
        self.happened.connect(self._show, Qt.ConnectionType.QueuedConnection)

    @contextmanager
    def installed(self) -> Iterator[None]:
        before = sys.excepthook, threading.excepthook
        sys.excepthook = self._report
        threading.excepthook = lambda hook: self._report(hook.exc_type, hook.exc_value, hook.exc_traceback)
        try:
            yield
        finally:
            sys.excepthook, threading.excepthook = before

    def _report(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        if details in self._seen and self.dialog and self.dialog.isVisible():
            return
        self._seen.add(details)
        details = (
            f"deblur-app {__version__}, Python {platform.python_version()}, {platform.platform()}\n{details}"
        )
        with suppress(OSError):
            self._log.parent.mkdir(parents=True, exist_ok=True)
            handler = RotatingFileHandler(self._log, maxBytes=1 << 20, backupCount=1, encoding="utf-8")
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
            handler.handle(logging.makeLogRecord({"msg": details}))
            handler.close()
        self.happened.emit(details)

    def _show(self, details: str) -> None:
        self.dialog = self.dialog or CrashDialog(self._window, self._log)
        if not self.dialog.isVisible():
            self.dialog.details.clear()
        self.dialog.details.appendPlainText(details)
        self.dialog.open()
