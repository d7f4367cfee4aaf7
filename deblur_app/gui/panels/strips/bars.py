"""The strips above and below the images."""

from PySide6.QtWidgets import QMenu, QWidget

from deblur_app.engine.photo.steps import CLEAN, FALLBACK, ITERATION, LIGHT
from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import Slider, label, menu_button, row, rule, tool_button

_STAGES = {ITERATION: "", LIGHT: ", light kept", CLEAN: ", cleaned", FALLBACK: ", softened"}
_GROUPS = {
    "lab": (
        ("side", "wipe", "error", "residual"),
        ("show input", "show reference", "profile"),
        ("crop", "mask", "show blur", "contrast"),
    ),
    "photo": (("undo", "redo"), ("wipe", "side", "original"), ("crop", "mask", "show blur", "contrast")),
}
_WITHOUT_TEXT = {
    "lab": ("crop", "mask", "show blur", "contrast", "profile", "fit"),
    "photo": ("undo", "redo"),
}


class ViewBar(QWidget):
    """For the layout `name`: how to compare, what to show, the tools and the zoom."""

    def __init__(self, controllers: Controllers, commands: Commands, name: str) -> None:
        super().__init__()
        self._image_view, self._commands = controllers.area.image_view, commands
        self.zoom, self.buttons = label(role="hint"), {}
        self.zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("Zoom 6400 %"))
        layout = row(spacing=2)
        for group in (*_GROUPS[name], ("fit", "actual size")):
            for one in group:
                self.buttons[one] = tool_button(commands[one], "flat", text=one not in _WITHOUT_TEXT[name])
                layout.addWidget(self.buttons[one])
            layout.addSpacing(4)
            layout.addWidget(self.zoom if "fit" in group else rule("edge"))
            layout.addSpacing(4)
        layout.addStretch(1)
        if name == "lab":
            reports = QMenu(self)
            reports.addActions(commands.menus["report"].actions())
            layout.addWidget(menu_button("Report", reports, wide=False))
            layout.addSpacing(4)
            layout.addWidget(tool_button(commands["export"]))
        else:
            self.buttons["original"].pressed.connect(lambda: self._image_view.show_original(True))
            self.buttons["original"].released.connect(lambda: self._image_view.show_original(False))
        layout.setContentsMargins(8, 5, 8, 5)
        self.setLayout(layout)
        self._image_view.view_changed.connect(self._show_zoom)
        commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        self.buttons["show blur"].setVisible(self._commands["show blur"].isEnabled())

    def _show_zoom(self) -> None:
        self.zoom.setText(f"Zoom {100 * self._image_view.view.scale:.0f} %" if self._image_view.panes else "")


class ScrubBar(QWidget):
    """A slider through the current run's iterates."""

    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.slider, self.place = Slider("Iterate", 0, 0), label(role="hint")
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance("n = 100 of 100, the result"))
        self.slider.moved.connect(self._scrub)
        buttons = (tool_button(commands[name]) for name in ("keep", "continue"))
        layout = row(label("Iterate"), self.slider, self.place, *buttons, spacing=8)
        layout.setContentsMargins(10, 4, 8, 4)
        self.setLayout(layout)
        commands.refreshed.connect(self._refresh)

    def _scrub(self, n: int) -> None:
        if run := self._controllers.state.runs.current:
            self._controllers.scrubber.show(run, n)

    def _refresh(self) -> None:
        run, n = self._controllers.state.runs.current, self._controllers.scrubber.position
        last = max(len(run.steps) - 1, 0) if run else 0
        self.slider.setEnabled(bool(run and run.result))
        self.slider.show_value(n, last)
        if run is None or n >= len(run.steps):
            self.place.setText("")
        elif self._controllers.scrubber.worker.busy:
            self.place.setText(f"n = {n}, computing…")
        else:
            stage = _STAGES.get(run.steps[n].stage, ", finishing")
            if run.result and n == run.result.kept and run.steps[n].stage != FALLBACK:
                stage = ", stopped" if run.result.stop_reason == "stopped" else ", the result"
            self.place.setText(
                f"n = {n}{f' of {last}' * bool(run.result)}{', paused' if run.paused else stage}"
            )


class PageBar(QWidget):
    """A slider through the pages of a stack or a cube."""

    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.slider, self.place = Slider("Page", 0, 0), label(role="hint")
        self.place.setMinimumWidth(self.fontMetrics().horizontalAdvance("1000 of 1000"))
        self.slider.moved.connect(controllers.documents.open_page)
        layout = row(label("Page"), self.slider, self.place, tool_button(commands["every page"]), spacing=8)
        layout.setContentsMargins(10, 4, 8, 4)
        self.setLayout(layout)
        commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        source = self._controllers.state.source
        self.setVisible(self._controllers.paged())
        if source and not self._controllers.documents.worker.busy:
            self.slider.show_value(source.picture.page, source.picture.pages - 1)
            self.place.setText(f"{source.picture.page + 1} of {source.picture.pages}")
