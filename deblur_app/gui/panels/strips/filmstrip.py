"""The row of pictures that were opened together."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import tip
from deblur_app.gui.widgets.icons import icon
from deblur_app.gui.widgets.images import to_image
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.filmstrip import Entry
from deblur_app.workflow.session.model.state import SessionState

_THUMBNAIL = QSize(96, 56)


class FilmstripView(QListWidget):
    """A click or an arrow key opens a picture."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self._entries: list[Entry] = []
        self._pictured: set[int] = set()
        self.setAccessibleName("Filmstrip")
        self.setProperty("role", "filmstrip")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setWrapping(False)
        self.setIconSize(_THUMBNAIL)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._cell = _THUMBNAIL + QSize(30, 2 * self.fontMetrics().lineSpacing() + 12)
        self.setSpacing(2)
        self.setFixedHeight(self._cell.height() + 14)
        self.hide()
        self.currentRowChanged.connect(lambda row: app.opener.open_entry(self._entries[row]))
        app.state.filmstrip_changed.connect(self._refresh)
        app.state.setup_changed.connect(self._refresh)
        app.state.runs_changed.connect(self._refresh)

    def keyboardSearch(self, _: str) -> None:
        """Leave letter keys to the window, instead of jumping to a name."""

    def _refresh(self) -> None:
        filmstrip = self._app.state.filmstrip
        self.setVisible(bool(filmstrip.entries))
        with QSignalBlocker(self):
            if self._entries is not filmstrip.entries:
                self._entries, self._pictured = filmstrip.entries, set()
                self.clear()
            for row, entry in enumerate(self._entries):
                item = self.item(row) or QListWidgetItem(icon("image"), "", self)
                item.setSizeHint(self._cell)
                item.setText(f"{' '.join(entry.path.name.split())}\n{_condition(entry, self._app.state)}")
                item.setToolTip(tip(entry.failure or str(entry.path)))
                if entry.thumbnail is not None and row not in self._pictured:
                    self._pictured.add(row)
                    pixmap = QPixmap.fromImage(to_image(entry.thumbnail))
                    picture = QIcon(pixmap)
                    picture.addPixmap(pixmap, QIcon.Mode.Selected)
                    item.setIcon(picture)
            if filmstrip.current and not self._app.jobs.busy(kinds.OPEN):
                self.setCurrentRow(self._entries.index(filmstrip.current))


def _condition(entry: Entry, state: SessionState) -> str:
    if entry.failure:
        return "Failed"
    if entry.exported == entry.setup:
        return "✓ Exported"
    blur = entry.setup.blur
    if blur is None or blur.found_nothing():
        return "Not deblurred" if blur is None else "No blur found"
    runs = state.runs if entry is state.filmstrip.current else entry.session.runs if entry.session else None
    return "Deblurred" if runs and entry.is_restored_by(runs) else "Blur found"
