"""Changing the crop and the mask, and drawing what is laid over the picture."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor, QImage

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import DefocusMap, VaryingPsf
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.widgets.images import to_image
from deblur_app.workflow.session.display.layers import whole
from deblur_app.workflow.session.display.regions import as_box, as_region, size_of
from deblur_app.workflow.session.editing import masking
from deblur_app.workflow.session.editing.drawing import Point

MASK_COLOUR = QColor(255, 60, 110, 105)
_LEAST_CROP = 16
_LONGEST_OVERLAY = 1536

Overlay = tuple[Region, QImage]


class Framing(Controller):
    overlays_changed = Signal()

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self.overlays: list[Overlay] = []
        self.shows_mask = self.shows_blur = self._painting = False
        self._drawn: object = None
        state.source_changed.connect(self._reset)
        state.setup_changed.connect(self._refresh)

    @property
    def varying(self) -> VaryingPsf | None:
        blur = self._state.setup.blur
        return blur if isinstance(blur, VaryingPsf) else None

    def crop(self, box: Region | None) -> None:
        assert self._state.source is not None
        picture = self._state.source.picture
        if box and picture.mosaic:  # so that its colour filters stay in their places
            rows, columns = (slice(span.start & ~1, span.stop & ~1) for span in box)
            box = rows, columns
        if box == whole(picture.pixels.shape):
            box = None
        if box and any(
            own < min(_LEAST_CROP, side) for own, side in zip(size_of(box), self._shape, strict=False)
        ):
            self._state.complain(f"A crop needs {_LEAST_CROP} pixels a side. Draw a larger box.")
        else:
            self._state.reframe(crop=box and as_box(box))

    def brush(self, points: Sequence[Point], width: float, *, erase: bool) -> None:
        self._set_mask(masking.brushed(self._mask, self._shape, points, width, erase=erase))

    def box(self, box: Region, *, erase: bool) -> None:
        self._set_mask(masking.boxed(self._mask, self._shape, box, erase=erase))

    def clear_mask(self) -> None:
        self._set_mask(None)

    def show(
        self, *, mask: bool | None = None, blur: bool | None = None, painting: bool | None = None
    ) -> None:
        self.shows_mask = self.shows_mask if mask is None else mask
        self.shows_blur = self.shows_blur if blur is None else blur
        self._painting = self._painting if painting is None else painting
        self._refresh()

    @property
    def _mask(self) -> Bitmap | None:
        return self._state.setup.recipe.mask_in_use

    @property
    def _shape(self) -> tuple[int, ...]:
        assert self._state.source is not None
        return self._state.source.picture.pixels.shape

    def _set_mask(self, mask: Bitmap | None) -> None:
        self._state.change(lambda setup: setup.reframed(mask=mask) if mask else setup.unmasked())
        if not self.worker.busy:
            self.overlays_changed.emit()

    def _reset(self) -> None:
        self.shows_mask, self._drawn = False, None
        self._show([])

    def _refresh(self) -> None:
        mask = self._mask if self.shows_mask or self._painting else None
        blur = self.varying if self.shows_blur else None
        if (mask, blur) == self._drawn:
            return
        self._drawn = mask, blur
        if mask or blur:
            everything = whole(self._shape)
            self.worker.call(lambda: _overlays(mask, blur, everything), self._show)
        else:
            self.worker.cancel()
            self._show([])

    def _show(self, overlays: list[Overlay]) -> None:
        self.overlays = overlays
        self.overlays_changed.emit()


def _overlays(mask: Bitmap | None, blur: VaryingPsf | None, everything: Region) -> list[Overlay]:
    overlays = []
    if blur:
        chart = blur.chart()
        stops = ((0, 60, 255, 90), (60, 255, 200, 130), (255, 40, 0, 160))
        if not isinstance(blur, DefocusMap):
            stops = ((0, 0, 0, 110), (255, 220, 80, 220), (255, 255, 255, 255))
        colours = np.stack(
            [np.interp(chart, (0, 0.5, 1), part) for part in zip(*stops, strict=True)], axis=-1
        )
        overlays.append((as_region(blur.box), to_image(colours.astype(np.uint8))))
    if mask:
        step = -(-max(mask.height, mask.width) // _LONGEST_OVERLAY)
        table = np.array([(0, 0, 0, 0), MASK_COLOUR.getRgb()], np.uint8)
        overlays.append((everything, to_image(table[mask.array()[::step, ::step].clip(0, 1)])))
    return [
        (region, image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied))
        for region, image in overlays
    ]
