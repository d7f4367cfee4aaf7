"""The View menu."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui import theme
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.panes import MODES
from deblur_app.workflow.session.runs import Subject


def view_menu(app: Controllers, commands: Commands) -> QMenu:
    area, state, add, ready = app.area, app.state, commands.add, app.ready
    image_view, preferences = area.image_view, app.preferences
    rules = {"error": app.referenced, "residual": lambda: len(state.runs), "reference": app.referenced}

    def in_mode(mode: str) -> bool:
        return area.mode == mode

    def on_show(subject: Subject) -> bool:
        return subject in state.runs.shown

    def toggle(subject: Subject) -> None:
        state.show(subject, not on_show(subject))

    def in_theme(choice: str) -> bool:
        return theme.notifier().choice == choice

    def use_theme(choice: str) -> None:
        theme.apply(choice)
        preferences.update(theme=choice)

    def zoom_by(factor: float) -> None:
        image_view.zoom_to(image_view.view.scale * factor)

    modes = [
        add(
            mode,
            text,
            partial(area.set_mode, mode),
            rules.get(mode, ready),
            keys=f"Alt+{index}",
            explain=why,
            checked=partial(in_mode, mode),
        )
        for index, (mode, (text, why)) in enumerate(MODES.items(), 1)
    ]
    fixed: tuple[Subject, ...] = ("input", "reference")
    subjects = [
        add(
            f"show {one}",
            f"Show the &{one}",
            partial(toggle, one),
            rules.get(str(one), ready),
            short=str(one).title(),
            explain=f"Show the {one}",
            checked=partial(on_show, one),
        )
        for one in fixed
    ]
    themes = [
        add(f"theme {one}", one.title(), partial(use_theme, one), checked=partial(in_theme, one))
        for one in theme.CHOICES
    ]
    return commands.menu(
        "view",
        "&View",
        *modes,
        None,
        *subjects,
        add(
            "profile",
            "Line &profile",
            lambda: area.set_profile(not image_view.line),
            ready,
            keys="Ctrl+L",
            short="Profile",
            explain="Plot the images along a line",
            checked=lambda: image_view.line,
        ),
        None,
        add("fit", "&Fit", image_view.fit, ready, keys="Ctrl+0"),
        add(
            "actual size",
            "&100 %",
            lambda: image_view.zoom_to(1),
            ready,
            keys="Ctrl+1",
            explain="True pixels",
        ),
        add("zoom in", "Zoom in", partial(zoom_by, 2**0.5), ready, keys="Ctrl++; Ctrl+="),
        add("zoom out", "Zoom out", partial(zoom_by, 2**-0.5), ready, keys="Ctrl+-"),
        None,
        commands.menu("theme", "&Theme", *themes),
    )
