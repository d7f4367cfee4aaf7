"""The strip below the views of a z-stack."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import Slider, label, row, tool_button


class VolumeBar(QWidget):
    """A slider through the planes, and the switches for the projection, the PSF and the single pages."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, view = app, app.volume.view
        self.slider, self.place = Slider("Plane", 0, 0), label(role="hint")
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance("1000 of 1000"))
        self.slider.moved.connect(lambda z: view.go_to(z, *view.voxel[1:]))
        buttons = (tool_button(app.commands[name]) for name in ("projection", "show psf", "volume"))
        self.setLayout(
            row(label("Plane"), self.slider, self.place, *buttons, margin=(10, 4, 8, 4), spacing=8)
        )
        app.volume.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        view = self._app.volume.view
        self.setVisible(self._app.state.has_volume)
        self.slider.show_value(view.voxel[0], view.shape[0] - 1)
        self.place.setText(f"{view.voxel[0] + 1} of {view.shape[0]}")
