"""One detail of the picture, restored with each blur that the estimate weighed, and the choice of one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.errors import DeblurError
from deblur_app.gui.control.finder import BlurFinder, NoiseMeter
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.view.rendering import draw
from deblur_app.gui.worker import Worker
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import box_at, centre_of, detail_centre
from deblur_app.workflow.session.editing.sliders import with_blur

MOST_OFFERED = 4
_LEAST_SIDE, _MOST_SIDE = 112, 320


class Candidates(Controller):
    """It works only while it is `wanted`. The detail is the middle of a zoomed view, or else a busy part."""

    changed = Signal()

    def __init__(
        self, state: SessionState, finder: BlurFinder, meter: NoiseMeter, zoomed: Callable[[], Region | None]
    ) -> None:
        super().__init__(state)
        self._finder, self._meter, self._zoomed = finder, meter, zoomed
        self.wanted = False
        self.thumbnails: list[QImage | None] = []
        """One for each candidate that is done, in order; None for one that cannot be used, or is absurd."""
        self.worker.produced.connect(self._add)
        finder.found.connect(self.refresh)
        self.picker = Worker(self)
        self.picker.failed.connect(self._failed)
        finder.found.connect(self.picker.cancel)

    def pick(self, blur: KnownBlur) -> None:
        """Put `blur` in the controls. Lab keeps its numbers, and Photo the places of its sliders."""
        state, noise, asked = self._state, self._meter.gauge(), self._state.setup.recipe

        def adopt(recipe: Recipe) -> None:
            if state.setup.recipe == asked:
                state.change(lambda setup: replace(setup, recipe=recipe))
            elif state.setup.recipe.psf == asked.psf:  # a slider has moved meanwhile
                self.pick(blur)

        self.picker.cancel()
        if not state.photo:
            state.edit("psf", blur)
        elif asked.sigma:
            self.picker.call(lambda: with_blur(asked, blur, noise), adopt)
        else:
            adopt(with_blur(asked, blur, noise))

    def pick_next(self) -> None:
        """The one after the present blur. After the last comes the first."""
        state, blurs = self._state, self._finder.candidates
        place = (blurs.index(state.setup.blur) + 1) % len(blurs) if state.setup.blur in blurs else 0
        self.pick(blurs[place])
        state.status.emit(
            f"Candidate {place + 1} of {len(blurs)}: {blurs[place]}." + " Run to try it." * (not state.photo)
        )

    def want(self, wanted: bool) -> None:
        self.wanted = wanted
        self.refresh()

    def refresh(self) -> None:
        self.worker.cancel()
        self.thumbnails = []
        if self.wanted and self._finder.candidates:
            self.worker.start(self._job(list(self._finder.candidates)))
        self.changed.emit()

    def _job(self, blurs: list[KnownBlur]) -> Callable[[], Iterator[QImage | None]]:
        from deblur_app.workflow.session.rivals import is_absurd, suspicion
        from deblur_app.workflow.session.solving import previewed

        state, zoomed = self._state, self._zoomed()
        source, problem, setup, contrast = state.source, state.problem, state.setup, state.contrast
        assert source is not None
        assert problem is not None
        picture, frame = problem.picture, setup.frame(problem.picture.pixels.shape)
        noise = self._meter.gauge()

        def thumbnails() -> Iterator[QImage | None]:
            mask = setup.recipe.mask_in_use
            centre = (
                centre_of(zoomed)
                if zoomed
                else detail_centre(picture.pixels, frame, mask.array() if mask else None)
            )
            side = min(max(3 * max(blurs[0].kernel().shape), _LEAST_SIDE), _MOST_SIDE)
            box = box_at(centre, (side, side), frame)
            likeliest = math.nan
            for blur in blurs:
                try:
                    patch = previewed(picture, with_blur(setup.recipe, blur, noise), box)
                except DeblurError:
                    yield None
                    continue
                doubt = suspicion(picture.pixels[box], patch.pixels(), blur)
                likeliest = doubt if blur is blurs[0] else likeliest
                if is_absurd(doubt, likeliest) and blur != setup.blur:
                    yield None
                else:
                    yield draw(Layer(picture.pixels, (patch,)), source, contrast, box)

        return thumbnails

    def _add(self, thumbnail: QImage | None) -> None:
        self.thumbnails.append(thumbnail)
        if sum(one is not None for one in self.thumbnails) == MOST_OFFERED:
            self.worker.cancel()
        self.changed.emit()
