"""The main window: where the parts go, and how it opens and closes."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QWidget

from deblur_app.gui import theme
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs.crashes import CrashReporter
from deblur_app.gui.dialogs.prompts import dropped_paths
from deblur_app.gui.menus.bar import build_menus
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.gui.panels.lab.run_table import RunTable
from deblur_app.gui.panels.side import SidePanel
from deblur_app.gui.panels.strips.bars import IterateBar, PageBar, ViewBar
from deblur_app.gui.panels.strips.contrast import ContrastStrip
from deblur_app.gui.panels.strips.filmstrip import FilmstripView
from deblur_app.gui.panels.strips.status import StatusBar
from deblur_app.gui.panels.strips.tool_strip import ToolStrip
from deblur_app.gui.panels.strips.volume_bar import VolumeBar
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.view.pointer import ENTER, SHAPED_TOOLS
from deblur_app.gui.widgets.basics import boxed, column, row, rule
from deblur_app.gui.widgets.notice import Notice
from deblur_app.gui.widgets.numbers import NumberField
from deblur_app.workflow.session.model.layouts import LAYOUTS

_SIZES = {"plots": [470, 595], "images": [480, 225]}


class MainWindow(QMainWindow):
    """Keeps its own files in `places`. It is empty until `start` is called."""

    def __init__(self, places: Places) -> None:
        super().__init__()
        preferences = Preferences(places.settings)
        theme.apply(preferences.text("theme", "system"))
        self.controllers = app = Controllers(self, places, preferences)
        self.commands, self.plots = app.commands, Plots(app)
        self._menus = build_menus(app, self.plots)
        self._show_menus()
        self.side, self.notice = SidePanel(app), Notice()
        self.view_bars = {name: ViewBar(app, layout) for name, layout in LAYOUTS.items()}
        self.tool_strip, self.contrast = ToolStrip(app), ContrastStrip(app.state)
        self.filmstrip = FilmstripView(app)
        self.iterate_bar, self.page_bar = IterateBar(app), PageBar(app)
        self.volume_bar = VolumeBar(app)
        self.table, self.status = RunTable(app), StatusBar(app)
        self.crashes = CrashReporter(self, places.log)
        self.crashes.happened.connect(app.recovery.save, Qt.ConnectionType.QueuedConnection)
        self._may_close = self._closing_later = False
        self._usual_splits: dict[str, QByteArray] = {}
        """The splitters' states from before the plots were enlarged."""
        self._lay_out()
        self._connect()
        self._restore_layout()
        self.setAcceptDrops(True)
        self._show_title()
        self.commands.refresh()

    def start(self, path: Path | None) -> None:
        """Open what a crash left, or `path`, or else the pictures that were open last or the first sample."""
        app = self.controllers
        if not app.recovery.offer(self, app.opener):
            app.opener.open(path) if path else app.opener.reopen()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_paths(event.mimeData()) or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.controllers.documents.paste(event.mimeData())
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_B:
            self.controllers.image_view.show_original(True)
        elif isinstance(self.focusWidget(), NumberField):
            pass  # Enter has committed its number
        elif event.key() in ENTER and self.controllers.tools.tool in ("crop", *SHAPED_TOOLS):
            self.controllers.tools.put_down()
        elif event.key() in ENTER:
            self.controllers.candidates.compare(False)
        super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_B and not event.isAutoRepeat():
            self.controllers.image_view.show_original(False)
        super().keyReleaseEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange:  # the key may be let go in another window
            self.controllers.image_view.show_original(False)
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        controllers = self.controllers
        event.ignore()
        if controllers.tasks.writing:
            self._closing_later = True
            controllers.state.tell("The window will close when the file is written.")
            return
        if not self._may_close:
            controllers.remembering.flush()
            controllers.consent(False, self._allow_closing)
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

    def _close_if_written(self) -> None:
        if self._closing_later and not self.controllers.tasks.writing:
            self._closing_later = False
            QTimer.singleShot(0, self, self._close_if_open)

    def _stay_open(self) -> None:
        self._closing_later = self._may_close = False

    def _shut_down(self) -> None:
        self._save_layout()
        self.hide()
        for child in self.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
            if child.isWindow():
                child.close()
        self.controllers.close()
        self.controllers.recovery.close()

    def _lay_out(self) -> None:
        self._views = boxed(column(self.controllers.image_view, self.controllers.volume.view))
        self.controllers.volume.view.hide()
        strips = *self.view_bars.values(), rule(), self.contrast, self.tool_strip, self.notice
        images = column(
            *strips,
            self._views,
            rule(),
            self.filmstrip,
            self.volume_bar,
            self.page_bar,
            self.iterate_bar,
            spacing=0,
        )
        images.setStretch(len(strips), 1)
        below, body = QSplitter(handleWidth=1), QSplitter(Qt.Orientation.Vertical, handleWidth=1)
        below.addWidget(self.plots)
        below.addWidget(self.table)
        body.addWidget(boxed(images))
        body.addWidget(below)
        body.setStretchFactor(0, 1)
        self._splitters = {"plots": below, "images": body}
        for name, splitter in self._splitters.items():
            splitter.setSizes(_SIZES[name])
        self.setCentralWidget(boxed(row(self.side, rule("edge"), body, spacing=0)))
        self.setStatusBar(self.status)

    def _connect(self) -> None:
        app, state, commands = self.controllers, self.controllers.state, self.commands
        for event in (app.area.changed, state.phase_changed, state.filmstrip_changed, app.jobs.changed):
            event.connect(commands.refresh_once)
        app.estimator.progressed.connect(commands.refresh_soon)
        state.pixels_changed.connect(
            lambda: commands.refresh_soon() if state.live else commands.refresh_once()
        )
        commands.refreshed.connect(self._show_parts)
        self.plots.enlarged.connect(self._enlarge_plots)
        state.told.connect(self._show_notice)
        self.notice.dismissed.connect(lambda: state.tell(""))
        state.layout_changed.connect(self._show_menus)
        state.unsaved_changed.connect(self._show_title)
        state.source_changed.connect(self._focus_image)
        app.tasks.failed.connect(self._stay_open)
        app.jobs.changed.connect(self._close_if_written)

    def _show_notice(self, text: str, is_error: bool) -> None:
        self.notice.tell(text, is_error, [self.commands[name] for name in self.controllers.state.offers])

    def _show_menus(self) -> None:
        layout = self.controllers.state.layout
        self.commands.reword(plain=layout.edits)
        self.menuBar().clear()
        for menu in self._menus[layout]:
            self.menuBar().addMenu(menu)

    def _focus_image(self) -> None:
        if not (self.filmstrip.hasFocus() or self.page_bar.slider.hasFocus()):
            self.controllers.image_view.setFocus()

    def _show_parts(self) -> None:
        layout, commands = self.controllers.state.layout, self.commands
        parts: dict[QWidget, bool] = {
            **{bar: name == layout.name for name, bar in self.view_bars.items()},
            self.controllers.image_view: not self.controllers.state.has_volume,
            self.controllers.volume.view: self.controllers.state.has_volume,
            self.iterate_bar: "iterate slider" in layout.parts,
            self._splitters["plots"]: commands["bench"].isChecked() and commands["bench"].isEnabled(),
            self.contrast: commands["contrast"].isChecked() and commands["contrast"].isEnabled(),
        }
        if not parts[self._splitters["plots"]]:
            self.plots.enlarge.setChecked(False)
        for part, shown in sorted(parts.items(), key=lambda item: item[1]):  # so that the window never grows
            part.setVisible(shown)

    def _enlarge_plots(self, enlarged: bool) -> None:
        """Let the plots take the room of the images, with the table below them, or undo that."""
        self._views.setHidden(enlarged)
        if enlarged:
            self._usual_splits = {name: splitter.saveState() for name, splitter in self._splitters.items()}
            self._splitters["plots"].setOrientation(Qt.Orientation.Vertical)
            self._splitters["images"].setSizes([1, self.height()])
            self._splitters["plots"].setSizes([3 * self.height(), self.height()])
        else:
            for name, splitter in self._splitters.items():
                splitter.restoreState(self._usual_splits[name])
        self.commands.refresh_once()

    def _show_title(self) -> None:
        state = self.controllers.state
        name = state.session_path.name if state.session_path else state.source.name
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
            if 0 in splitter.sizes():
                splitter.setSizes(_SIZES[name])
            splitter.setChildrenCollapsible(False)  # a part that is dragged shut leaves nothing to grab
        self.side.lab.method.advanced.setChecked(preferences.text("advanced") == "open")

    def _save_layout(self) -> None:
        self.plots.enlarge.setChecked(False)
        states = {f"{name}_splitter": splitter.saveState() for name, splitter in self._splitters.items()}
        states["geometry"] = self.saveGeometry()
        self.controllers.preferences.update(
            advanced="open" if self.side.lab.method.advanced.isChecked() else "closed",
            **{key: bytes(state.data()).hex() for key, state in states.items()},
        )
        self.controllers.preferences.save()
