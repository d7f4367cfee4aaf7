"""The part of a picture that is restored, without the pixels that are to stay, and putting those back."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.analysis import scene_statistics
from deblur_app.engine.photo.analysis.non_scene import non_scene
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.estimators.varying import subject
from deblur_app.engine.psf.models import Blur, KnownBlur, Unknown, VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe

SET_ASIDE = "of the picture is bars, padding, lettering, dust or transparent."
"""The words by which the note on pixels that are not scene can be told."""
_LEAST_MARGIN = 16


class ScenePixels:
    """`picture` is the `region` of the original that the crop and the mask leave.

    What is to stay as it is, is NaN in it: what the mask leaves out, what is in focus, and if the recipe
    repairs, bars, frames, captions and what is transparent. `recipe` is the one for `picture`.
    """

    def __init__(self, original: Picture, recipe: Recipe) -> None:
        self.notes: tuple[str, ...] = ()
        kernel = None if isinstance(recipe.psf, Unknown) else recipe.psf.kernel()
        self.region = crop_region(original, recipe.crop)
        mask = recipe.mask_in_use
        inside = None if mask is None else self._narrowed(mask.stretched(original.pixels.shape) > 0, kernel)
        self._original = pixels = data = original.pixels[self.region]
        share = None if inside is None else subject.feathered(inside)
        if inside is not None and recipe.repair and original.gamma_coded:
            data, of_subject = subject.separated(pixels, inside, kernel)
            share = share * of_subject
        alpha = None if original.alpha is None else original.alpha[self.region]
        self.recipe = recipe.replace(crop=None, mask=None, psf=self._local(recipe.psf))
        if isinstance(self.recipe.psf, VaryingPsf) and (sharp := self.recipe.psf.sharp_share()) is not None:
            share = 1 - sharp if share is None else share * (1 - sharp)
        untouched = np.broadcast_to(False, pixels.shape[:2])
        if recipe.repair and recipe.boundary == "open":
            untouched = non_scene(pixels, alpha, kernel, lossy=original.lossy)
            if untouched.any() and _has_stars(original):
                untouched = _reaching_the_edge(untouched)
            share = self._of_scene(share, untouched)
        self.non_scene = untouched
        """The mask of the bars, lettering and the like in `picture`."""
        self._share = share if share is None or pixels.ndim == 2 else share[..., None]
        """Of the restoration, in each pixel."""
        if self._share is not None:
            pixels, alpha = np.where(self._share > 0, data, np.nan), None
        self.picture = replace(original, pixels=pixels, alpha=alpha)

    def is_needed(self, region: Region = np.s_[:, :]) -> bool:
        """Whether any pixel of this region of `picture` is to change."""
        return self._share is None or bool(self._share[region].any())

    def share(self, region: Region) -> Array:
        """How much of the restoration each pixel of this `region` of `picture` gets, from 0 to 1."""
        shape = self.non_scene[region].shape
        return np.ones(shape, np.float32) if self._share is None else self._share[region].reshape(shape)

    def completed(self, pixels: Array, region: Region) -> Array:
        """The restored `pixels` of a `region` of `picture`, with the original's where those are to stay."""
        if self._share is None:
            return pixels
        share, original = self._share[region], self._original[region]
        if share.dtype != bool:
            with np.errstate(invalid="ignore"):
                pixels = np.where(np.isfinite(original), pixels + (1 - share) * (original - pixels), pixels)
        return np.where(share > 0, pixels, original)

    def placed(self, region: Region) -> Region:
        """A region of `picture`, in the original."""
        rows, columns = (
            slice(outer.start + span.start, outer.start + span.stop)
            for outer, span in zip(self.region, region, strict=True)
        )
        return rows, columns

    def _narrowed(self, mask: Array, kernel: Array | None) -> Array:
        """Narrow `region` to the surroundings of `mask`, and give the mask there."""
        inside, reach = mask[self.region], max(_LEAST_MARGIN, 0 if kernel is None else max(kernel.shape))
        if not inside.any():
            raise DeblurError(
                "The mask leaves nothing to restore. Paint the blurred part, or remove the mask."
            )
        used = [np.flatnonzero(inside.any(axis=1 - axis)) for axis in (0, 1)]
        rows, columns = (
            tiling.widened(slice(int(at[0]), int(at[-1]) + 1), reach, size)
            for at, size in zip(used, inside.shape, strict=True)
        )
        self.region = self.placed((rows, columns))
        return mask[self.region]

    def _local(self, blur: Blur) -> Blur:
        """`blur` for `picture`, which has had the mask applied."""
        if isinstance(blur, VaryingPsf):
            blur = blur.moved(-self.region[0].start, -self.region[1].start, self._original.shape)
        if isinstance(blur, KnownBlur) and blur.findings and blur.findings.mask:
            blur = blur.model_copy(update={"findings": blur.findings.replace(mask=None)})
        return blur

    def _of_scene(self, share: Array | None, untouched: Array) -> Array | None:
        if not untouched.any():
            return share
        if share is None:
            self.notes = (
                f"{max(untouched.mean(), 0.001):.1%} {SET_ASIDE} "
                "The blur never touched that, so it was left as it is.",
            )
        return ~untouched if share is None else share * ~untouched


def _has_stars(picture: Picture) -> bool:
    """The brightest of those are as crisp as lettering is in a photograph."""
    is_linear = not picture.gamma_coded and picture.alpha is None
    return is_linear and (picture.fits_header is not None or scene_statistics.is_sparse(picture.pixels))


def _reaching_the_edge(parts: Array) -> Array:
    """As bars and padding do."""
    at_edge = parts.copy()
    at_edge[1:-1, 1:-1] = False
    return ndimage.binary_propagation(at_edge, mask=parts)
