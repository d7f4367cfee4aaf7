"""The crop and the mask, in the Edit menu."""

from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.pointer import MASK_TOOLS, Tool

_PAINTING: dict[Tool, tuple[str, str]] = {
    "brush": ("&Brush", "brush"),
    "eraser": ("&Eraser", "eraser"),
    "mask box": ("Bo&x", "square-dashed"),
}


def tool_entries(app: Controllers, commands: Commands) -> list[QAction | QMenu]:
    add, tools, framing, state, ready = commands.add, app.tools, app.framing, app.state, app.ready

    def holding(*kinds: Tool) -> bool:
        return tools.tool in kinds

    def toggle(*kinds: Tool) -> None:
        tools.put_down() if holding(*kinds) else tools.use(kinds[0])

    def masked() -> bool:
        return state.setup.recipe.mask_in_use is not None

    add("put down", "Done", tools.put_down, icon="check", explain="Put the tool down (Esc)")
    mask = commands.menu(
        "mask",
        "&Mask",
        add(
            "mask",
            "&Paint the mask",
            partial(toggle, *MASK_TOOLS),
            ready,
            keys="Ctrl+Shift+M",
            short="Mask",
            explain="Mark a subject that is blurred differently from the rest",
            checked=partial(holding, *MASK_TOOLS),
            icon="paintbrush",
        ),
        *(
            add(tool, text, partial(tools.use, tool), ready, checked=partial(holding, tool), icon=icon)
            for tool, (text, icon) in _PAINTING.items()
        ),
        None,
        add(
            "show mask",
            "&Show the mask",
            lambda: framing.show(mask=not framing.shows_mask),
            masked,
            checked=lambda: framing.shows_mask,
        ),
        add("clear mask", "&Clear the mask", framing.clear_mask, masked, short="Clear"),
        add("load mask", "&Load a mask…", app.settings_files.load_mask, ready, short="Load…"),
    )
    crop = add(
        "crop",
        "Cr&op",
        partial(toggle, "crop"),
        ready,
        keys="Ctrl+Shift+X",
        explain="Restore and export only a part",
        checked=partial(holding, "crop"),
        icon="crop",
    )
    uncrop = add(
        "uncrop",
        "Remo&ve the crop",
        partial(framing.crop, None),
        lambda: state.setup.recipe.crop,
        short="Whole picture",
    )
    return [crop, uncrop, mask]
