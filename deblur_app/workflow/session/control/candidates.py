"""Trying the other blurs that an estimate weighed, and picking one."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.estimator import BlurEstimator
from deblur_app.workflow.session.control.noise import NoiseMeter
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import box_at, centre_of, detail_centre
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.editing.sliders import with_blur
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState

_LEAST_SIDE, _MOST_SIDE = 112, 320


class Candidates:
    """Restores one detail with each of the estimator's candidates, for as long as the user looks at them.

    The detail is the middle of a zoomed view, or else a part with many edges.
    """

    def __init__(
        self,
        state: SessionState,
        estimator: BlurEstimator,
        meter: NoiseMeter,
        zoomed: Callable[[], Region | None],
    ) -> None:
        """`zoomed` returns the region on screen, or None if that is the whole picture."""
        self._state, self._estimator, self._meter, self._zoomed = state, estimator, meter, zoomed
        self.changed = Event[()]()
        self.thumbnails: list[Array | None] = []
        """The 8-bit samples for each candidate that is done, in order, or None for one that failed."""
        self._wanted = False
        estimator.candidates_changed.connect(lambda: self.want(self._wanted))
        estimator.candidates_changed.connect(lambda: state.jobs.cancel(kinds.PICK))

    def pick(self, blur: KnownBlur) -> None:
        """Put `blur` in the settings. An automatic layout keeps its sliders' places, and Lab its numbers."""
        state, noise, asked = self._state, self._meter.measurer(), self._state.setup.recipe

        def adopt(recipe: Recipe) -> None:
            if state.setup.recipe == asked:
                state.change(lambda setup: replace(setup, recipe=recipe))
            elif state.setup.recipe.psf == asked.psf:  # a slider has moved meanwhile
                self.pick(blur)

        state.jobs.cancel(kinds.PICK)
        if not state.layout.automatic:
            state.edit("psf", blur)
        elif asked.sigma:
            state.jobs.call(kinds.PICK, lambda: with_blur(asked, blur, noise), adopt)
        else:
            adopt(with_blur(asked, blur, noise))

    def pick_next(self) -> None:
        """Pick the candidate after the present blur. After the last comes the first."""
        state, blurs = self._state, self._estimator.candidates
        at = (blurs.index(state.setup.blur) + 1) % len(blurs) if state.setup.blur in blurs else 0
        self.pick(blurs[at])
        message = state.layout.candidate_picked
        state.status.emit(message.format(place=at + 1, count=len(blurs), blur=blurs[at]))

    def want(self, wanted: bool) -> None:
        """Make the thumbnails afresh if they are `wanted`, and else drop them."""
        self._wanted, self.thumbnails = wanted, []
        self._state.jobs.cancel(kinds.THUMBNAILS)
        if wanted and self._estimator.candidates:
            self._state.jobs.submit(kinds.THUMBNAILS, self._job(list(self._estimator.candidates)))
        self.changed.emit()

    def _job(self, blurs: list[KnownBlur]) -> Job:
        from deblur_app.workflow.session.solving import previewed

        state, zoomed, noise = self._state, self._zoomed(), self._meter.measurer()
        picture, setup, region = state.problem.picture, state.setup, state.region
        like, contrast, mask = state.source.picture, state.contrast, setup.recipe.mask_in_use

        def thumbnails() -> Iterator[Array | None]:
            marked = mask.array() if mask else None
            centre = centre_of(zoomed) if zoomed else detail_centre(picture.pixels, region, marked)
            side = min(max(3 * max(blurs[0].kernel().shape), _LEAST_SIDE), _MOST_SIDE)
            box = box_at(centre, (side, side), region)
            for blur in blurs:
                try:
                    patch = previewed(picture, with_blur(setup.recipe, blur, noise), box)
                except DeblurError:
                    yield None
                else:
                    yield screen_samples(Layer(picture.pixels, (patch,)), like, contrast, box)

        return Job(stream=thumbnails, each=self._add)

    def _add(self, thumbnail: Array | None) -> None:
        self.thumbnails.append(thumbnail)
        self.changed.emit()
