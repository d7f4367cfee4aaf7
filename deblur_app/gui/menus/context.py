"""What the menus act on, and the conditions under which their entries apply."""

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.workflow.session.runs import SessionRun


class Context:
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        self.controllers, self.state, self.commands = controllers, controllers.state, commands

    def ready(self) -> bool:
        return self.state.source is not None

    def idle(self) -> bool:
        return self.ready() and not self.controllers.runner.busy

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
