"""The strips above and below the images."""

from PySide6.QtWidgets import QMenu, QWidget

from deblur_app.engine.photo.steps import CLEAN, FALLBACK, ITERATION, LIGHT
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import Slider, label, menu_button, row, rule, tool_button
from deblur_app.gui.widgets.toolbar import Toolbar
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.layouts import Layout

_STAGES = {ITERATION: "", LIGHT: ", light kept", CLEAN: ", cleaned", FALLBACK: ", checked"}


class ViewBar(Toolbar):
    """The toolbar of one layout: how to compare, what to show, the tools and the zoom."""

    def __init__(self, app: Controllers, layout: Layout) -> None:
        super().__init__()
        self._app, commands, image_view = app, app.commands, app.image_view
        self.zoom, self.buttons = label(role="hint"), {}
        self.zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("Zoom 6400 %"))
        bar = row(margin=(8, 5, 8, 5), spacing=2)
        for group in (*layout.toolbar, ("fit", "actual size")):
            for name in group:
                self.buttons[name] = tool_button(commands[name], "flat", text=name not in layout.icons_only)
                bar.addWidget(self.buttons[name])
            bar.addSpacing(4)
            bar.addWidget(self.zoom if "fit" in group else rule("edge"))
            bar.addSpacing(4)
        bar.addStretch(1)
        if "export buttons" in layout.parts:
            reports = QMenu(self)
            reports.addActions(commands.menus["report"].actions())
            bar.addWidget(menu_button("Report", reports, wide=False))
            bar.addSpacing(4)
            bar.addWidget(tool_button(commands["export"]))
        if original := self.buttons.get("original"):
            original.pressed.connect(lambda: image_view.show_original(True))
            original.released.connect(lambda: image_view.show_original(False))
        self.fill(bar, [self.zoom])
        image_view.view_changed.connect(self._show_zoom)
        app.volume.changed.connect(self._show_zoom)
        commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        self.buttons["show blur"].setVisible(self._app.commands["show blur"].isEnabled())
        self.adapt()

    def _show_zoom(self) -> None:
        app = self._app
        scale = app.volume.view.scale() if app.state.has_volume else app.image_view.view.scale
        self.zoom.setText(f"Zoom {100 * scale:.0f} %" if app.image_view.panes else "")


class _SliderBar(QWidget):
    """A titled slider, a label as wide as `longest` that says where it is, and buttons for some commands."""

    def __init__(self, app: Controllers, title: str, longest: str, *commands: str) -> None:
        super().__init__()
        self._app, self.slider, self.place = app, Slider(title, 0, 0), label(role="hint")
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance(longest))
        self.title, self.buttons = label(title), [tool_button(app.commands[name]) for name in commands]
        self.setLayout(
            row(self.title, self.slider, self.place, *self.buttons, margin=(10, 4, 8, 4), spacing=8)
        )


class IterateBar(_SliderBar):
    """A slider through the current run's iterates."""

    def __init__(self, app: Controllers) -> None:
        super().__init__(app, "Iterate", "n = 100 of 100, the result", "keep", "continue")
        self.slider.moved.connect(lambda n: app.iterates.show(app.current_run(), n))
        app.commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        run, n = self._app.state.runs.current, self._app.iterates.position
        last = max(len(run.steps) - 1, 0) if run else 0
        self.slider.setEnabled(bool(run and run.result))
        self.slider.show_value(n, last)
        if run is None or n >= len(run.steps):
            self.place.setText("")
        elif self._app.jobs.busy(kinds.ITERATE):
            self.place.setText(f"n = {n}, computing…")
        else:
            stage = _STAGES.get(run.steps[n].stage, ", finishing")
            if run.result and n == run.result.kept and run.steps[n].stage != FALLBACK:
                stage = ", stopped" if run.result.stop_reason == "stopped" else ", the result"
            self.place.setText(
                f"n = {n}{f' of {last}' * bool(run.result)}{', paused' if run.paused else stage}"
            )


class PageBar(_SliderBar):
    """A slider through the pages of a stack or a cube or, in 3-D, through its channels and time points."""

    def __init__(self, app: Controllers) -> None:
        super().__init__(app, "Page", "1000 of 1000", "every page", "volume")
        self.slider.moved.connect(app.opener.open_page)
        app.commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        picture = self._app.state.source.picture
        self.setVisible(self._app.has_pages())
        self.title.setText("Z-stack" if picture.acquisition else "Page")
        self.buttons[-1].setVisible(not picture.acquisition)
        if not self._app.jobs.busy(kinds.OPEN):
            self.slider.show_value(picture.page, picture.pages - 1)
            self.place.setText(f"{picture.page + 1} of {picture.pages}")
