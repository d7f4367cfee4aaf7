"""Putting the entries and their behaviours together."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.menus.behaviours import behaviours
from deblur_app.gui.menus.entries import MENU_BAR, TOOLTIPS, UNLISTED
from deblur_app.gui.panels.lab.plots import Plots


def build_menus(app: Controllers, plots: Plots) -> list[QMenu]:
    """Fill `app.commands` with every command, and return the menus of the menu bar."""
    commands, by_name = app.commands, behaviours(app, plots)
    menus = [commands.add_menu(menu, by_name, TOOLTIPS) for menu in MENU_BAR]
    for entry in UNLISTED:
        commands.add(entry, by_name[entry.name], TOOLTIPS.get(entry.name))
        app.window.addAction(commands[entry.name])
    commands.menus["recent"].aboutToShow.connect(partial(_list_recent, app, commands.menus["recent"]))
    return menus


def _list_recent(app: Controllers, menu: QMenu) -> None:
    menu.clear()
    for path in app.preferences.recent:
        text = " ".join(f"{path.name} — {path.parent.name}".replace("&", "&&").split())
        menu.addAction(text, partial(app.opener.open, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
