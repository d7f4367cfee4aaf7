"""Choosing blocks that fit in memory, and refusing a z-stack that cannot fit before it starts."""

import math

from deblur_app.engine.volume.blocks import Block, blocks
from deblur_app.engine.volume.equation import MOST_DIRECTIONS, grid_for
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages import memory

_BYTES_PER_VOXEL, _BYTES_PER_DIRECTION = 130, 8
"""The peak working memory for each voxel of a block's grid, and what each direction of the resolvent adds."""


def fitting_blocks(
    shape: tuple[int, ...], psf_shape: tuple[int, ...], recipe: Recipe, held: int
) -> list[Block]:
    """Return the blocks for a stack of `shape`, or raise a `DeblurError` if memory is too short for them.

    `held` is the bytes that are needed besides, such as for the result. The blocks do not depend on the
    memory that is free, so that every machine gives the same result.
    """
    is_open = recipe.boundary == "open"
    may_cut = recipe.tiles and is_open
    cut = blocks(shape, psf_shape) if may_cut else [Block.whole(shape)]
    voxels = max(math.prod(grid_for(block.shape, psf_shape, periodic=not is_open).shape) for block in cut)
    directions = min(recipe.resolvent_steps + 2, MOST_DIRECTIONS)
    remedy = "crop the stack or the PSF" if may_cut else "use open edges with tiles, as the auto preset does"
    memory.require(held + voxels * (_BYTES_PER_VOXEL + directions * _BYTES_PER_DIRECTION), remedy)
    return cut
