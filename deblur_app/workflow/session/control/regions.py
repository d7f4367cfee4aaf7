"""The regions that have blurs of their own: which is selected, and restoring each of them."""

from functools import partial
from typing import Any

import numpy as np

from deblur_app.engine.psf.models import Blur, Unknown
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.workflow.restore.blending import RegionResult
from deblur_app.workflow.restore.recipes.local_blur import MOST_REGIONS, LocalBlur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.events import Event
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.reports.blurs import described

_STILL_SECONDS = 0.15
_USUAL_FEATHER = 0.015
"""As a share of the picture's longer side."""


class Regions:
    """Keeps `state.region_results`. Each region is estimated and restored by itself, one after another."""

    def __init__(self, state: SessionState) -> None:
        self.selection_changed = Event[()]()
        self._state, self._index = state, -1
        self._held = False
        self._going: Recipe | None = None
        """The recipe of the region that is being restored."""
        state.source_changed.connect(self._forget)
        state.setup_changed.connect(self.update)
        state.layout_changed.connect(self.update)

    @property
    def selected(self) -> int | None:
        """The index of the region that the controls act on, or None for the whole picture."""
        return self._index if 0 <= self._index < len(self._state.setup.recipe.regions) else None

    @property
    def current(self) -> LocalBlur | None:
        return None if self.selected is None else self._state.setup.recipe.regions[self.selected]

    @property
    def mask(self) -> Bitmap | None:
        return self.current.mask if self.current else None

    @property
    def usual_feather(self) -> int:
        return max(round(_USUAL_FEATHER * max(self._state.shape)), 2)

    def select(self, index: int | None) -> None:
        self._index = -1 if index is None else index
        self.selection_changed.emit()

    def hold(self, held: bool) -> None:
        """While a region is being drawn, it is too early to find its blur."""
        if held != self._held:
            self._held = held
            self.update()

    def reshape(self, mask: Bitmap | None) -> None:
        """Give the selected region this `mask`, or add a region with it. None removes the selected one."""
        state, region, count = self._state, self.current, len(self._state.setup.recipe.regions)
        if mask is None:
            self.remove()
        elif region:
            self.edit(mask=mask, psf=Unknown() if region.psf.found_nothing() else region.psf)
        elif count == MOST_REGIONS:
            state.complain(f"A picture can have {MOST_REGIONS} regions. Remove one first.")
        elif state.change(
            lambda setup: setup.with_region(count, LocalBlur(mask=mask, feather=self.usual_feather))
        ):
            self.select(count)
            if state.setup.recipe.psf.found_nothing():
                state.tell("")  # the note said that the picture is left as it is

    def edit(self, gesture: object = None, **changes: Any) -> None:
        """Change fields of the selected region."""
        if region := self.current:
            self._state.change(
                lambda setup: setup.with_region(self._index, region.replace(**changes)), gesture
            )

    def remove(self) -> None:
        if self.current:
            self._state.change(lambda setup: setup.with_region(self._index, None))
            self.select(None)

    def stop(self) -> None:
        """Give up until the settings change, or `update` is called."""
        self._going = None
        self._state.jobs.cancel(kinds.REGION)

    def update(self) -> None:
        """Start on the first region that is due, and drop the results that no region can use."""
        state, recipe, due = self._state, self._state.setup.recipe, self._state.regions_due
        usable = [result for _, result in state.blend.regions]
        if state.layout.edits:
            state.region_results = {own: one for own, one in state.region_results.items() if one in usable}
        if self._held or not due:
            self.stop()
        elif (wanted := recipe.for_region(recipe.regions[due[0]])) != self._going:
            from deblur_app.workflow.restore.restoration import restored_region

            self._going = wanted
            job = Job(
                partial(restored_region, state.source.picture, wanted),
                lambda found: self._adopt(wanted, *found),
                failed=partial(self._fail, wanted, due[0]),
                delay=_STILL_SECONDS,
            )
            state.jobs.submit(kinds.REGION, job)

    def _adopt(self, asked: Recipe, blur: Blur, result: RegionResult) -> None:
        state, setup = self._state, self._state.setup
        state.region_results[asked.replace(psf=blur)], self._going = result, None
        for index, region in enumerate(setup.recipe.regions):
            if setup.recipe.for_region(region) == asked:
                setup = setup.with_region(index, region.replace(psf=blur))
                found = (
                    "No blur was found, so it is left as it is" if blur.found_nothing() else described(blur)
                )
                state.status.emit(f"Region {index + 1}: {found}.")
        state.amend(setup)

    def _fail(self, asked: Recipe, index: int, message: str) -> None:
        """An empty result keeps the region from being tried again, until its settings change."""
        state, nowhere = self._state, np.s_[0:0, 0:0]
        state.region_results[asked] = RegionResult(nowhere, state.source.picture.pixels[nowhere])
        state.complain(f"Region {index + 1}: {message}")
        state.setup_changed.emit()

    def _forget(self) -> None:
        self.stop()
        self.select(None)
