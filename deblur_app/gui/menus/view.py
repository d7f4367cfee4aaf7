"""The View menu."""

from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from deblur_app.gui import theme
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.view.panes import MODES
from deblur_app.workflow.session.model.runs import Subject

_ICONS = {"side": "columns-2", "wipe": "square-split-horizontal"}
_LAYOUTS = {
    "photo": ("image", "The picture, one button and a few plain controls"),
    "lab": ("flask-conical", "Every setting, with curves and comparisons"),
}


def _layout_entries(app: Controllers, commands: Commands) -> list[QAction]:
    def in_layout(name: str) -> bool:
        return app.state.photo == (name == "photo")

    return [
        commands.add(
            name,
            f"&{name.title()}",
            partial(app.layouts.choose, name),
            keys=f"F{index}",
            explain=why,
            checked=partial(in_layout, name),
            icon=icon,
        )
        for index, (name, (icon, why)) in enumerate(_LAYOUTS.items(), 3)
    ]


def _part_entries(app: Controllers, commands: Commands) -> list[QAction]:
    """The window shows each part while its action is checked."""
    add, preferences, framing = commands.add, app.preferences, app.framing

    def is_open(part: str, usually: str) -> bool:
        return preferences.text(part, usually) == "open"

    def toggle(part: str, usually: str) -> None:
        preferences.update(**{part: "closed" if is_open(part, usually) else "open"})

    # Its button and its key act while they are held, and not on a click.
    add(
        "original",
        "Original",
        lambda: None,
        app.ready,
        explain="Hold this, or the B key, to see the original",
        icon="eye",
    )
    return [
        add(
            "contrast",
            "&Histogram and contrast",
            partial(toggle, "contrast", "closed"),
            app.ready,
            keys="Ctrl+Shift+H",
            short="Contrast",
            explain="Histogram and display contrast",
            checked=partial(is_open, "contrast", "closed"),
            icon="contrast",
        ),
        add(
            "show blur",
            "How the &blur varies",
            lambda: framing.show(blur=not framing.shows_blur),
            lambda: framing.varying,
            short="Blur map",
            explain="Show the kernels, or the defocus from blue to red, over the picture",
            checked=lambda: framing.shows_blur,
            icon="grid-3x3",
        ),
        add(
            "bench",
            "Plots and r&uns",
            partial(toggle, "bench", "open"),
            lambda: not app.state.photo,
            keys="Ctrl+J",
            checked=partial(is_open, "bench", "open"),
        ),
    ]


def view_menu(app: Controllers, commands: Commands) -> QMenu:
    area, state, add, ready = app.area, app.state, commands.add, app.ready
    image_view, preferences = area.image_view, app.preferences
    rules = {"error": app.referenced, "residual": lambda: len(state.runs), "reference": app.referenced}

    def in_mode(mode: str) -> bool:
        return area.mode == mode

    def on_show(subject: Subject) -> bool:
        return subject in state.runs.shown

    def toggle(subject: Subject) -> None:
        state.set_layout(photo=False)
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
            icon=_ICONS.get(mode, ""),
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
        *_layout_entries(app, commands),
        None,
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
            icon="chart-spline",
            explain="Plot the images along a line",
            checked=lambda: image_view.line,
        ),
        *_part_entries(app, commands),
        None,
        add("fit", "&Fit", image_view.fit, ready, keys="Ctrl+0", icon="scan"),
        add(
            "actual size",
            "&100 %",
            lambda: image_view.zoom_to(1),
            ready,
            keys="Ctrl+1",
            explain="True pixels",
        ),
        add("zoom in", "Zoom in", partial(zoom_by, 2**0.5), ready, keys="Ctrl++; Ctrl+=", icon="zoom-in"),
        add("zoom out", "Zoom out", partial(zoom_by, 2**-0.5), ready, keys="Ctrl+-", icon="zoom-out"),
        None,
        commands.menu("theme", "&Theme", *themes),
    )
