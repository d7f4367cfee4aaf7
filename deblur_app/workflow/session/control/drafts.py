"""Restoring the visible part of the picture ahead of the whole."""

import math
from collections.abc import Callable, Iterator

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.workflow.session.display.layers import Patch
from deblur_app.workflow.session.display.regions import area_of, box_at, centre_of
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState

_FIRST_BOX = 256, 256
_LARGEST_VIEW = 1_500_000
"""A view of more pixels than this is left to the run."""


class Drafts:
    """Keeps `state.draft`: first a small box in the middle of the view, and then all that is visible."""

    def __init__(self, state: SessionState, visible: Callable[[], Region], ended: Callable[[], None]) -> None:
        """`visible` returns the region on screen. `ended` is called after each draft."""
        self._state, self._visible, self._ended = state, visible, ended
        self._awaiting_box = self._start_again = False

    def start(self) -> None:
        """Draft the present settings. A first box that is under way is shown first, so a drag shows some."""
        from deblur_app.workflow.session.solving import previewed

        state, visible = self._state, self._visible()
        self._start_again = self._awaiting_box
        if self._start_again:
            return
        picture, recipe = state.problem.picture, state.setup.recipe
        boxes = [] if state.setup.simulation else [box_at(centre_of(visible), _FIRST_BOX, whole(state.shape))]
        if boxes and math.prod(_FIRST_BOX) < area_of(visible) < min(_LARGEST_VIEW, area_of(state.region) / 3):
            boxes.append(visible)

        def patches() -> Iterator[Patch]:
            return (previewed(picture, recipe, box) for box in boxes)

        self._awaiting_box = True
        state.jobs.submit(kinds.DRAFT, Job(stream=patches, each=self._show, ended=self._end))

    def start_if_tiled(self) -> None:
        """Draft beside a tiled run, which shows nothing for a while and may reach the visible part last."""
        state = self._state
        wanted = state.layout.automatic and not (state.draft or state.setup.recipe.psf.found_nothing())
        if wanted and area_of(state.region) > tiling.LARGEST_UNTILED:
            self.start()

    def clear(self) -> None:
        """Drop the draft that is being made, and the one on show."""
        self._awaiting_box = False
        self._state.jobs.cancel(kinds.DRAFT)
        if self._state.draft:
            self._state.draft = ()
            self._state.pixels_changed.emit()

    def _show(self, patch: Patch) -> None:
        self._state.draft, self._awaiting_box = (patch,), False
        self._state.pixels_changed.emit()
        if self._start_again:
            self.start()

    def _end(self, _: bool) -> None:
        self._awaiting_box = False
        self._ended()
