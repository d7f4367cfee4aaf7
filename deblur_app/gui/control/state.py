"""The open session: the one place that widgets read from and controllers write to."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.session.layers import Layer
from deblur_app.workflow.session.problem import Problem, Setup, Source, pose
from deblur_app.workflow.session.runs import IterateCache, RunList, Session, SessionRun, Subject
from deblur_app.workflow.session.undo import Undoable


def load_engine() -> None:
    """Import what the window starts without. Every job that opens something calls it, on its worker."""
    for name in ("session.solving", "session.storage", "restore.estimate", "restore.preview"):
        import_module(f"deblur_app.workflow.{name}")


@dataclass(frozen=True)
class Scrubbed:
    """An iterate that is on show in place of its run's result."""

    run: SessionRun
    n: int
    layer: Layer


class SessionState(QObject):
    """Until the first source is open, `source` and `problem` are None and the engine may not be loaded."""

    source_changed = Signal()
    """Everything is new."""
    setup_changed = Signal()
    problem_changed = Signal()
    runs_changed = Signal()
    """The runs, their names, results or scores, or which are current and on show."""
    pixels_changed = Signal()
    """A live run, a scrubbed iterate or the preview has moved on. It may come very often."""
    unsaved_changed = Signal()
    told = Signal(str, bool)
    """A notice, and whether it is an error. No text withdraws the last one."""
    status = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.source: Source | None = None
        self.problem: Problem | None = None
        self.runs, self.iterates = RunList(), IterateCache()
        self.history = Undoable(Setup.blank())
        self.scrubbed: Scrubbed | None = None
        self.preview: Layer | None = None
        self.session_path: Path | None = None
        self.revision = self._saved_revision = 0
        self._wanted: object = None
        self._complaining = False
        self.simulator = Worker(self)
        self.simulator.failed.connect(self._not_posed)

    @property
    def setup(self) -> Setup:
        return self.history.value

    @property
    def unsaved(self) -> bool:
        return self.revision != self._saved_revision

    def session(self) -> Session:
        """A snapshot that a worker may save."""

        assert self.source is not None
        return Session(self.source, self.setup, self.runs).snapshot()

    def load(self, source: Source, setup: Setup, problem: Problem, runs: RunList, path: Path | None) -> None:
        """Replace everything."""
        self.simulator.cancel()
        self.source, self.problem, self.runs, self.session_path = source, problem, runs, path
        self.history, self.iterates = Undoable(setup), IterateCache()
        self.scrubbed = self.preview = None
        self._wanted = self._simulated()
        self.tell("")
        for signal in (self.source_changed, self.problem_changed, self.setup_changed, self.runs_changed):
            signal.emit()
        self.mark_saved(self.revision)

    def set_reference(self, reference: Array) -> None:
        """Give the blurred image a sharp original. Its runs are then scored again."""
        assert self.source is not None
        self.source = replace(self.source, reference=reference)
        problem = Problem(self.source.picture, reference)
        for run in self.runs:
            if run.problem.simulation is None and run.result:
                run.problem, run.steps = problem, [replace(step, psnr=None) for step in run.steps]
                run.result = replace(run.result, history=tuple(run.steps), psnr=None, ssim=None)
        self._wanted = None
        self._pose()
        self.change_runs()

    def change(self, make: Callable[[Setup], Setup], gesture: object = None) -> bool:
        """Change the settings, undoably. Bad values are told, and the controls go back."""
        try:
            setup = make(self.setup)
            if self.source and setup.blur and setup.blur is not self.setup.blur:
                psf.check_fits(setup.blur.kernel(), self.source.picture.pixels.shape)
        except DeblurError as error:
            self.complain(_with_titles(str(error)))
            self.setup_changed.emit()
            return False
        if self._complaining:
            self.tell("")
        if setup != self.setup:
            drawn = isinstance(setup.blur, FreeForm) and setup.blur is not self.setup.blur
            self.history.set(setup, gesture)
            self._settings_moved(worth_saving=drawn)
        return True

    def edit(self, name: str, value: Any, gesture: object = None) -> bool:
        """Change one setting of the recipe."""
        return self.change(lambda setup: setup.edited(**{name: value}), gesture)

    def undo(self) -> None:
        self.history.undo()
        self._settings_moved()

    def redo(self) -> None:
        self.history.redo()
        self._settings_moved()

    def select(self, run: SessionRun) -> None:
        if run is not self.runs.current:
            self.scrubbed = None
        self.runs.select(run)
        self.runs_changed.emit()

    def show(self, subject: Subject, shown: bool) -> None:
        self.runs.show(subject, shown)
        self.runs_changed.emit()

    def rename(self, run: SessionRun, name: str) -> None:
        name = " ".join(name.split())
        if name and name != run.name:
            run.name = name
            self.touch()
        self.runs_changed.emit()

    def remove(self, run: SessionRun) -> None:
        self.runs.remove(run)
        self.iterates.forget(run)
        if self.scrubbed and self.scrubbed.run is run:
            self.scrubbed = None
        self.change_runs()

    def layer_of(self, run: SessionRun) -> Layer:
        return self.scrubbed.layer if self.scrubbed and self.scrubbed.run is run else run.layer

    def change_runs(self) -> None:
        """Announce a change to the runs that is worth saving."""
        self.touch()
        self.runs_changed.emit()

    def touch(self) -> None:
        self.revision += 1
        self.unsaved_changed.emit()

    def mark_saved(self, revision: int) -> None:
        self._saved_revision = revision
        self.unsaved_changed.emit()

    def tell(self, text: str) -> None:
        self._complaining = False
        self.told.emit(text, False)

    def complain(self, text: str) -> None:
        self._complaining = True
        self.told.emit(text, True)

    def _settings_moved(self, *, worth_saving: bool = False) -> None:
        self._pose()
        self.setup_changed.emit()
        if worth_saving or self.session_path:
            self.touch()

    def _simulated(self) -> tuple[object, ...]:
        """All that the problem depends on, besides the source."""
        return (self.setup.simulation, self.setup.blur) if self.setup.simulation else ()

    def _pose(self) -> None:
        source, setup = self.source, self.setup
        if source is None or self._wanted == self._simulated():
            return
        self._wanted = self._simulated()
        if setup.simulation:
            self.simulator.call(lambda: pose(source, setup), self._posed)
        else:
            self.simulator.cancel()
            self._posed(pose(source, setup))

    def _posed(self, problem: Problem) -> None:
        self.problem, self.preview = problem, None
        if problem.reference is None:
            self.runs.show("reference", False)
        self.problem_changed.emit()

    def _not_posed(self, message: str) -> None:
        self.change(lambda setup: setup.simulating(False))
        self.complain(message)


class Controller(QObject):
    """Changes the session through a worker of its own, whose failures the user is told of."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._state = state
        self.worker = Worker(self)
        self.worker.failed.connect(self._failed)

    def _failed(self, message: str) -> None:
        self._state.complain(message)


def _with_titles(message: str) -> str:
    """A validation message with the names that the controls have."""
    fields = Recipe.model_fields

    def title(match: re.Match[str]) -> str:
        return str(fields[match[0]].title) if match[0] in fields else match[0]

    message = re.sub(r"\b\w+(?= must| \()", title, message)
    return message[0].upper() + message[1:]
