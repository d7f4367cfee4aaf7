"""The menu bar, with its two short menus."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import launch
from deblur_app.gui.dialogs.help import show_about, show_help
from deblur_app.gui.menus.context import Context
from deblur_app.gui.menus.file import edit_menu, file_menu
from deblur_app.gui.menus.run import blur_menu, run_menu
from deblur_app.gui.menus.view import view_menu


def build_menus(controllers: Controllers, commands: Commands) -> list[QMenu]:
    """The menus in order. Building them fills `commands`."""
    context = Context(controllers, commands)
    return [
        build(context)
        for build in (file_menu, edit_menu, view_menu, blur_menu, run_menu, _experiments_menu, _help_menu)
    ]


def _experiments_menu(context: Context) -> QMenu:
    menu = context.commands.menu("experiments", "E&xperiments")

    def fill() -> None:
        from deblur_app.workflow.paper import EXPERIMENTS

        for name, experiment in EXPERIMENTS.items() if menu.isEmpty() else ():
            menu.addAction(
                context.commands.add(
                    name, experiment.title, partial(launch.experiment, context.controllers, name)
                )
            )

    menu.aboutToShow.connect(fill)
    return menu


def _help_menu(context: Context) -> QMenu:
    add, window = context.commands.add, context.controllers.window
    return context.commands.menu(
        "help",
        "&Help",
        add("help", "&How to use Deblur", lambda: show_help(window), keys="F1"),
        add("about", "&About", lambda: show_about(window)),
    )
