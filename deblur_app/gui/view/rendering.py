"""Turning layers into images no larger than the screen needs. All of it runs on workers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.widgets.images import shrunk, to_image
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.display.contrast import Contrast
from deblur_app.workflow.session.display.layers import Layer, whole
from deblur_app.workflow.session.model.problem import Source
from deblur_app.workflow.session.model.runs import SessionRun, Subject

_OVERSAMPLING = 2.5
"""The most samples per screen pixel and axis that are read. Averaging them keeps fine patterns calm."""
_BACKDROP = 256


@dataclass(frozen=True, eq=False)
class Pane:
    """One thing to show, and its caption. With `against`, a map: an error, or given a recipe a residual."""

    subject: Subject
    title: str
    detail: str
    layer: Layer
    against: Array | None = None
    recipe: Recipe | None = None
    contrast: Contrast = field(default_factory=Contrast)
    warning: str = ""
    """Painted on the picture."""

    def same_pixels(self, other: "Pane") -> bool:
        return (
            self.layer.same_as(other.layer) and self.against is other.against and self.recipe == other.recipe
        )


@dataclass(frozen=True, eq=False)
class Rendering:
    """A pane's `region` at `scale` screen pixels per image pixel, which is 1 at most."""

    pane: Pane
    values: Layer
    """What the colours stand for. Its patches are made already, so reading it is quick."""
    limit: float | None
    """The end of a map's colour scale."""
    region: Region
    scale: float
    image: QImage
    backdrop: QImage | None
    """A coarse picture of everything, to fill in while the view moves."""

    def serves(self, region: Region, scale: float) -> bool:
        spans = zip(self.region, region, strict=True)
        return self.scale == scale and all(a.start <= b.start and b.stop <= a.stop for a, b in spans)


def render(
    panes: Sequence[Pane],
    source: Source,
    region: Region,
    scale: float,
    earlier: Mapping[Subject, Rendering],
) -> dict[Subject, Rendering]:
    """Every pane, reusing what is still right of `earlier`. Maps share the scale that suits the runs."""
    same = {pane: old for pane in panes if (old := earlier.get(pane.subject)) and old.pane.same_pixels(pane)}
    values = {pane: same[pane].values if pane in same else _values(pane) for pane in panes}
    mapped = [pane for pane in panes if pane.against is not None]
    leading = [pane for pane in mapped if isinstance(pane.subject, SessionRun)] or mapped
    shared = max((maps.extent(values[pane].base) for pane in leading), default=0.0)
    everything, renderings = whole(source.picture.pixels.shape), {}
    for pane in panes:
        cancellation.checkpoint()
        limit, old = None if pane.against is None else shared, same.get(pane)
        old = old if old and (old.limit, old.pane.contrast) == (limit, pane.contrast) else None
        if old and old.serves(region, scale):
            renderings[pane.subject] = old
            continue
        backdrop = old.backdrop if old else None
        if backdrop is None and region != everything:
            coarse = min(_BACKDROP / max(span.stop for span in everything), 1)
            backdrop = draw(values[pane], source, pane.contrast, everything, coarse, limit)
        image = draw(values[pane], source, pane.contrast, region, scale, limit)
        renderings[pane.subject] = Rendering(pane, values[pane], limit, region, scale, image, backdrop)
    return renderings


def draw(
    layer: Layer,
    source: Source,
    contrast: Contrast,
    region: Region,
    scale: float = 1,
    limit: float | None = None,
) -> QImage:
    """`region` in sRGB, through the source's colour profile, or as a map if there is a `limit`."""
    stride, alpha = math.ceil(1 / (_OVERSAMPLING * scale)), source.picture.alpha
    pixels = layer.read(region, stride)
    samples = contrast.shown(pixels, source.picture) if limit is None else maps.coloured(pixels, limit)
    if alpha is not None and limit is None:
        cover = (Layer(alpha).read(region, stride).clip(0, 1) * 255 + 0.5).astype(np.uint8)
        samples = np.dstack([*[samples] * (3 if samples.ndim == 2 else 1), cover])
    height, width = (max(round((span.stop - span.start) * scale), 1) for span in region)
    return to_image(samples if scale == 1 else shrunk(samples, height, width))


def _values(pane: Pane) -> Layer:
    if pane.against is None:
        return pane.layer
    pixels = pane.layer.read(whole(pane.against.shape))
    if pane.recipe is None:
        return Layer(maps.error_map(pixels, pane.against))
    return Layer(maps.residual_map(pixels, pane.against, pane.recipe))
