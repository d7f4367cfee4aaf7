"""What the menus act on, and the conditions under which their entries apply."""

from deblur_app.gui.commands import Commands
from deblur_app.gui.desk import Desk
from deblur_app.workflow.runs import Run


class Context:
    def __init__(self, desk: Desk, commands: Commands) -> None:
        self.desk, self.bench, self.commands = desk, desk.bench, commands

    def ready(self) -> bool:
        return self.bench.source is not None

    def idle(self) -> bool:
        return self.ready() and not self.desk.runner.busy

    def finished(self) -> bool:
        return bool(self.bench.runs.current and self.bench.runs.current.result)

    def simulated(self) -> bool:
        return self.bench.setup.simulation is not None and not self.bench.poser.busy

    def real(self) -> bool:
        return self.idle() and self.bench.setup.simulation is None

    def referenced(self) -> bool:
        return self.bench.problem is not None and self.bench.problem.reference is not None

    def current(self) -> Run:
        assert self.bench.runs.current is not None
        return self.bench.runs.current
