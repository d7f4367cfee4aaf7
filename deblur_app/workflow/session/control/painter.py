"""What a stroke, a box or a click on a subject does to the retouching, or to the selected region."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.session.control.regions import Regions
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import size_of
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.editing import masking, retouching
from deblur_app.workflow.session.editing.drawing import Point
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.state import SessionState


@dataclass(frozen=True)
class Paint:
    """How a gesture is applied."""

    on_region: bool
    """Whether it shapes the selected region, or a new one if there is none. Otherwise it retouches."""
    erase: bool
    """Whether it takes away from the region, or paints the result out."""
    softness: float
    """From 0 to 1. A region has its own feathering instead."""


class Painter:
    """None of this changes the picture's blur or starts a run."""

    def __init__(self, state: SessionState, regions: Regions) -> None:
        self._state, self._regions = state, regions

    def stroke(self, paint: Paint, points: Sequence[Point], width: float, gesture: object = None) -> None:
        """Apply a brush, `width` pixels wide. Strokes of one `gesture` are undone together."""
        shape = self._state.shape
        if not paint.on_region:
            self._retouch(paint, retouching.stroke_cover(shape, points, width, paint.softness), gesture)
        elif self._regions.mask or not paint.erase:
            self._regions.reshape(
                masking.brushed(self._regions.mask, shape, points, width, erase=paint.erase)
            )

    def box(self, paint: Paint, box: Region) -> None:
        part = np.zeros(masking.mask_size(self._state.shape), bool)
        part[masking.on_mask(box, self._state.shape, part.shape)] = True
        self._apply(paint, part)

    def subject(self, paint: Paint, row: int, column: int) -> None:
        """Find the subject at this pixel, on a worker, and apply it."""
        state, picture, seen = self._state, self._state.source.picture, self._state.region
        contrast, selected = state.contrast, self._regions.selected

        def find() -> Array:
            from deblur_app.workflow.session.editing import selection

            part, (height, width) = np.zeros(masking.mask_size(picture.pixels.shape), bool), size_of(seen)
            inside = part[masking.on_mask(seen, picture.pixels.shape, part.shape)]
            scale = min(selection.LONGEST_SIDE / max(height, width), 1)
            samples = screen_samples(Layer(picture.pixels), picture, contrast, seen, scale)
            place = (row - seen[0].start) / height, (column - seen[1].start) / width
            inside[...] = selection.subject_at(samples, place, inside.shape)
            return part

        def apply(part: Array) -> None:
            if state.source.picture is picture and selected in (None, self._regions.selected):
                self._apply(paint, part)

        state.jobs.call(kinds.SUBJECT, find, apply)

    def invert(self) -> None:
        """Paint the result in where it is out, and out where it is in."""
        self._state.edit("painted", retouching.inverted(self._state.setup.recipe.painted))

    def _apply(self, paint: Paint, part: Array) -> None:
        if paint.on_region:
            self._regions.reshape(
                masking.joined(self._regions.mask, self._state.shape, part, erase=paint.erase)
            )
        else:
            self._retouch(paint, retouching.soft_cover(part, paint.softness))

    def _retouch(self, paint: Paint, cover: Array, gesture: object = None) -> None:
        painted = self._state.setup.recipe.painted
        self._state.edit("painted", retouching.painted_with(painted, cover, out=paint.erase), gesture)
