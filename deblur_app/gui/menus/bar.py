"""The menu bar, with its two short menus."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import launch
from deblur_app.gui.dialogs.help import show_about, show_help
from deblur_app.gui.menus.file import edit_menu, file_menu
from deblur_app.gui.menus.run import blur_menu, run_menu
from deblur_app.gui.menus.view import view_menu
from deblur_app.workflow.paper.catalogue import EXPERIMENTS


def build_menus(app: Controllers, commands: Commands) -> list[QMenu]:
    """The menus in order. Building them fills `commands`."""
    builders = file_menu, edit_menu, view_menu, blur_menu, run_menu, _experiments_menu, _help_menu
    return [build(app, commands) for build in builders]


def _experiments_menu(app: Controllers, commands: Commands) -> QMenu:
    actions = (
        commands.add(name, one.title, partial(launch.experiment, app, name))
        for name, one in EXPERIMENTS.items()
    )
    return commands.menu("experiments", "E&xperiments", *actions)


def _help_menu(app: Controllers, commands: Commands) -> QMenu:
    usage = commands.add("help", "&How to use Deblur", lambda: show_help(app.window), keys="F1")
    return commands.menu(
        "help", "&Help", usage, commands.add("about", "&About", lambda: show_about(app.window))
    )
