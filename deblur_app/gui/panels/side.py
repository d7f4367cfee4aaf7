"""The left of the window: the switch between the layouts, over the column of either, or the PSF editor."""

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import FreeForm
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.lab.panel import LabPanel
from deblur_app.gui.panels.photo.panel import PhotoPanel
from deblur_app.gui.panels.psf_editor import PsfEditor
from deblur_app.gui.widgets.basics import column, row, rule, tool_button
from deblur_app.workflow.session.model.layouts import LAB, LAYOUTS, PHOTO
from deblur_app.workflow.session.model.phases import Phase


class SidePanel(QWidget):
    """Shows the panel of the present layout, unless the PSF editor is open."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self._state = state = app.state
        self.switch = {name: tool_button(app.commands[name], wide=True) for name in LAYOUTS}
        self.photo, self.lab = PhotoPanel(app), LabPanel(app)
        self.editor: PsfEditor | None = None
        switch = row(*self.switch.values(), margin=(10, 5, 10, 5), spacing=2)
        self._layout = column(switch, rule(), self.photo, self.lab, spacing=0)
        self.setLayout(self._layout)
        app.commands.drawing_asked.connect(self._open_editor)
        state.source_changed.connect(self._close_editor)
        state.layout_changed.connect(self._refresh)
        self._refresh()

    def _open_editor(self) -> None:
        state, blur = self._state, self._state.setup.blur
        if self.editor is None:
            blank = not isinstance(blur, FreeForm) or blur.found_nothing()
            self.editor = PsfEditor(blur.kernel() if blur else None, state.shape, blank=blank)
            self.editor.chosen.connect(self._app.candidates.pick)
            self.editor.tried.connect(self._try)
            self.editor.finished.connect(self._close_editor)
            self._layout.addWidget(self.editor)
            self._refresh()
        self.editor.pad.setFocus()

    def _try(self) -> None:
        """The live preview, and a result in Photo, follow by themselves."""
        if not self._app.preview.box and self._state.phase is Phase.IDLE:
            self._app.run()

    def _close_editor(self) -> None:
        if editor := self.editor:
            self.editor = None
            if editor.isAncestorOf(self.window().focusWidget()):
                self._app.image_view.setFocus()
            editor.hide()
            editor.deleteLater()
            self._refresh()

    def _refresh(self) -> None:
        panels = {PHOTO: self.photo, LAB: self.lab}
        shown = self.editor or panels[self._state.layout]
        for panel in panels.values():
            if panel is not shown:
                panel.hide()
        shown.show()
        self.setFixedWidth(shown.maximumWidth())
