"""Finding the blur, and the noise, from the image."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.engine.psf.models import Blur, KnownBlur, Stars, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.reports.blurs import described

if TYPE_CHECKING:
    from deblur_app.workflow.restore.restoration import Update
    from deblur_app.workflow.restore.result import Result


class BlurFinder(QObject):
    """Estimates the PSF and puts it in the controls."""

    formed = Signal()
    """`kernel` and `progress` have moved on."""
    found = Signal()
    """There are new `candidates`."""

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._state = state
        self._request = Unknown()
        self._framing: object = None
        self._then: Callable[[], object] | None = None
        self.kernel: Array | None = None
        self.progress = 0.0
        self.candidates: list[KnownBlur] = []
        """The last estimate's blur and its runners-up, the likeliest first."""
        self.worker = Worker(self)
        self.worker.produced.connect(self._formed)
        self.worker.finished.connect(self._found)
        self.worker.failed.connect(state.complain)
        self.worker.failed.connect(lambda: state.status.emit(""))
        state.source_changed.connect(self._forget)
        state.problem_changed.connect(self.worker.cancel)
        state.problem_changed.connect(lambda: self.offer([]))
        state.setup_changed.connect(self._note_request)

    def estimate(self, then: Callable[[], object] | None = None, **wishes: Any) -> None:
        """`wishes` override the kind, size or region last set. `then` follows, unless it is stopped."""
        request = self._request
        if "model" in wishes and isinstance(request, Stars):
            request = Unknown(size=request.size)
        self._start(request.replace(**wishes), then)

    def _start(self, request: Unknown, then: Callable[[], object] | None) -> None:
        from deblur_app.workflow.restore.restoration import Restoration

        assert self._state.problem is not None
        recipe = self._state.setup.recipe.replace(psf=request)
        restoration = Restoration(self._state.problem.picture, recipe)
        self._then, self.kernel, self.progress = then, None, 0.0
        self._state.tell("")
        self._state.status.emit("Finding the blur…")
        self.worker.start(restoration.estimate, lambda: (restoration.result(), restoration.runners_up))

    def from_stars(self) -> None:
        self._start(Stars(size=self._request.size), None)

    def offer(self, candidates: list[KnownBlur]) -> None:
        self.candidates = candidates
        self.found.emit()

    def from_point(self, row: int, column: int) -> None:
        from deblur_app.workflow.restore.stages.estimate import psf_from_point

        assert self._state.problem is not None
        picture, size = self._state.problem.picture, self._request.size
        linearize = bool(self._state.setup.recipe.linearize)
        self.kernel, self.progress = None, 0.0
        self.worker.call(lambda: psf_from_point(picture, row, column, size, linearize=linearize), self._adopt)

    def stop(self) -> None:
        """Keep the estimate so far, if there is one."""
        self._then = None
        if self.kernel is not None:
            self.worker.stop()
        elif self.worker.busy:
            self.worker.cancel()
            self._state.status.emit("The estimate was stopped.")

    def _formed(self, update: "Update") -> None:
        self.kernel, self.progress = update.kernel, update.progress or 0.0
        self.formed.emit()

    def _found(self, outcome: "tuple[Result, tuple[KnownBlur, ...]]") -> None:
        result, runners_up = outcome
        if isinstance(blur := result.recipe.psf, KnownBlur) and self._adopt(blur):
            self.offer([blur, *runners_up])
            if self._then:
                self._then()
            self._state.tell(" ".join(result.notes))

    def _adopt(self, blur: Blur) -> bool:
        plainly = self._state.photo or blur.found_nothing()
        self._state.status.emit(described(blur) if plainly else f"The blur is estimated as {blur}.")
        return self._state.edit("psf", blur)

    def _note_request(self) -> None:
        recipe = self._state.setup.recipe
        if self._framing != (recipe.crop, recipe.mask):
            self._framing = recipe.crop, recipe.mask
            if self.candidates and self._state.setup.blur is None:
                self._state.tell("")  # its notes were about the blur that has just been forgotten
            self.offer([])
            if self.worker.busy:
                self.worker.cancel()
                self._state.status.emit("The estimate was stopped, because the crop or the mask has changed.")
        if isinstance(request := self._state.setup.recipe.psf, Unknown):
            self._request = request

    def _forget(self) -> None:
        self._request = Unknown()


class NoiseMeter(QObject):
    """Keeps `sigma` at what a run would estimate, or None while that is not known."""

    changed = Signal()

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._state = state
        self._measured: object = None
        self._known: dict[object, float] = {}
        """Of the present problem, by `_noise_settings`."""
        self.latest: float | None = None
        """The last `sigma` of this picture, which stands in while the next is measured."""
        self.sigma: float | None = None
        self.worker = Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=400)
        self._timer.timeout.connect(self._measure)
        state.source_changed.connect(lambda: setattr(self, "latest", None))
        state.setup_changed.connect(self._expire)
        state.problem_changed.connect(self._forget)

    def gauge(self) -> Callable[[Recipe], float]:
        """How a worker measures the present problem's noise under any recipe. Each answer is remembered."""
        from deblur_app.workflow.session.solving import estimated_noise

        assert self._state.problem is not None
        picture, known = self._state.problem.picture, self._known

        def noise(recipe: Recipe) -> float:
            if (settings := _noise_settings(recipe)) not in known:
                known[settings] = estimated_noise(picture, recipe)
            return known[settings]

        return noise

    def _forget(self) -> None:
        self._known, self._measured = {}, None
        self._expire()

    def _expire(self) -> None:
        settings = _noise_settings(self._state.setup.recipe)
        if settings != self._measured:
            self._measured, self.sigma = settings, self._known.get(settings)
            self.worker.cancel()
            if self.sigma is None:
                self._timer.start()
            else:
                self.latest = self.sigma
            self.changed.emit()

    def _measure(self) -> None:
        if self._state.problem and self._state.setup.blur:
            self.worker.call(partial(self.gauge(), self._state.setup.recipe), self._show)

    def _show(self, sigma: float) -> None:
        self.sigma = self.latest = sigma
        self.changed.emit()


def _noise_settings(recipe: Recipe) -> tuple[object, ...]:
    """Those on which the measured noise depends."""
    names = "psf", "linearize", "repair", "boundary", "channels", "crop", "mask"
    return tuple(getattr(recipe, name) for name in names)
