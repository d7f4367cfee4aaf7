"""The session and all its controllers, wired together."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.control.bench import Bench
from deblur_app.gui.control.chores import Chores
from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.exports import Exports
from deblur_app.gui.control.finder import BlurFinder, NoiseMeter
from deblur_app.gui.control.previewer import Previewer
from deblur_app.gui.control.recovery import Recovery
from deblur_app.gui.control.runner import Runner, Scorer
from deblur_app.gui.control.scrubber import Scrubber
from deblur_app.gui.control.settings_files import SettingsFiles
from deblur_app.gui.panels.plots import Plots
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.view.stage import Stage


class Desk:
    """Everything here belongs to `window`, and ends with it."""

    def __init__(self, window: QWidget, places: Places, preferences: Preferences) -> None:
        self.window, self.preferences = window, preferences
        self.bench = bench = Bench(window)
        self.chores = Chores(bench)
        self.finder = BlurFinder(bench)
        self.meter = NoiseMeter(bench)
        self.runner = Runner(bench, self.finder)
        self.scorer = Scorer(bench)
        self.scrubber = Scrubber(bench, self.chores)
        self.previewer = Previewer(bench)
        self.stage = Stage(bench, self.previewer, self.finder)
        self.plots = Plots(bench, self.stage, self.scrubber)
        self.documents = Documents(window, bench, self.chores, preferences)
        self.settings_files = SettingsFiles(window, bench, self.chores, self.documents)
        self.exports = Exports(window, bench, self.chores, self.documents)
        self.recovery = Recovery(bench, places.recovery)
