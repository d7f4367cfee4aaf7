"""Turning z-stacks into the images of their three views. All of it runs on workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import whole
from deblur_app.engine.psf.models import Blur
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.gui.view.rendering import Pane
from deblur_app.gui.widgets.images import to_image
from deblur_app.gui.widgets.numbers import level_text
from deblur_app.workflow.session.display import maps, sections
from deblur_app.workflow.session.display.contrast import Contrast, shown_scale
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.sections import Views, Voxel
from deblur_app.workflow.session.model.runs import SessionRun, Subject

_PSF_CONTRAST = Contrast(0, 1, "log")


@dataclass(frozen=True, eq=False)
class VolumeRendering:
    """The `images` of a pane's XY, XZ and YZ views, and what is worth keeping for the next."""

    pane: Pane
    values: Layer
    span: tuple[float, float]
    """The range of its values."""
    projections: Views | None
    images: tuple[QImage, ...] = ()
    limit: float | None = None
    """The end of a map's colour scale."""
    scale: str = ""
    """The values that show as black and white, in words."""


@dataclass(frozen=True, eq=False)
class PsfRendering:
    """The three views of the PSF for `blur` and `picture`, or the reason why there are none."""

    blur: Blur
    picture: Picture
    projected: bool
    images: tuple[QImage, ...]
    detail: str
    voxel: tuple[float, ...] | None = None


def render_volumes(
    panes: Sequence[Pane],
    picture: Picture,
    usual: Contrast,
    voxel: Voxel | None,
    earlier: Mapping[Subject, VolumeRendering],
) -> dict[Subject, VolumeRendering]:
    """Return the sections of every pane through `voxel`, or their projections if that is None.

    A restoration is far brighter than its input, so the input has a scale of its own, and all other panes
    share one. Each scale is moved as far as the panes' contrast lies from the `usual` one.
    """
    drawn = [_measured(pane, earlier.get(pane.subject)) for pane in cancellation.checked(panes)]
    pictures = [one for one in drawn if one.pane.against is None and one.pane.subject != "input"]
    mapped = [one for one in drawn if one.pane.against is not None]
    leading = [one for one in mapped if isinstance(one.pane.subject, SessionRun)] or mapped
    limit = max((maps.extent(one.values.base) for one in leading), default=0.0)
    renderings = {}
    for one in cancellation.checked(drawn):
        is_map = one.pane.against is not None
        if voxel is None and one.projections is None:
            one = replace(one, projections=sections.projections(one.values, signed=is_map))
        views = sections.sections(one.values, voxel) if voxel else one.projections or ()
        if is_map:
            one = replace(
                one, images=tuple(to_image(maps.coloured(view, limit)) for view in views), limit=limit
            )
        else:
            alike = [one] if one.pane.subject == "input" else pictures
            contrast = _contrast(one.pane.contrast, usual, [other.span for other in alike])
            ends = (level_text(end * shown_scale(picture)) for end in (contrast.black, contrast.white))
            images = tuple(to_image(contrast.shown(view, picture)) for view in views)
            one = replace(one, images=images, scale=" to ".join(ends))
        renderings[one.pane.subject] = one
    return renderings


def render_psf(blur: Blur, picture: Picture, projected: bool, earlier: PsfRendering | None) -> PsfRendering:
    """Return the sections of the PSF through its centre, or its projections, on a logarithmic scale."""
    from deblur_app.workflow.session.volumes import fitted_psf

    if earlier and (earlier.blur, earlier.picture, earlier.projected) == (blur, picture, projected):
        return earlier
    try:
        psf = fitted_psf(picture, blur)
        weights = psf.volume()
    except DeblurError as error:
        return PsfRendering(blur, picture, projected, (), str(error))
    stack, (z, y, x) = Layer(np.moveaxis(weights / weights.max(), 0, 2)), (n // 2 for n in weights.shape)
    views = sections.projections(stack) if projected else sections.sections(stack, (z, y, x))
    images = tuple(to_image(_PSF_CONTRAST.shown(view, Picture(view))) for view in views)
    size = " × ".join(map(str, weights.shape[::-1]))
    return PsfRendering(blur, picture, projected, images, f"{size}, log scale", psf.voxel)


def _measured(pane: Pane, old: VolumeRendering | None) -> VolumeRendering:
    if old and old.pane.same_pixels(pane):
        return replace(old, pane=pane)
    if pane.against is None:
        return VolumeRendering(pane, pane.layer, sections.value_range(pane.layer), None)
    with np.errstate(all="ignore"):
        error = pane.layer.read(whole(pane.against.shape)) - pane.against
    return VolumeRendering(pane, Layer(error), (0, 0), None)


def _contrast(chosen: Contrast, usual: Contrast, spans: list[tuple[float, float]]) -> Contrast:
    low, high = min(span[0] for span in spans), max(span[1] for span in spans)
    black, white = (
        low + (high - low) * (end - usual.black) / (usual.white - usual.black)
        for end in (chosen.black, chosen.white)
    )
    return Contrast(black, white, chosen.curve)
