"""Putting the entries and their behaviours together."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.menus.behaviours import behaviours
from deblur_app.gui.menus.entries import MENU_BAR, TOOLTIPS, UNLISTED
from deblur_app.gui.menus.photo_behaviours import photo_behaviours
from deblur_app.gui.menus.photo_entries import PHOTO_MENU_BAR, PHOTO_TOOLTIPS, PHOTO_UNLISTED
from deblur_app.gui.menus.volume_behaviours import with_volumes
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.workflow.session.model.layouts import LAB, PHOTO, Layout


def build_menus(app: Controllers, plots: Plots) -> dict[Layout, list[QMenu]]:
    """Fill `app.commands` with every command, and return the menus of each layout's menu bar."""
    commands, by_name = app.commands, with_volumes(app, behaviours(app, plots) | photo_behaviours(app))
    tooltips = TOOLTIPS | PHOTO_TOOLTIPS
    for entry in (*UNLISTED, *PHOTO_UNLISTED):
        commands.add(entry, by_name[entry.name], tooltips.get(entry.name))
    bars = (LAB, MENU_BAR), (PHOTO, PHOTO_MENU_BAR)
    menus = {layout: [commands.add_menu(menu, by_name, tooltips) for menu in bar] for layout, bar in bars}
    commands.menus["recent"].aboutToShow.connect(partial(_list_recent, app, commands.menus["recent"]))
    return menus


def _list_recent(app: Controllers, menu: QMenu) -> None:
    menu.clear()
    for path in app.preferences.recent:
        text = " ".join(f"{path.name} — {path.parent.name}".replace("&", "&&").split())
        menu.addAction(text, partial(app.opener.open, path))
    menu.addSeparator()
    for pictures in app.store.lists()[0]:
        if pictures.paths[1:]:
            text = f"{len(pictures.paths)} pictures — {pictures.paths[0].parent.name}".replace("&", "&&")
            menu.addAction(" ".join(text.split()), partial(app.opener.reopen, pictures))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
