"""Writing a restored z-stack like its input, with its recipe inside."""

from pathlib import Path

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.cropping import Box
from deblur_app.files.export.volume_writing import with_voxel, write_volume
from deblur_app.files.picture import Depth, Picture
from deblur_app.workflow.restore.export import as_exported, embedded_text
from deblur_app.workflow.restore.recipes.recipe import Recipe


def export_volume(
    path: Path,
    pixels: Array,
    source: Picture,
    recipe: Recipe | None,
    *,
    crop: Box | None = None,
    depth: Depth | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write the z-stack `pixels` as `export_image` does an image. A result is in floats by default.

    The file gets the voxel size that the recipe's PSF was given, if `source` has another or none.
    """
    volume = as_exported(source, pixels, crop or (recipe.crop if recipe else None))
    voxel = getattr(recipe and recipe.psf, "voxel", None)
    if voxel and volume.acquisition and voxel != volume.acquisition.voxel and path.suffix.lower() != ".npy":
        volume = with_voxel(volume, voxel)
    text = None if recipe is None else embedded_text(recipe, source)
    return write_volume(
        path, volume, depth=depth or ("float" if recipe else None), recipe=text, overwrite=overwrite
    )
