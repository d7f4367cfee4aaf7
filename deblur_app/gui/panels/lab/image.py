"""The Image section: what is open, and whether it is blurred already."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import ElidedLabel, Segments, column, label, menu_button, row, tool_button

_DEPTHS = {"8": "8-bit", "16": "16-bit", "float": "float"}
_WAYS_IN = {
    "restore": ("Restore blurred", "The image is blurred already: make it sharp."),
    "simulate": (
        "Simulate blur",
        "The image is sharp: blur it, add noise, and measure how well it comes back.",
    ),
}


class ImagePanel(QWidget):
    """The picture's name and size, the ways to open another, and Restore or Simulate."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._state = state = app.state
        self.name, self.facts = ElidedLabel(), label(role="hint")
        self.way_in = Segments(_WAYS_IN, wide=True)
        self.way_in.chosen.connect(
            lambda way: state.change(lambda setup: setup.simulating(way == "simulate"))
        )
        samples = menu_button("Samples", app.commands.menus["samples"])
        opening = row(tool_button(app.commands["open"], wide=True), samples)
        heading = row(label("Image", "heading"), None, self.facts)
        self.setLayout(column(heading, self.name, opening, self.way_in))
        state.setup_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        source = self._state.source
        self.way_in.setEnabled(self._state.ready)
        self.way_in.show_value("simulate" if self._state.setup.simulation else "restore")
        if not self._state.ready:
            return
        picture = source.picture
        rows, columns, *channels = picture.pixels.shape
        colours = {(): "grey", (1,): "grey", (3,): "colour"}.get(tuple(channels)) or f"{channels[0]} channels"
        colours = f"× {channels[0]} planes" if picture.acquisition else colours
        self.name.setText(source.name)
        self.facts.setText(
            f"{columns} × {rows} {colours}"
            if picture.acquisition
            else f"{columns} × {rows}, {_DEPTHS[picture.depth]} {colours}"
        )
