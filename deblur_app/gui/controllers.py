"""The session and all its controllers, wired together, and the conditions under which commands apply."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.control.candidates import Candidates
from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.exports import Exports
from deblur_app.gui.control.finder import BlurFinder, NoiseMeter
from deblur_app.gui.control.follower import Follower
from deblur_app.gui.control.framing import Framing
from deblur_app.gui.control.layouts import Layouts
from deblur_app.gui.control.previewer import Previewer
from deblur_app.gui.control.recovery import Recovery
from deblur_app.gui.control.runner import Runner, Scorer
from deblur_app.gui.control.scout import Scout
from deblur_app.gui.control.scrubber import Scrubber
from deblur_app.gui.control.settings_files import SettingsFiles
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.control.warmer import Warmer
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.gui.preferences import Places, Preferences
from deblur_app.gui.view.image_area import ImageArea
from deblur_app.workflow.session.model.runs import SessionRun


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
        self.previewer = Previewer(state, self.finder)
        self.framing = Framing(state)
        self.area = ImageArea(state, self.previewer, self.finder, self.runner, self.framing)
        self.tools = self.area.tools
        self.follower = Follower(state, self.runner, self.area.watched)
        self.candidates = Candidates(state, self.finder, self.meter, self.area.zoomed)
        self.scout = Scout(state, self.finder, self.runner)
        self.layouts = Layouts(state, preferences)
        self.plots = Plots(state, self.area, self.scrubber)
        self.documents = Documents(window, state, self.tasks, preferences)
        self.settings_files = SettingsFiles(window, state, self.tasks, self.documents)
        self.exports = Exports(window, state, self.tasks, self.documents)
        self.recovery = Recovery(state, places.recovery)
        self.warmer = Warmer(state)
        self.workers = (
            state.simulator,
            self.documents.worker,
            self.tasks.worker,
            self.previewer.worker,
            self.scout.worker,
            self.candidates.picker,
        )
        """Those whose work shows as a busy indicator."""

    def ready(self) -> bool:
        return self.state.source is not None

    def idle(self) -> bool:
        return self.ready() and not self.runner.busy

    def working(self) -> bool:
        """Whether Run has become Stop."""
        return self.runner.busy or self.follower.busy

    def finished(self) -> bool:
        """Whether a result is on screen, and is not about to be replaced."""
        run = self.state.runs.on_screen
        return bool(run and run.result) and not (self.state.photo and self.working())

    def run(self) -> None:
        if self.state.photo:
            self.tools.put_down()
            if self.state.outdated or not self.finished() or not self.scout.waiting:
                self.follower.deblur()
            self.scout.find_all()
        else:
            if self.tools.in_hand:
                self.tools.put_down()
            self.runner.run()

    def stoppable(self) -> bool:
        trying = self.candidates.worker.busy or self.candidates.picker.busy
        side_work = trying or (self.ready() and self.documents.worker.busy)
        return bool(self.working() or self.tasks.active or self.scout.round or side_work)

    def stop(self) -> None:
        """All the work that is going."""
        self.candidates.worker.cancel()
        self.candidates.picker.cancel()
        if self.ready():
            self.documents.stop()
        for controller in (self.scout, self.follower, self.tasks, self.runner):
            controller.stop()

    def paged(self) -> bool:
        source = self.state.source
        return bool(source and source.path and source.picture.pages > 1)

    def simulated(self) -> bool:
        return self.state.setup.simulation is not None and not self.state.simulator.busy

    def real(self) -> bool:
        return self.idle() and self.state.setup.simulation is None

    def referenced(self) -> bool:
        return self.state.problem is not None and self.state.problem.reference is not None

    def current(self) -> SessionRun:
        assert self.state.runs.current is not None
        return self.state.runs.current
