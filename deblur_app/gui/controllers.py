"""The session's controller, together with the parts of the window that its menus and panels share."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from deblur_app.engine.photo.tiling import Region
from deblur_app.gui.commands import Commands
from deblur_app.gui.file_actions.documents import Documents
from deblur_app.gui.file_actions.exports import Exports
from deblur_app.gui.file_actions.recovery import Recovery
from deblur_app.gui.file_actions.settings_files import SettingsFiles
from deblur_app.gui.file_actions.volume_exports import VolumeExports
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.threads import QtThreads
from deblur_app.gui.view.image_area import ImageArea
from deblur_app.gui.view.volume_area import VolumeArea
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.model.layouts import LAYOUTS


class Controllers(Controller):
    """Every menu and panel is given this one object. It belongs to `window`, and ends with it."""

    def __init__(self, window: QWidget, places: Places, preferences: Preferences) -> None:
        self.window, self.preferences, self.threads = window, preferences, QtThreads(window)
        super().__init__(self.threads, places.edits, LAYOUTS.get(preferences.text("layout")))
        self.commands, self.area = Commands(window, self.state.complain), ImageArea(window, self)
        self.tools, self.image_view = self.area.tools, self.area.image_view
        self.documents = Documents(window, self, preferences)
        self.settings_files, self.exports = SettingsFiles(self, self.documents), Exports(self, self.documents)
        self.volume, self.volume_exports = (
            VolumeArea(window, self.state, self.area),
            VolumeExports(self, self.documents),
        )
        self.recovery = Recovery(self.state, places.recovery)

    def visible_region(self) -> Region:
        return (
            self.image_view.visible_region() if self.candidates.comparing else self.image_view.result_region()
        )

    def consent(self, same_filmstrip: bool, proceed: Callable[[], object]) -> bool:
        return self.documents.consent(same_filmstrip, proceed)

    def run(self, *, find_blur_again: bool = False) -> None:
        if self.tools.in_hand:
            self.tools.put_down()
        super().run(find_blur_again=find_blur_again)

    def has_plots_and_runs(self) -> bool:
        """Whether the present layout has the plots and the table of runs."""
        return "plots and runs" in self.state.layout.parts

    def choose_layout(self, name: str) -> None:
        """Show the layout with this name, and remember it for the next start."""
        self.preferences.update(layout=name)
        self.layout_choice.choose(LAYOUTS[name])
