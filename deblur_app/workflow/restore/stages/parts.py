"""The parts of a picture that are restored each by itself: its channels, or the four sites of a mosaic."""

from dataclasses import dataclass, replace
from typing import Any

from deblur_app.engine.photo.analysis import channels
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import FreeForm, PerChannel
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe

_CHANNELS = "The channels were restored separately, not as colours. The figures are those of the first."
_MOSAIC = (
    "This is a Bayer mosaic, so its four sites were restored separately. The figures are those of the first. "
    "A demosaiced picture would give more detail."
)


@dataclass(frozen=True, eq=False)
class Part:
    """One channel or mosaic site, as a grey `picture` with its own `recipe`.

    `note` tells the user of the split.
    """

    picture: Picture
    recipe: Recipe
    note: str
    index: Any
    """The index that picks this part out of the whole image, or out of a region that `covering` returned."""
    pitch: int
    """The spacing of its pixels in the whole image: 2 for a mosaic's site, and 1 for a channel."""

    def covering(self, region: Region, shape: tuple[int, ...]) -> Region:
        """Convert a `region` of this part to the region that it covers in the whole image, of `shape`."""
        rows, columns = (
            slice(self.pitch * span.start, min(self.pitch * span.stop, size))
            for span, size in zip(region, shape, strict=False)
        )
        return rows, columns

    def merged(self, pixels: Array, surroundings: Array) -> Array:
        """Return a copy of `surroundings`, which has every part, with this part's values set to `pixels`."""
        merged = surroundings.copy()
        merged[self.index] = pixels
        return merged


def parts(picture: Picture, recipe: Recipe) -> list[Part]:
    """Split `picture` as the settled `recipe` asks. The list is empty if the picture is restored whole."""
    pixels = picture.pixels
    if recipe.channels != "separate" or (pixels.ndim == 2 and min(pixels.shape) < 2):
        return []
    recipe = recipe.replace(channels="together").per_value(pixels.size)
    if pixels.ndim == 2:
        site = FreeForm.of(channels.site_kernel(recipe.psf.kernel()).clip(0))
        recipe = recipe.replace(
            psf=site.model_copy(update={"findings": getattr(recipe.psf, "findings", None)})
        )
        indices, note, pitch = channels.SITES, _MOSAIC, 2
    else:
        indices, note, pitch = [(..., c) for c in range(pixels.shape[2])], _CHANNELS, 1
    blurs = recipe.psf.blurs if isinstance(recipe.psf, PerChannel) else [recipe.psf] * len(indices)
    return [
        Part(replace(picture, pixels=pixels[at], alpha=None), recipe.replace(psf=blur), note, at, pitch)
        for at, blur in zip(indices, blurs, strict=True)
    ]
