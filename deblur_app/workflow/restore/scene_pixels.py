"""A picture without the pixels that the blur never touched, and putting those back."""

from dataclasses import replace

import numpy as np

from deblur_app.engine.photo.non_scene import non_scene
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipe import Recipe


class ScenePixels:
    """In `picture`, bars, frames, captions and what is transparent are NaN, if `recipe` repairs."""

    def __init__(self, original: Picture, recipe: Recipe) -> None:
        self.picture, self._original, self._mask = original, original.pixels, None
        self.notes: tuple[str, ...] = ()
        if not recipe.repair or recipe.boundary == "periodic":
            return
        kernel = None if isinstance(recipe.psf, Unknown) else recipe.psf.kernel()
        mask = non_scene(original.pixels, original.alpha, kernel, lossy=original.lossy)
        if mask.any():
            self._mask = mask if original.pixels.ndim == 2 else mask[..., None]
            self.picture = replace(original, pixels=np.where(self._mask, np.nan, original.pixels), alpha=None)
            self.notes = (
                f"{max(mask.mean(), 0.001):.1%} of the picture is bars, padding, lettering or transparent. "
                "The blur never touched that, so it was left as it is.",
            )

    def completed(self, pixels: Array, region: Region) -> Array:
        """The restored `pixels` of `region`, with the original's where there is no scene."""
        return pixels if self._mask is None else np.where(self._mask[region], self._original[region], pixels)
