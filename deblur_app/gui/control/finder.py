"""Finding the blur, and the noise, from the image."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.engine.arrays import Array
from deblur_app.gui.control.bench import Bench
from deblur_app.gui.worker import Worker
from deblur_app.workflow.blurs import KnownBlur, Unknown

if TYPE_CHECKING:
    from deblur_app.workflow.estimate import Estimate, EstimateUpdate


class BlurFinder(QObject):
    """Estimates the PSF and puts it in the controls."""

    formed = Signal()
    """`kernel` and `progress` have moved on."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._bench = bench
        self._request = Unknown()
        self._then: Callable[[], object] | None = None
        self.kernel: Array | None = None
        self.progress = 0.0
        self.worker = Worker(self)
        self.worker.produced.connect(self._formed)
        self.worker.finished.connect(self._found)
        self.worker.failed.connect(bench.complain)
        self.worker.failed.connect(lambda: bench.status.emit(""))
        bench.source_changed.connect(self._forget)
        bench.problem_changed.connect(self.worker.cancel)
        bench.setup_changed.connect(self._note_request)

    def estimate(self, then: Callable[[], object] | None = None, **wishes: Any) -> None:
        """`wishes` override the kind, size or region last set. `then` follows, unless it is stopped."""
        from deblur_app.workflow.estimate import Estimation

        assert self._bench.problem is not None
        picture, request = self._bench.problem.picture, self._request.replace(**wishes)
        linearize, made = self._bench.setup.recipe.linearize, []

        def updates() -> Iterator["EstimateUpdate"]:
            made.append(Estimation(picture, request, linearize=linearize))
            yield from made[0]

        self._then, self.kernel, self.progress = then, None, 0.0
        self._bench.tell("")
        self._bench.status.emit("Estimating the blur…")
        self.worker.start(updates, lambda: made[0].result())

    def from_point(self, row: int, column: int) -> None:
        from deblur_app.workflow.estimate import psf_from_point

        assert self._bench.problem is not None
        picture, size = self._bench.problem.picture, self._request.size
        linearize = self._bench.setup.recipe.linearize
        self.kernel, self.progress = None, 0.0
        self.worker.call(lambda: psf_from_point(picture, row, column, size, linearize=linearize), self._adopt)

    def stop(self) -> None:
        """Keep the estimate so far, if there is one."""
        self._then = None
        if self.kernel is not None:
            self.worker.stop()
        elif self.worker.busy:
            self.worker.cancel()
            self._bench.status.emit("The estimate was stopped.")

    def _formed(self, update: "EstimateUpdate") -> None:
        self.kernel, self.progress = update.kernel, update.progress
        self.formed.emit()

    def _found(self, estimate: "Estimate") -> None:
        if self._adopt(estimate.blur, psf_error=estimate.psf_error):
            if self._then:
                self._then()
            self._bench.tell(" ".join(estimate.notes))

    def _adopt(self, blur: KnownBlur, **settings: float) -> bool:
        self._bench.status.emit(f"The blur was found: {blur}.")
        return self._bench.change(lambda setup: setup.edited(psf=blur, **settings))

    def _note_request(self) -> None:
        if isinstance(request := self._bench.setup.recipe.psf, Unknown):
            self._request = request

    def _forget(self) -> None:
        self._request = Unknown()


class NoiseMeter(QObject):
    """Keeps `sigma` at what a run would estimate, or None while that is not known."""

    changed = Signal()

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._bench = bench
        self._measured: object = None
        self.sigma: float | None = None
        self.worker = Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=400)
        self._timer.timeout.connect(self._measure)
        bench.setup_changed.connect(self._expire)
        bench.problem_changed.connect(self._expire)

    def _expire(self) -> None:
        recipe = self._bench.setup.recipe
        depends_on = self._bench.problem, recipe.psf, recipe.linearize, recipe.repair
        if depends_on != self._measured:
            self._measured, self.sigma = depends_on, None
            self.worker.cancel()
            self._timer.start()
            self.changed.emit()

    def _measure(self) -> None:
        problem, setup = self._bench.problem, self._bench.setup
        if problem and setup.blur and not setup.simulation:
            from deblur_app.workflow.solving import estimated_noise

            self.worker.call(lambda: estimated_noise(problem.picture, setup.recipe), self._show)

    def _show(self, sigma: float) -> None:
        self.sigma = sigma
        self.changed.emit()
