"""One level of the image pyramid on which a blur is estimated from coarse to fine."""

from functools import cached_property

import numpy as np

from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.padded import View
from deblur_app.engine.psf.estimators.views.regions import Box
from deblur_app.engine.psf.estimators.views.scene import Scene

_SIDES, _SPANS = (448, 704), 7
"""The least and the greatest side of a window in pixels, and its usual side as a multiple of the kernel's."""


class Level:
    """The most detailed window of `scene`, shrunk by `scale` ≤ 1, for kernels of about `span` pixels.

    The window has the area of a square of at least `side` pixels, where the scene is large enough. `span` and
    `side` are in shrunk pixels. The window's `box`, and the box `within` that confines it, are in the scene's
    pixels.
    """

    def __init__(
        self, scene: Scene, scale: float, span: int, within: Box | None = None, side: int = 0
    ) -> None:
        self.scene, self.scale = scene, scale
        side = max(int(np.clip(_SPANS * span, *_SIDES)), 3 * span, side)
        self.box = scene.window(scale, side, within or scene.box)
        self._views: dict[bool, View] = {}

    @cached_property
    def gradients(self) -> Gradients:
        """The window as the networks take it."""
        return self.scene.gradients(self.scale, self.box)

    def view(self, linear: bool) -> View:
        """Return the window's brightness, in `linear` light or else in the file's own values."""
        if linear not in self._views:
            self._views[linear] = self.scene.view(self.scale, self.box, linear=linear)
        return self._views[linear]
