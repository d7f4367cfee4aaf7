"""Measuring the noise in the background, for the controls that show or scale it."""

from collections.abc import Callable
from functools import partial

from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState

_STILL_SECONDS = 0.4


class NoiseMeter:
    """Keeps `sigma` at the noise level that a run would estimate, or at None while that is not known."""

    def __init__(self, state: SessionState) -> None:
        self.changed = Event[()]()
        self.sigma: float | None = None
        self.latest: float | None = None
        """The last `sigma` of this picture, which stands in while the next is measured."""
        self._state = state
        self._settings: object = None
        self._known: dict[object, float] = {}
        """The levels measured for the present problem, by `_noise_settings`."""
        state.source_changed.connect(lambda: setattr(self, "latest", None))
        state.setup_changed.connect(self._update)
        state.problem_changed.connect(self._forget)

    def measurer(self) -> Callable[[Recipe], float]:
        """Return a function for a worker, which gives the present problem's noise level under a recipe."""
        from deblur_app.workflow.session.solving import estimated_noise

        picture, known = self._state.problem.picture, self._known

        def noise(recipe: Recipe) -> float:
            if (settings := _noise_settings(recipe)) not in known:
                known[settings] = estimated_noise(picture, recipe)
            return known[settings]

        return noise

    def _forget(self) -> None:
        self._known, self._settings = {}, None
        self._update()

    def _update(self) -> None:
        state, recipe = self._state, self._state.setup.recipe
        if self._settings == (settings := _noise_settings(recipe)):
            return
        self._settings = settings
        state.jobs.cancel(kinds.NOISE)
        self._show(self._known.get(settings))
        if self.sigma is None and state.ready and state.setup.blur:
            job = Job(partial(self.measurer(), recipe), self._show, delay=_STILL_SECONDS)
            job.failed = lambda _: None  # a run meets the same fault, and reports it
            state.jobs.submit(kinds.NOISE, job)

    def _show(self, sigma: float | None) -> None:
        self.sigma, self.latest = sigma, self.latest if sigma is None else sigma
        self.changed.emit()


def _noise_settings(recipe: Recipe) -> tuple[object, ...]:
    """The settings on which the measured noise depends."""
    names = "psf", "linearize", "repair", "boundary", "channels", "crop", "mask"
    return tuple(getattr(recipe, name) for name in names)
