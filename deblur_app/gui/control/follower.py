"""Keeping the Photo layout's result in step with its controls."""

import math
from collections.abc import Callable, Iterator

from PySide6.QtCore import QTimer, Signal

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.tiling import Region
from deblur_app.gui.control.runner import Runner
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.workflow.session.display.layers import Patch, whole
from deblur_app.workflow.session.display.regions import box_at, centre_of, size_of

_FIRST_BOX = 256, 256
_LARGEST_VIEW = 1_500_000
"""More pixels than this are left to the run."""
_REST = 300
"""Milliseconds that the controls must stay still before the whole picture follows."""


class Follower(Controller):
    """Once there is a result, a change redoes a box on screen, then all that is visible, then the rest.

    A new crop or mask, or an unknown blur, waits for Deblur, which takes a large picture in the same order.
    """

    state_changed = Signal()

    def __init__(self, state: SessionState, runner: Runner, watched: Callable[[], Region]) -> None:
        super().__init__(state)
        self._runner, self._watched, self._followed = runner, watched, state.setup
        self._drawn = self._again = False
        self._owes_run = False
        """Whether a run is to follow the draft. If not, the draft is made beside a run that is going."""
        self._timer = QTimer(self, singleShot=True, interval=_REST)
        self._timer.timeout.connect(self._run)
        self.worker.produced.connect(self._show)
        self.worker.ended.connect(lambda: self._timer.start() if self._owes_run else None)
        self.worker.state_changed.connect(self.state_changed)
        self.state_changed.connect(self._publish)
        runner.state_changed.connect(self._drop_if_idle)
        runner.started.connect(self._lead)
        state.source_changed.connect(self.stop)
        state.layout_changed.connect(self.stop)
        state.setup_changed.connect(self._follow)

    @property
    def busy(self) -> bool:
        return self.worker.busy or self._timer.isActive()

    def deblur(self) -> None:
        """The best result that there is, which the paper's preset does not give."""
        state = self._state
        if state.setup.recipe.preset == "paper" and not state.setup.simulation:
            state.change(lambda setup: setup.with_preset("auto"))
        self.stop()
        self._runner.run()

    def stop(self) -> None:
        self._followed, self._owes_run = self._state.setup, False
        self._timer.stop()
        self.worker.cancel()
        self._drop_if_idle()
        self.state_changed.emit()

    def _follow(self) -> None:
        state, runner, before = self._state, self._runner, self._followed
        setup = self._followed = state.setup
        leading = runner.live or state.runs.current
        if not state.photo or setup == before or not (leading or self.busy):
            return
        framed_alike = not leading or all(
            getattr(leading.recipe, name) == getattr(setup.recipe, name) for name in ("crop", "mask")
        )
        self._owes_run = True
        self._timer.start()  # so that the draft outlasts the run that is dropped
        if runner.live:
            runner.stop()
        current = state.runs.current
        if setup.blur is None or not framed_alike or (current and not state.outdated):
            self.stop()
            state.status.emit("Press Deblur to bring the result up to date." * state.outdated)
        elif self.worker.busy and not self._drawn:
            self._again = True
        elif not setup.simulation:
            self._preview()
        self.state_changed.emit()

    def _lead(self) -> None:
        """A tiled run has nothing to show for a while, and may come to the part on screen last."""
        state = self._state
        assert state.problem is not None
        area = math.prod(size_of(state.setup.frame(state.problem.picture.pixels.shape)))
        sharp = state.setup.recipe.psf.found_nothing()
        if (
            state.photo
            and area > tiling.LARGEST_UNTILED
            and not (state.draft or state.setup.simulation or sharp)
        ):
            self._preview()

    def _preview(self) -> None:
        from deblur_app.workflow.session.solving import previewed

        problem, recipe, visible = self._state.problem, self._state.setup.recipe, self._watched()
        assert problem is not None
        area = math.prod(size_of(visible))
        whole_area = math.prod(size_of(self._state.setup.frame(problem.picture.pixels.shape)))
        boxes = [box_at(centre_of(visible), _FIRST_BOX, whole(problem.picture.pixels.shape))]
        boxes += [visible] * (math.prod(_FIRST_BOX) < area < min(_LARGEST_VIEW, whole_area / 3))

        def patches() -> Iterator[Patch]:
            for box in boxes:
                yield previewed(problem.picture, recipe, box)

        self._drawn = self._again = False
        self.worker.start(patches)

    def _show(self, patch: Patch) -> None:
        self._state.draft, self._drawn = (patch,), True
        self._state.pixels_changed.emit()
        if self._again:
            self._preview()

    def _run(self) -> None:
        if not self.worker.busy:
            self._owes_run = False
            self._runner.run()
            self._drop_if_idle()
            self.state_changed.emit()

    def _publish(self) -> None:
        if self._state.following != self.busy:
            self._state.following = self.busy
            self._state.pixels_changed.emit()

    def _drop_if_idle(self) -> None:
        if not (self._owes_run or self._runner.busy):
            self.worker.cancel()
        if self._state.draft and not (self.busy or self._runner.busy):
            self._state.draft = ()
            self._state.pixels_changed.emit()
