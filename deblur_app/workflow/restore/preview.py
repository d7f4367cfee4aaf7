"""A quick restoration of one box of a large picture."""

from dataclasses import replace
from itertools import islice

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.solution import ITERATION
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_STRIDES = 4
_FINISHING_STEPS = 3
"""Of TV's five. The last two change too little to see."""


def preview(picture: Picture, recipe: Recipe, box: Region) -> Array:
    """The restored pixels of `box`, solved with the pixels round it whose light they share.

    The noise is estimated from that region, and Algorithm 1 takes longer strides.
    """
    source, kernel = picture.pixels, recipe.psf.kernel()
    psf.check_fits(kernel, source.shape)
    rows, columns = (
        tiling.widened(span, max(k // 2, k - (span.stop - span.start)), size)
        for span, k, size in zip(box, kernel.shape, source.shape[:2], strict=True)
    )
    quick = recipe.replace(boundary="open", tiles=False).settled(source.shape, _STRIDES)
    if recipe.delta is not None:
        quick = quick.replace(delta=None, sigma=recipe.delta / source.size**0.5)
    restoration = Restoration(replace(picture, pixels=source[rows, columns], alpha=None), quick)
    finishing = (update for update in restoration if update.step and update.step.stage != ITERATION)
    for _ in islice(finishing, _FINISHING_STEPS if quick.penalty == "tv" else None):
        pass
    return tiling.within(restoration.result().pixels, (rows, columns), box)
