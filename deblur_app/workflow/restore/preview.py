"""A quick restoration of one box of a large picture."""

from dataclasses import replace
from itertools import islice

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.steps import ITERATION
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import choices

_DECAYS = 4
"""Each step of a preview applies the slow decay of α this many times, so that it needs fewer steps."""
_FINISHING_STEPS = 3
"""A preview takes only this many of the Tikhonov stage's five steps. The rest change too little to see."""


def preview(picture: Picture, recipe: Recipe, box: Region) -> Array:
    """Quickly restore the region `box` of `picture` by `recipe`, whose blur is known, and return its pixels.

    The box is solved together with a border at least as wide as the PSF's radius. The noise is estimated from
    that region alone, and Algorithm 1 takes fewer, longer steps.
    """
    source, kernel, recipe = picture.pixels, recipe.psf.kernel(), recipe.unblended()
    recipe.psf.check_fits(source.shape)
    around = (
        tiling.widened(span, max(k // 2, k - (span.stop - span.start)), size)
        for span, k, size in zip(box, kernel.shape, source.shape[:2], strict=True)
    )
    rows, columns = (slice(span.start - span.start % (1 + picture.mosaic), span.stop) for span in around)
    mask = recipe.mask_in_use
    if mask and not mask.stretched(source.shape)[box].any():
        return source[box]
    crop = rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
    quick = recipe.replace(boundary="open", tiles=False, guard=False).for_shape(source.shape, _DECAYS)
    quick = choices.settled(picture, quick).per_value(source.size).replace(crop=crop)
    restoration = Restoration(replace(picture, alpha=None), quick)
    finishing = (update for update in restoration if update.step and update.step.stage != ITERATION)
    plain = quick.penalty == "tv" and not quick.clean and quick.channels != "separate"
    for _ in islice(finishing, _FINISHING_STEPS if plain else None):
        pass
    return restoration.patch(box)
