"""Turning layers into images no larger than the screen needs. All of it runs on workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.widgets.images import to_image
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.display.contrast import Contrast
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.model.problem import Source
from deblur_app.workflow.session.model.runs import SessionRun, Subject

_BACKDROP = 256


@dataclass(frozen=True, eq=False)
class Pane:
    """One thing to show, and its caption.

    With `against`, it shows the difference from that array: as it is, or after blurring if it has a `recipe`.
    """

    subject: Subject
    title: str
    detail: str
    layer: Layer
    against: Array | None = None
    recipe: Recipe | None = None
    contrast: Contrast = field(default_factory=Contrast)
    warning: str = ""
    """A few words to paint on the picture."""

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
        """Whether it covers `region` at this very `scale`."""
        spans = zip(self.region, region, strict=True)
        return self.scale == scale and all(a.start <= b.start and b.stop <= a.stop for a, b in spans)


def render(
    panes: Sequence[Pane],
    source: Source,
    region: Region,
    scale: float,
    earlier: Mapping[Subject, Rendering],
) -> dict[Subject, Rendering]:
    """Return `region` of every pane at `scale`, reusing the `earlier` renderings that are still right.

    All maps share one colour scale, which is chosen to suit those of the runs.
    """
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
        draw = partial(screen_samples, values[pane], source.picture, pane.contrast, limit=limit)
        if backdrop is None and region != everything:
            coarse = min(_BACKDROP / max(span.stop for span in everything), 1)
            backdrop = to_image(draw(everything, coarse))
        image = to_image(draw(region, scale))
        renderings[pane.subject] = Rendering(pane, values[pane], limit, region, scale, image, backdrop)
    return renderings


def _values(pane: Pane) -> Layer:
    if pane.against is None:
        return pane.layer
    pixels = pane.layer.read(whole(pane.against.shape))
    if pane.recipe is None:
        return Layer(maps.error_map(pixels, pane.against))
    return Layer(maps.residual_map(pixels, pane.against, pane.recipe))
