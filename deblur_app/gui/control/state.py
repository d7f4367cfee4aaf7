"""The open session: the one place that widgets read from and controllers write to."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.contrast import Contrast
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.model.filmstrip import Filmstrip
from deblur_app.workflow.session.model.history import History
from deblur_app.workflow.session.model.problem import Problem, Setup, Source, pose
from deblur_app.workflow.session.model.runs import IterateCache, RunList, Session, SessionRun, Subject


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
    layout_changed = Signal()
    contrast_changed = Signal()
    filmstrip_changed = Signal()
    unsaved_changed = Signal()
    told = Signal(str, bool)
    """A notice, and whether it is an error. No text withdraws the last one."""
    status = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.source: Source | None = None
        self.problem: Problem | None = None
        self.runs, self.iterates = RunList(), IterateCache()
        self.history = History(Setup.blank(), self.runs)
        self.filmstrip, self.contrast = Filmstrip(), Contrast()
        self.other_pages: dict[int, Session] = {}
        """Those of the open file that have runs."""
        self.photo = False
        """Whether the layout is Photo, and not Lab."""
        self.following = False
        """Whether Photo is about to replace its result."""
        self.draft: tuple[Patch, ...] = ()
        """In Photo, what the present settings give, laid over a result that is being replaced."""
        self.scrubbed: Scrubbed | None = None
        self.preview: Layer | None = None
        self.session_path: Path | None = None
        self._changes = 0
        self._saved = self.revision
        self._wanted: object = None
        self._complaining = False
        self.simulator = Worker(self)
        self.simulator.failed.connect(self._not_posed)

    @property
    def setup(self) -> Setup:
        return self.history.setup

    @property
    def revision(self) -> object:
        """Equal for as long as a saved session would be."""
        return self._changes, self.setup

    @property
    def outdated(self) -> bool:
        """Whether the current run is a result that the settings no longer lead to.

        In Lab, they also lead to what Compare, Continue and Keep make of them.
        """
        run, problem = self.runs.current, self.problem
        if not (run and run.result and problem) or run.follows(problem, self.setup):
            return False
        return self.photo or not run.stems_from(problem, self.setup)

    @property
    def unsaved(self) -> bool:
        return self.revision != self._saved

    def session(self) -> Session:
        """A snapshot that a worker may save."""
        assert self.source is not None
        return Session(self.source, self.setup, self.runs).snapshot()

    def load(
        self,
        source: Source,
        setup: Setup,
        problem: Problem,
        runs: RunList,
        path: Path | None,
        history: History | None = None,
    ) -> None:
        """Replace everything. A picture that was open before brings its `history` back."""
        self.simulator.cancel()
        self.source, self.problem, self.runs, self.session_path = source, problem, runs, path
        self.history, self.iterates = history or History(setup, runs), IterateCache()
        self.history.carry_to(runs)
        if self.setup != setup:
            self.history.set(setup)
        self.contrast, self.draft = source.contrast, ()
        self.scrubbed = self.preview = None
        self._wanted, self._saved = self._simulated(), self.revision
        self.tell("")
        for signal in (self.source_changed, self.problem_changed, self.setup_changed, self.runs_changed):
            signal.emit()
        self.filmstrip_changed.emit()
        self.unsaved_changed.emit()

    def turn_page(self, source: Source, problem: Problem, posed_for: Setup) -> None:
        """Go to another page of the open file. One of another size starts from the automatic settings."""
        assert self.source is not None
        left, unsaved, contrast = self.session(), self.unsaved, self.contrast
        alike = source.picture.pixels.shape == left.source.picture.pixels.shape
        if len(left.runs):
            self.other_pages[left.source.picture.page] = left
        kept = self.other_pages.pop(source.picture.page, None)
        self.load(
            source, posed_for if alike else Setup.blank(), problem, kept.runs if kept else RunList(), None
        )
        self.status.emit("")
        if alike:
            self.change(lambda _: left.setup)
            self.set_contrast(contrast)
        if unsaved or kept:
            self.touch()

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
            self._check(setup)
        except DeblurError as error:
            self.complain(_with_titles(str(error)))
            self.setup_changed.emit()
            return False
        if self._complaining:
            self.tell("")
        if setup != self.setup:
            self.history.set(setup, gesture)
            self._settings_moved()
        return True

    def edit(self, name: str, value: Any, gesture: object = None) -> bool:
        """Change one setting of the recipe."""
        return self.change(lambda setup: setup.edited(**{name: value}), gesture)

    def reframe(self, **changes: object) -> bool:
        """Change the crop or the mask."""
        return self.change(lambda setup: setup.reframed(**changes))

    def undo(self) -> None:
        self._move_in_history(back=True)

    def redo(self) -> None:
        self._move_in_history(back=False)

    def set_layout(self, *, photo: bool) -> None:
        if photo != self.photo:
            self.photo, self.scrubbed, self.draft = photo, None, ()
            self.runs.show("preview", False)
            if photo and self.runs.current:
                self.runs.select(self.runs.current)
            self.layout_changed.emit()
            self.runs_changed.emit()

    def set_contrast(self, contrast: Contrast) -> None:
        self.contrast = contrast
        self.contrast_changed.emit()

    def select(self, run: SessionRun) -> None:
        if run is not self.runs.current:
            self.scrubbed = None
        self.runs.select(run)
        self.runs_changed.emit()

    def show(self, subject: Subject, shown: bool) -> None:
        self.runs.show(subject, shown)
        self._drop_stray_iterate()
        self.runs_changed.emit()

    def rename(self, run: SessionRun, name: str) -> None:
        name = " ".join(name.split())
        if name and name != run.name:
            run.name, run.provisional = name, False
            self.touch()
        self.runs_changed.emit()

    def remove(self, run: SessionRun, *, undoably: bool = False) -> None:
        (self.history.delete if undoably else self.runs.remove)(run)
        self.iterates.forget(run)
        self._drop_stray_iterate()
        self.change_runs()

    def layer_of(self, run: SessionRun) -> Layer:
        return self.scrubbed.layer if self.scrubbed and self.scrubbed.run is run else run.layer

    def change_runs(self) -> None:
        """Announce a change to the runs that is worth saving."""
        self.touch()
        self.runs_changed.emit()

    def touch(self) -> None:
        self._changes += 1
        self.unsaved_changed.emit()

    def mark_saved(self, revision: object) -> None:
        self._saved = revision
        self.unsaved_changed.emit()

    def tell(self, text: str) -> None:
        self._complaining = False
        self.told.emit(text, False)

    def complain(self, text: str) -> None:
        self._complaining = True
        self.told.emit(text, True)

    def _check(self, setup: Setup) -> None:
        from deblur_app.files.cropping import crop_region

        if self.source and setup.blur and setup.blur is not self.setup.blur:
            setup.blur.check_fits(self.source.picture.pixels.shape)
        if self.source:
            crop_region(self.source.picture, setup.recipe.crop)

    def _move_in_history(self, *, back: bool) -> None:
        if self.history.move(back=back):
            self._drop_stray_iterate()
            self.change_runs()
        self._settings_moved()

    def _drop_stray_iterate(self) -> None:
        if self.scrubbed and self.scrubbed.run is not self.runs.current:
            self.scrubbed = None

    def _settings_moved(self) -> None:
        self._pose()
        self.setup_changed.emit()
        self.unsaved_changed.emit()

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
