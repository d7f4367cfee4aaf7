"""What an estimate is asked for, and the part of the picture in which one kernel is sought."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from deblur_app.engine.psf.estimators.uniform import search
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.runtime.arrays import Array

LEAST_SIDE = 32
"""Of a region that can show its blur, in pixels."""
_REGION_SIDES = (1024, 1400)
_SPANS = 4
"""Unless a size is given, the blur is taken to fit this many times into the region's shorter side."""
_KINDS: dict[str, Any] = {"uniform": "auto", "roll": "shake"}


@dataclass(frozen=True)
class EstimateOptions:
    kind: str
    """A `model` of `Unknown`."""
    size: int | None
    linear: bool | None
    lossy: bool
    coded: bool

    def scene(self, pixels: Array) -> Scene:
        """The most detailed part of `pixels`."""
        side = max(int(np.clip(min(pixels.shape[:2]) // 2, *_REGION_SIDES)), 3 * (self.size or 0))
        part = regions.cut(pixels, regions.starting_region(pixels, side))
        return Scene(part, lossy=self.lossy, coded=self.coded)

    def findings(self, scene: Scene) -> Iterator[search.Finding]:
        size = min(self.size or min(scene.shape) // _SPANS, min(scene.shape) // 2)
        return search.findings(scene, _KINDS.get(self.kind, self.kind), size, self.linear)
