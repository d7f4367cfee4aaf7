"""One level of the pyramid that the estimate climbs."""

from functools import cached_property

import numpy as np

from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.padded import View
from deblur_app.engine.psf.estimators.views.regions import Box
from deblur_app.engine.psf.estimators.views.scene import Scene

_SIDES, _SPANS = (448, 704), 7
"""A window has the area of a square of this many kernels a side, within these limits in pixels."""


class Level:
    """The most detailed window of `scene` at `scale`, inside `within`, for kernels of about `span` pixels."""

    def __init__(
        self, scene: Scene, scale: float, span: int, within: Box | None = None, side: int = 0
    ) -> None:
        self.scene, self.scale = scene, scale
        side = max(int(np.clip(_SPANS * span, *_SIDES)), 3 * span, side)
        self.box = scene.window(scale, side, within or scene.box)
        self._views: dict[bool, View] = {}

    @cached_property
    def gradients(self) -> Gradients:
        return self.scene.gradients(self.scale, self.box)

    def view(self, linear: bool) -> View:
        if linear not in self._views:
            self._views[linear] = self.scene.view(self.scale, self.box, linear=linear)
        return self._views[linear]
