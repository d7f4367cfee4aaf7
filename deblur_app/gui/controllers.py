"""The session and all its controllers, wired together, and the conditions under which commands apply."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.exports import Exports
from deblur_app.gui.control.finder import BlurFinder, NoiseMeter
from deblur_app.gui.control.previewer import Previewer
from deblur_app.gui.control.recovery import Recovery
from deblur_app.gui.control.runner import Runner, Scorer
from deblur_app.gui.control.scrubber import Scrubber
from deblur_app.gui.control.settings_files import SettingsFiles
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.panels.plots import Plots
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.view.image_area import ImageArea
from deblur_app.workflow.session.runs import SessionRun


class Controllers:
    """Everything here belongs to `window`, and ends with it."""

    def __init__(self, window: QWidget, places: Places, preferences: Preferences) -> None:
        self.window, self.preferences = window, preferences
        self.state = state = SessionState(window)
        self.tasks = TaskQueue(state)
        self.finder = BlurFinder(state)
        self.meter = NoiseMeter(state)
        self.runner = Runner(state, self.finder)
        self.scorer = Scorer(state)
        self.scrubber = Scrubber(state, self.tasks)
        self.previewer = Previewer(state)
        self.area = ImageArea(state, self.previewer, self.finder)
        self.plots = Plots(state, self.area, self.scrubber)
        self.documents = Documents(window, state, self.tasks, preferences)
        self.settings_files = SettingsFiles(window, state, self.tasks, self.documents)
        self.exports = Exports(window, state, self.tasks, self.documents)
        self.recovery = Recovery(state, places.recovery)
        self.workers = state.simulator, self.documents.worker, self.tasks.worker, self.previewer.worker
        """Those whose work shows as a busy indicator."""

    def ready(self) -> bool:
        return self.state.source is not None

    def idle(self) -> bool:
        return self.ready() and not self.runner.busy

    def finished(self) -> bool:
        return bool(self.state.runs.current and self.state.runs.current.result)

    def simulated(self) -> bool:
        return self.state.setup.simulation is not None and not self.state.simulator.busy

    def real(self) -> bool:
        return self.idle() and self.state.setup.simulation is None

    def referenced(self) -> bool:
        return self.state.problem is not None and self.state.problem.reference is not None

    def current(self) -> SessionRun:
        assert self.state.runs.current is not None
        return self.state.runs.current
