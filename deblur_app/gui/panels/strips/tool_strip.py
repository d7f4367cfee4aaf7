"""The strip that goes with the tool in hand: what to do, and its options."""

from PySide6.QtWidgets import QFrame

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.pointer import MASK_TOOLS
from deblur_app.gui.widgets.basics import Elided, Slider, boxed, label, row, tool_button

_ADVICE = {
    "region": "Drag a box round a part with plenty of detail.",
    "point": "Click a star, bead or streak of light that stands alone.",
    "crop": "Drag a box round the part to keep, or move its sides.",
    "brush": "Paint over what is blurred. The rest stays as it is.",
    "eraser": "Rub out what is to stay as it is.",
    "mask box": "Drag a box round what is blurred.",
}


class ToolStrip(QFrame):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers, pointer = controllers, controllers.tools.pointer
        self.setProperty("role", "notice")
        self.advice, self.brush_width = Elided(), Slider("Brush size", 6, 240)
        self.brush_width.setFixedWidth(110)
        self.brush_width.setValue(pointer.brush_width)
        self.brush_width.moved.connect(lambda width: setattr(pointer, "brush_width", width))
        painting = (tool_button(commands[name]) for name in MASK_TOOLS)
        files = (tool_button(commands[name]) for name in ("clear mask", "load mask"))
        self._mask = boxed(row(*painting, label(" Size"), self.brush_width, *files, spacing=4))
        self._crop, self.done = tool_button(commands["uncrop"]), tool_button(commands["put down"])
        layout = row(self.advice, self._mask, self._crop, self.done)
        layout.setContentsMargins(10, 4, 8, 4)
        self.setLayout(layout)
        commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        tool, crop = self._controllers.tools.tool, self._controllers.state.setup.recipe.crop
        self.setVisible(tool in _ADVICE)
        size = f" It is {crop[3]} × {crop[2]} pixels." if crop and tool == "crop" else ""
        self.advice.setText(_ADVICE.get(tool, "") + size)
        self._mask.setVisible(tool in MASK_TOOLS)
        self._crop.setVisible(tool == "crop")
        self.done.setText("Cancel" if tool in ("region", "point") else "Done")
