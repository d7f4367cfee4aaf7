"""The commands for z-stacks, and what the other commands do while one is open in 3-D."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QGuiApplication

from deblur_app.gui.commands import Behaviour
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.pointer import MASK_TOOLS

_ONLY_FLAT = {
    "photo",
    "wipe",
    "residual",
    "original",
    "profile",
    "preview",
    "crop",
    "mask",
    "load mask",
    "draw",
    "calculator",
    "look again",
    "next candidate",
    "retouch",
    "regions",
    *MASK_TOOLS,
}
"""These commands, and those that estimate a blur, need a single image."""


def with_volumes(app: Controllers, behaviours: dict[str, Behaviour]) -> dict[str, Behaviour]:
    """Return `behaviours` with the commands for z-stacks, and with the others adapted to them."""
    state, volume, view, exports = app.state, app.volume, app.volume.view, app.volume_exports
    instead: dict[str, Callable[[], object]] = {
        "export": exports.result,
        "export input": exports.input_stack,
        "every page": exports.every_stack,
        "save psf": exports.psf,
        "figure": lambda: app.exports.screenshot(view.grab().toImage()),
        "copy": lambda: QGuiApplication.clipboard().setImage(view.grab().toImage()),
        "fit": partial(view.zoom_to, 1),
        "actual size": lambda: view.zoom_to(view.zoom / view.scale()),
        "zoom in": lambda: view.zoom_to(view.zoom * 2**0.5),
        "zoom out": lambda: view.zoom_to(view.zoom * 2**-0.5),
    }

    def adapted(name: str, usual: Behaviour) -> Behaviour:
        if name in instead:
            return replace(usual, do=lambda: instead[name]() if state.has_volume else usual.do())
        if name in _ONLY_FLAT or name.startswith("estimate"):
            return replace(usual, when=lambda: not state.has_volume and usual.when())
        return usual

    def has_volume() -> bool:
        return state.has_volume

    return {name: adapted(name, usual) for name, usual in behaviours.items()} | {
        "volume": Behaviour(
            lambda: app.opener.open_in_3d(not state.has_volume),
            lambda: state.source.path and (app.has_pages() or state.has_volume),
            has_volume,
        ),
        "projection": Behaviour(
            lambda: volume.set_projected(not volume.projected), has_volume, lambda: volume.projected
        ),
        "show psf": Behaviour(
            lambda: volume.show_psf(not volume.shows_psf), has_volume, lambda: volume.shows_psf
        ),
    }
