"""Writing a result as an image like its input, with its recipe inside."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.atomic import atomic_write
from deblur_app.files.cropping import Box, crop_region, cropped
from deblur_app.files.export.writing import EXPORT_FORMATS, check_encodable, write_picture
from deblur_app.files.formats import no_data
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.stored.recipes import recipe_text
from deblur_app.workflow.restore.recipes.recipe import Recipe


def export_image(
    path: Path,
    pixels: Array,
    source: Picture,
    recipe: Recipe | None,
    *,
    crop: Box | None = None,
    depth: Depth | None = None,
    quality: int = 95,
    overwrite: bool = False,
) -> list[str]:
    """Write `pixels` to `path`, with the alpha and metadata of `source` and with `recipe` embedded.

    `pixels` cover the whole of `source`, and are cut to `crop` or, without one, to the recipe's crop. Returns
    a sentence for each thing that the format could not hold.
    """
    text = None if recipe is None else embedded_text(recipe, source)
    picture = as_exported(source, pixels, crop or (recipe.crop if recipe else None))
    depth = depth or usual_depth(recipe, Path(path).suffix)
    return write_picture(path, picture, depth=depth, recipe=text, overwrite=overwrite, quality=quality)


def embedded_text(recipe: Recipe, source: Picture) -> str:
    """Return `recipe` as an export of `source` holds it. It tells little of what was cropped away.

    The mask and the retouching are blank outside the crop, and a region that lies wholly outside is dropped.
    """
    if recipe.crop:
        box, shape = crop_region(source, recipe.crop), source.pixels.shape[:2]
        regions = tuple(one for one in recipe.regions if one.mask.stretched(shape)[box].any())
        mask = recipe.mask and _only(recipe.mask.stretched(shape), box)
        if painted := recipe.painted:  # with a margin of one value, from which the edge is interpolated
            rows, columns = (
                slice(max(span.start * own // side - 1, 0), span.stop * own // side + 2)
                for span, own, side in zip(box, (painted.height, painted.width), shape, strict=True)
            )
            painted = _only(painted.array(), (rows, columns))
        recipe = recipe.replace(mask=mask, painted=painted, regions=regions)
    return recipe_text(recipe.as_dict(), compact=True)


def _only(values: Array, box: tuple[slice, slice]) -> Bitmap:
    inside = np.zeros_like(values)
    inside[box] = values[box]
    return Bitmap.of(inside)


def as_exported(source: Picture, pixels: Array, crop: Box | None) -> Picture:
    """Return `source` with these `pixels`, cut to `crop`.

    A restoration interpolates missing pixels. Those that the file marked as holding no data become NaN again.
    """
    if no_data.declared(source) is not None:
        pixels = np.where(np.isnan(source.pixels), source.pixels, pixels)
    return cropped(replace(source, pixels=pixels), crop)


def check_export(
    path: Path, source: Picture, recipe: Recipe, *, depth: Depth | None, quality: int = 95
) -> None:
    """Raise a `DeblurError` now if `export_image` could not encode a restoration of `source` by `recipe`."""
    check_encodable(path, cropped(source, recipe.crop), depth=depth, quality=quality)


def usual_depth(recipe: Recipe | None, suffix: str) -> Depth | None:
    """Return the default depth of a result in a file with `suffix`, or None for the input's own depth.

    It is "float" for a measured frame if the format has floats, since whole counts would lose faint detail.
    """
    measured = recipe is not None and (recipe.noise_model == "photon" or recipe.constraint == "sky")
    floats = any(suffix.lower() in kind.suffixes for kind in EXPORT_FORMATS if kind.scientific)
    return "float" if measured and floats else None


def export_report(path: Path, report: dict[str, Any], *, overwrite: bool = False) -> None:
    """Write a report as JSON."""
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(json.dumps(report, indent=1, allow_nan=False).encode() + b"\n")
