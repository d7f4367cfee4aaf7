"""The strip that goes with the tool in hand: what to do, and its options."""

from PySide6.QtWidgets import QFrame

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.pointer import MASK_TOOLS
from deblur_app.gui.widgets.basics import ElidedLabel, Slider, boxed, label, row, tool_button

_ADVICE = {
    "region": "Drag a box round a part with plenty of detail.",
    "point": "Click a star, bead or streak of light that stands alone.",
    "crop": "Drag a box round the part to keep, or move its sides.",
    "brush": "Paint over what is blurred. The rest stays as it is.",
    "eraser": "Rub out what is to stay as it is.",
    "mask box": "Drag a box round what is blurred.",
}


class ToolStrip(QFrame):
    """It shows only while a tool is in hand."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, pointer = app, app.tools.pointer
        self.setProperty("role", "notice")
        self.advice, self.brush_width = ElidedLabel(), Slider("Brush size", 6, 240)
        self.brush_width.setFixedWidth(110)
        self.brush_width.setValue(pointer.brush_width)
        self.brush_width.moved.connect(lambda width: setattr(pointer, "brush_width", width))
        painting = (tool_button(app.commands[name]) for name in MASK_TOOLS)
        files = (tool_button(app.commands[name]) for name in ("clear mask", "load mask"))
        self._mask = boxed(row(*painting, label(" Size"), self.brush_width, *files, spacing=4))
        self._crop, self.done = tool_button(app.commands["uncrop"]), tool_button(app.commands["put down"])
        self.setLayout(row(self.advice, self._mask, self._crop, self.done, margin=(10, 4, 8, 4)))
        app.commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        tool, crop = self._app.tools.tool, self._app.state.setup.recipe.crop
        self.setVisible(tool in _ADVICE)
        size = f" It is {crop[3]} × {crop[2]} pixels." if crop and tool == "crop" else ""
        self.advice.setText(_ADVICE.get(tool, "") + size)
        self._mask.setVisible(tool in MASK_TOOLS)
        self._crop.setVisible(tool == "crop")
        self.done.setText("Cancel" if tool in ("region", "point") else "Done")
