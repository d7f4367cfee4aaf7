"""The left of the window: the switch between the layouts, over the column of either, or the PSF editor."""

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import FreeForm
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.lab.panel import Sidebar
from deblur_app.gui.panels.photo.panel import PhotoPanel
from deblur_app.gui.panels.psf_editor import PsfEditor
from deblur_app.gui.widgets.basics import column, row, rule, tool_button


class Side(QWidget):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self._state = state = controllers.state
        self.switch = {name: tool_button(commands[name], wide=True) for name in ("photo", "lab")}
        self.photo, self.lab = PhotoPanel(controllers, commands), Sidebar(controllers, commands)
        self.editor: PsfEditor | None = None
        switch = row(*self.switch.values(), spacing=2)
        switch.setContentsMargins(10, 5, 10, 5)
        self._layout = column(switch, rule(), self.photo, self.lab, spacing=0)
        self.setLayout(self._layout)
        commands.drawing_asked.connect(self._open_editor)
        state.source_changed.connect(self._close_editor)
        state.layout_changed.connect(self._refresh)
        self._refresh()

    def _open_editor(self) -> None:
        state, blur = self._state, self._state.setup.blur
        assert state.source is not None
        if self.editor is None:
            kernel, shape = blur.kernel() if blur else None, state.source.picture.pixels.shape
            blank = not isinstance(blur, FreeForm) or blur.found_nothing()
            self.editor = PsfEditor(kernel, shape, blank=blank)
            self.editor.chosen.connect(lambda drawn: state.edit("psf", drawn))
            self.editor.tried.connect(self._try)
            self.editor.finished.connect(self._close_editor)
            self._layout.addWidget(self.editor)
            self._refresh()
        self.editor.pad.setFocus()

    def _try(self) -> None:
        """The live preview, and a result in Photo, follow by themselves."""
        if not (self._controllers.previewer.box or self._controllers.working()):
            self._controllers.run()

    def _close_editor(self) -> None:
        if editor := self.editor:
            self.editor = None
            if editor.isAncestorOf(self.window().focusWidget()):
                self._controllers.area.image_view.setFocus()
            editor.hide()
            editor.deleteLater()
            self._refresh()

    def _refresh(self) -> None:
        shown = self.editor or (self.photo if self._state.photo else self.lab)
        for panel in (self.photo, self.lab):
            if panel is not shown:
                panel.hide()
        shown.show()
        self.setFixedWidth(shown.maximumWidth())
