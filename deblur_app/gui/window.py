"""The main window: where the parts go, and how it opens and closes."""

from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QWidget

from deblur_app.gui import theme
from deblur_app.gui.commands import Commands
from deblur_app.gui.control.documents import dropped_path
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.crashes import CrashReporter
from deblur_app.gui.menus.bar import build_menus
from deblur_app.gui.panels.bars import ScrubBar, StatusBar, ViewBar
from deblur_app.gui.panels.run_table import RunTable
from deblur_app.gui.panels.sidebar import Sidebar
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.widgets.basics import boxed, column, row, rule
from deblur_app.gui.widgets.notice import Notice
from deblur_app.gui.worker import shut_down_all


class MainWindow(QMainWindow):
    """It is empty until `start`."""

    def __init__(self, places: Places) -> None:
        super().__init__()
        preferences = Preferences(places.settings)
        theme.apply(preferences.text("theme", "system"))
        self.controllers = controllers = Controllers(self, places, preferences)
        self.commands = commands = Commands(self)
        for menu in build_menus(controllers, commands):
            self.menuBar().addMenu(menu)
        self.sidebar, self.notice = Sidebar(controllers, commands), Notice()
        self.view_bar, self.scrub_bar = ViewBar(controllers, commands), ScrubBar(controllers, commands)
        self.table, self.status = RunTable(controllers.state, commands), StatusBar(controllers, commands)
        self.crashes = CrashReporter(self, places.log)
        self.crashes.happened.connect(controllers.recovery.save, Qt.ConnectionType.QueuedConnection)
        self._may_close = self._closing_later = False
        self._lay_out()
        self._connect()
        self._restore_layout()
        self.setAcceptDrops(True)
        self._show_title()
        commands.refresh()

    def start(self, path: Path | None) -> None:
        """Open what a crash left, or `path`, or the first sample."""
        if not self.controllers.recovery.offer(self, self.controllers.documents):
            self.controllers.documents.open(path) if path else self.controllers.documents.open_sample()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_path(event.mimeData()) or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.controllers.documents.paste(event.mimeData())
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()

    def closeEvent(self, event: QCloseEvent) -> None:
        controllers = self.controllers
        event.ignore()
        if controllers.tasks.writing:
            self._closing_later = True
            controllers.state.tell("The window will close when the file is written.")
            return
        if not self._may_close:
            controllers.documents.once_work_is_safe(self._allow_closing)
        if self._may_close:
            event.accept()
            self._shut_down()

    def _allow_closing(self) -> None:
        """Called within `closeEvent`, or later if the session had to be saved."""
        self._may_close = True
        QTimer.singleShot(0, self, self._close_if_open)

    def _close_if_open(self) -> None:
        if self.isVisible():
            self.close()

    def _task_ended(self) -> None:
        if self._closing_later and not self.controllers.tasks.writing:
            self._closing_later = False
            QTimer.singleShot(0, self, self._close_if_open)

    def _task_failed(self) -> None:
        self._closing_later = self._may_close = False

    def _shut_down(self) -> None:
        self._save_layout()
        self.hide()
        for child in self.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
            if child.isWindow():
                child.close()
        shut_down_all(self)
        self.controllers.recovery.close()

    def _lay_out(self) -> None:
        image_view = self.controllers.area.image_view
        images = column(self.view_bar, rule(), self.notice, image_view, rule(), self.scrub_bar, spacing=0)
        images.setStretch(3, 1)
        below, body = QSplitter(handleWidth=1), QSplitter(Qt.Orientation.Vertical, handleWidth=1)
        below.addWidget(self.controllers.plots)
        below.addWidget(self.table)
        below.setSizes([500, 560])
        body.addWidget(boxed(images))
        body.addWidget(below)
        body.setStretchFactor(0, 1)
        body.setCollapsible(0, False)
        body.setSizes([500, 205])
        self._splitters = {"plots": below, "images": body}
        self.setCentralWidget(boxed(row(self.sidebar, rule("edge"), body, spacing=0)))
        self.setStatusBar(self.status)

    def _connect(self) -> None:
        controllers, state, commands = self.controllers, self.controllers.state, self.commands
        for signal in (state.setup_changed, controllers.runner.state_changed, controllers.area.state_changed):
            signal.connect(commands.refresh)
        for worker in (*controllers.workers, controllers.scrubber.worker):
            worker.state_changed.connect(commands.refresh)
        controllers.finder.formed.connect(commands.refresh_soon)
        state.pixels_changed.connect(
            lambda: commands.refresh_soon() if controllers.runner.live else commands.refresh()
        )
        commands.refused.connect(state.complain)
        state.told.connect(self.notice.tell)
        state.unsaved_changed.connect(self._show_title)
        state.source_changed.connect(controllers.area.image_view.setFocus)
        controllers.tasks.worker.failed.connect(self._task_failed)
        controllers.tasks.worker.ended.connect(self._task_ended)

    def _show_title(self) -> None:
        state = self.controllers.state
        name = state.session_path.name if state.session_path else state.source.name if state.source else ""
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] — Deblur" if name else "Deblur[*]")
        self.setWindowModified(state.unsaved)

    def _restore_layout(self) -> None:
        preferences = self.controllers.preferences

        def saved(key: str) -> QByteArray:
            return QByteArray.fromHex(preferences.text(key).encode())

        if not self.restoreGeometry(saved("geometry")):
            room = self.screen().availableGeometry()
            self.resize(min(room.width(), 1440), min(room.height() - 30, 900))
        for name, splitter in self._splitters.items():
            splitter.restoreState(saved(f"{name}_splitter"))
        self.sidebar.method.advanced.setChecked(preferences.text("advanced") == "open")

    def _save_layout(self) -> None:
        states = {f"{name}_splitter": splitter.saveState() for name, splitter in self._splitters.items()}
        states["geometry"] = self.saveGeometry()
        self.controllers.preferences.update(
            advanced="open" if self.sidebar.method.advanced.isChecked() else "closed",
            **{key: bytes(state.data()).hex() for key, state in states.items()},
        )
        self.controllers.preferences.save()
