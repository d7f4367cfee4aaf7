"""The strip that goes with the tool in hand: what to do, and its options."""

from PySide6.QtWidgets import QFrame, QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.pointer import MASK_TOOLS, SHAPED_TOOLS
from deblur_app.gui.widgets.basics import ElidedLabel, Segments, Slider, boxed, label, row, tool_button

_ADVICE = {
    "region": "Drag a box round a part with plenty of detail.",
    "point": "Click a star, bead or streak of light that stands alone.",
    "streak": "Zoom in on a streak, and drag from one of its ends to the other.",
    "crop": "Drag a box round the part to keep, or move its sides.",
    "brush": "Paint over what is blurred. The rest stays as it is.",
    "eraser": "Rub out what is to stay as it is.",
    "mask box": "Drag a box round what is blurred.",
}
_GESTURES = {"brush": "Paint on the picture.", "subject": "Click a subject.", "box": "Drag a box."}
_SHAPES = {
    "subject": ("Subject", "A click selects a subject by its edges."),
    "brush": ("Brush", "Paint by hand."),
    "box": ("Box", "Drag a rectangle."),
}
_DIRECTIONS = {
    "retouch": {
        "erase": ("Paint out", "Bring the original back."),
        "add": ("Paint in", "Bring the result back."),
    },
    "select": {"add": ("Add", "Add to the region."), "erase": ("Subtract", "Take away from the region.")},
}
_PICKED_ONCE = "region", "point", "streak"


class ToolStrip(QFrame):
    """It shows only while a tool is in hand."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, tools, pointer = app, app.tools, app.tools.pointer
        self.setProperty("role", "notice")
        self.advice, self.brush_width = ElidedLabel(), Slider("Brush size", 6, 240)
        self.brush_width.setValue(pointer.brush_width)
        self.brush_width.moved.connect(lambda width: setattr(pointer, "brush_width", width))
        self.softness = Slider("Softness", 0, 100)
        self.softness.setValue(round(100 * tools.softness))
        self.softness.moved.connect(lambda percent: setattr(tools, "softness", percent / 100))
        for slider in (self.brush_width, self.softness):
            slider.setFixedWidth(80)
        self.shape = Segments(_SHAPES, role="segment")
        self.shape.chosen.connect(tools.use_shape)
        self.directions = {tool: Segments(choices, role="segment") for tool, choices in _DIRECTIONS.items()}
        for direction in self.directions.values():
            direction.chosen.connect(lambda value: setattr(pointer, "erasing", value == "erase"))

        def buttons(*names: str) -> QWidget:
            return boxed(row(*(tool_button(app.commands[name]) for name in names), spacing=4))

        self.done, self.cancel = tool_button(app.commands["put down"]), tool_button(app.commands["escape"])
        self._size = boxed(row(label("Size"), self.brush_width, spacing=4))
        self._options: dict[QWidget, tuple[str, ...]] = {
            **{direction: (tool,) for tool, direction in self.directions.items()},
            self.shape: SHAPED_TOOLS,
            buttons(*MASK_TOOLS): MASK_TOOLS,
            self._size: (*MASK_TOOLS, *SHAPED_TOOLS),
            boxed(row(label("Softness"), self.softness, spacing=4)): ("retouch",),
            buttons("invert retouching", "clear retouching"): ("retouch",),
            buttons("new region"): ("select",),
            buttons("clear mask", "load mask"): MASK_TOOLS,
            buttons("uncrop"): ("crop",),
            self.done: ("crop", *MASK_TOOLS, *SHAPED_TOOLS),
            self.cancel: _PICKED_ONCE,
        }
        layout = row(self.advice, *self._options, margin=(10, 4, 8, 4), spacing=14)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        app.commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        tools, crop = self._app.tools, self._app.state.setup.recipe.crop
        tool, shape, region = tools.tool, tools.pointer.shape, self._app.regions.selected
        for option, suited in sorted(self._options.items(), key=lambda item: tool in item[1]):
            option.setVisible(tool in suited)  # those that go come first, so that the window never grows
        self.setVisible(tools.in_hand)
        advice = _ADVICE.get(tool) or _GESTURES[shape]
        if tool == "select":
            advice = ("New region. " if region is None else f"Region {region + 1}. ") + advice
        self.advice.setText(
            advice + (f" It is {crop[3]} × {crop[2]} pixels." if crop and tool == "crop" else "")
        )
        self._size.setEnabled(tool in MASK_TOOLS or shape == "brush")
        self.shape.show_value(shape)
        for direction in self.directions.values():
            direction.show_value("erase" if tools.pointer.erasing else "add")
