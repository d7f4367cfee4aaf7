"""The row of pictures that were opened together."""

from PySide6.QtCore import QItemSelectionModel, QRect, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QIcon, QKeyEvent, QPainter, QPixmap
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import tip
from deblur_app.gui.widgets.icons import icon
from deblur_app.gui.widgets.images import to_image
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.filmstrip import Entry
from deblur_app.workflow.session.model.state import SessionState

_THUMBNAIL = QSize(96, 56)
_MARKS = {True: ("Sharp", "#14704f"), False: ("Blurred", "#a14a00")}


class FilmstripView(QListWidget):
    """A click or an arrow key opens a picture. With Ctrl or Shift, it selects several."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self._entries: list[Entry] = []
        self._pictured: dict[int, object] = {}
        self.setAccessibleName("Filmstrip")
        self.setProperty("role", "filmstrip")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setSelectionRectVisible(False)
        self.setWrapping(False)
        self.setIconSize(_THUMBNAIL)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._cell = _THUMBNAIL + QSize(30, 2 * self.fontMetrics().lineSpacing() + 12)
        self.setSpacing(2)
        self.setFixedHeight(self._cell.height() + 14)
        self.hide()
        self.itemSelectionChanged.connect(self._on_selection_changed)
        app.state.filmstrip_changed.connect(self._refresh)
        app.state.setup_changed.connect(self._refresh)
        app.state.runs_changed.connect(self._refresh)
        app.estimator.candidates_changed.connect(self._refresh)

    def keyboardSearch(self, _: str) -> None:
        """Leave letter keys to the window, instead of jumping to a name."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._app.commands["remove pictures"].trigger()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self._app.commands.menus["pictures"].popup(event.globalPos())

    def _on_selection_changed(self) -> None:
        chosen = [entry for row, entry in enumerate(self._entries) if self.item(row).isSelected()]
        self._app.state.filmstrip.selected = chosen
        if len(chosen) == 1:
            self._app.opener.open_entry(chosen[0])
        self._app.commands.refresh_once()

    def _refresh(self) -> None:
        filmstrip = self._app.state.filmstrip
        self.setVisible(bool(filmstrip.entries))
        with QSignalBlocker(self):
            if self._entries is not filmstrip.entries:
                self._entries, self._pictured = filmstrip.entries, {}
                self.clear()
            for row, entry in enumerate(self._entries):
                self._describe(row, entry)
            if filmstrip.current and not self._app.jobs.busy(kinds.OPEN):
                selected = set(self._app.pictures.entries)
                if len(selected) == 1:
                    self.setCurrentRow(
                        self._entries.index(self._app.pictures.entries[0]),
                        QItemSelectionModel.SelectionFlag.NoUpdate,
                    )
                for row, entry in enumerate(self._entries):
                    self.item(row).setSelected(entry in selected)

    def _describe(self, row: int, entry: Entry) -> None:
        item, font = self.item(row) or QListWidgetItem(icon("image"), "", self), self.font()
        font.setBold(entry is self._app.state.filmstrip.current)
        item.setFont(font)
        item.setSizeHint(self._cell)
        item.setText(f"{' '.join(entry.path.name.split())}\n{_condition(entry, self._app.state)}")
        item.setToolTip(tip(entry.failure or str(entry.path)))
        sharp = entry.is_sharp
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, "" if sharp is None else _MARKS[sharp][0])
        if entry.thumbnail is not None and self._pictured.get(row) != (sharp, entry.left_out):
            self._pictured[row] = sharp, entry.left_out
            item.setIcon(self._thumbnail(entry))

    def _thumbnail(self, entry: Entry) -> QIcon:
        """It is marked sharp or blurred in its corner, and is faint if it is left out."""
        assert entry.thumbnail is not None
        image, pixmap, font = to_image(entry.thumbnail), QPixmap(_THUMBNAIL * 2), self.font()
        place = QRect(
            pixmap.rect().topLeft(), image.size().scaled(pixmap.size(), Qt.AspectRatioMode.KeepAspectRatio)
        )
        place.moveCenter(pixmap.rect().center())
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setOpacity(0.3 if entry.left_out else 1)
            painter.drawImage(place, image)
            painter.setOpacity(1)
            if entry.is_sharp is not None:
                text, colour = _MARKS[entry.is_sharp]
                font.setPixelSize(20)
                painter.setFont(font)
                plate = QRect(
                    place.left(), place.top(), painter.fontMetrics().horizontalAdvance(text) + 12, 27
                )
                painter.fillRect(plate, QColor(colour))
                painter.setPen(QColor("white"))
                painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
        picture = QIcon(pixmap)
        picture.addPixmap(pixmap, QIcon.Mode.Selected)
        return picture


def _condition(entry: Entry, state: SessionState) -> str:
    if entry.failure:
        return "Failed"
    if entry.left_out:
        return "Left out"
    if entry.exported == entry.setup:
        return "✓ Exported"
    blur = entry.setup.blur
    if blur is None:
        return "Not deblurred"
    if blur.found_nothing() and not entry.setup.recipe.regions:
        return "Not improved" if blur.verdict == "unimproved" else "No blur found"
    runs = state.runs if entry is state.filmstrip.current else entry.session.runs if entry.session else None
    if not (result := runs and entry.result_among(runs)):
        return "Blur found"
    return "Not improved" if result.unchanged and not entry.setup.recipe.regions else "Deblurred"
