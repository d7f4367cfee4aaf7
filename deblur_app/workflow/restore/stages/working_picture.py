"""The picture that is solved, at its working scale, and the way from there back to full size."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from deblur_app.engine.operators.base import BlurModel
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.photo.model.preparation import prepare
from deblur_app.engine.photo.resampling import enlarged, reduced
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models.reduced import Reduced
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages import choices
from deblur_app.workflow.restore.stages.measurement import count_of
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels

_GRAIN = 0.6
"""The share of the input's fine grain that a restored area keeps. Without any, it would look like plastic."""
_ROUNDING, _CHANGED = 2e-5, 2e-4
"""As shares of white: a change under the first is none, and from the second on an area counts as restored."""
_BANDS, _BAND_ROWS = 8, 24
"""The grain is measured in about so many bands across the picture, of so many rows each."""


class WorkingPicture:
    """The picture of `scene` at the working scale of the settled `recipe`.

    `original` is the part of the input that the scene covers. Regions are in reduced pixels.
    """

    def __init__(self, scene: ScenePixels, original: Array, recipe: Recipe) -> None:
        self.scale = recipe.working_scale or 1.0
        self._scene, self._original, self._recipe = scene, original, recipe
        self.data = reduced(scene.picture.pixels, self.scale)
        """With NaN for what is to stay as it is."""
        is_whole = np.may_share_memory(scene.picture.pixels, original)
        self.source = self.data if is_whole else reduced(original, self.scale)
        """The input, with nothing left out."""

    def model(self) -> ObservationModel:
        """The outcome of the prepare stage."""
        return _prepared(self._scene.picture, self.data, self._recipe)

    def full_size(self, region: Region) -> Region:
        """The pixels of the scene that lie inside `region`."""
        rows, columns = (
            slice(math.ceil(span.start / self.scale), min(int(span.stop / self.scale + 1e-6), size))
            for span, size in zip(region, self._original.shape, strict=False)
        )
        return rows, columns

    def masks(self, region: Region) -> tuple[Array, Array]:
        """In `region`: each pixel's share of the restoration, and the mask of what is not scene."""
        full = self.full_size(region)
        share, non_scene = self._scene.share(full), self._scene.non_scene[full]
        if self.scale == 1:
            return share, non_scene
        picks = np.ix_(
            *(
                np.clip(
                    (np.arange(ours.start, ours.stop) + 0.5) / self.scale - its.start, 0, size - 1
                ).astype(int)
                for ours, its, size in zip(region, full, share.shape, strict=True)
            )
        )
        return share[picks] * np.isfinite(np.atleast_3d(self.data[region])[..., 0]), non_scene[picks]

    def enlarged(self, pixels: Array, region: Region) -> Array:
        """The restored `pixels` of `region`, at full size.

        Detail that is finer than the working scale comes from the input. Where nothing was restored, all of
        it does, so those pixels stay exactly as they were. Elsewhere only some of its grain does, since its
        edges would show as ghosts.
        """
        if self.scale == 1:
            return pixels
        full, corner = self.full_size(region), (region[0].start, region[1].start)
        original, source = self._original[full], self.source[region]
        source = np.where(np.isfinite(source), source, pixels)
        change = pixels - source
        size = ndimage.maximum_filter(np.abs(np.atleast_3d(change)).sum(axis=2), 5)
        restored = np.interp(size, (_ROUNDING, _CHANGED), (0, 1))
        smooth, change, restored = (
            enlarged(one, self.scale, full, corner) for one in (source, change, restored)
        )
        restored = restored.clip(0, 1) if original.ndim == 2 else restored.clip(0, 1)[..., None]
        fine = np.nan_to_num(original - smooth, copy=False, posinf=0, neginf=0)
        result = smooth + change + fine * (1 - restored * (1 - self._grain_share(fine)))
        return np.where((restored > 0) | ~np.isfinite(original), result, original)

    def _grain_share(self, fine: Array) -> Array:
        """`_GRAIN`, or less wherever the `fine` detail is stronger than the picture's grain."""
        power = ndimage.uniform_filter(np.square(_middle_channel(fine)), 5)
        share = _GRAIN * self._grain_power / np.maximum(power, self._grain_power)
        return share if fine.ndim == 2 else share[..., None]

    @cached_property
    def _grain_power(self) -> np.float32:
        """Twice the median power of the fine detail, in one channel of a few bands across the picture."""
        original, source = _middle_channel(self._original), _middle_channel(self.source)
        (height, width), powers = original.shape, []
        for top in range(0, height, max(height // _BANDS, _BAND_ROWS)):
            band = slice(top, min(top + _BAND_ROWS, height)), slice(0, width)
            fine = original[band] - enlarged(source, self.scale, band)
            power = ndimage.uniform_filter(np.nan_to_num(np.square(fine), posinf=0), 5)
            powers.append(power[::3, ::3].ravel())
        return np.float32(2 * np.median(np.concatenate(powers)) + 1e-12)


def observation_model(picture: Picture, recipe: Recipe) -> ObservationModel:
    """The outcome of the prepare stage at the working scale, for a recipe whose blur is known."""
    recipe.psf.check_fits(picture.pixels.shape)
    recipe = choices.settled(picture, recipe)
    return _prepared(picture, reduced(picture.pixels, recipe.working_scale or 1), recipe)


def _middle_channel(pixels: Array) -> Array:
    """The green of a colour picture, which stands for its brightness."""
    return pixels if pixels.ndim == 2 else pixels[..., pixels.shape[2] // 2]


def _prepared(picture: Picture, data: Array, recipe: Recipe) -> ObservationModel:
    """The model of `data`, which is `picture` at the working scale. That averages white noise down."""
    blur: BlurModel = recipe.psf
    if (scale := recipe.working_scale or 1) < 1:
        recipe, blur = recipe.per_value(picture.pixels.size), Reduced(recipe.psf, scale)
        recipe = recipe.replace(sigma=recipe.sigma and recipe.sigma * scale)
    return prepare(data, blur, recipe, lossy=picture.lossy, count=count_of(picture))
