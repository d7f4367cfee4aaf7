"""Where a restoration is wrong: its error against the original, and its residual against the data."""

import math

import numpy as np

from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.bands import bands
from deblur_app.workflow.restore.recipes.recipe import Recipe

SCALE = ((33, 90, 170), (120, 175, 215), (247, 247, 247), (240, 160, 110), (170, 50, 30))
"""From the most negative difference to the most positive: blue, white, red."""


def error_map(pixels: Array, reference: Array) -> Array:
    """Return `pixels` minus `reference` (x − x†), as the mean of the channels."""
    difference = np.empty(pixels.shape[:2], np.float32)
    with np.errstate(all="ignore"):
        for rows in bands(pixels):
            cancellation.checkpoint()
            difference[rows] = np.atleast_3d(pixels[rows] - reference[rows]).mean(axis=2)
    return difference


def residual_map(pixels: Array, data: Array, recipe: Recipe) -> Array:
    """Return `pixels` blurred as `recipe` says, minus `data` (Ax − y), as the mean of the channels.

    With open edges, it is NaN where Ax would need the scene outside the picture.
    """
    from deblur_app.workflow.restore.degrade import blurred

    assert isinstance(recipe.psf, KnownBlur)
    kernel, periodic = recipe.psf.kernel(), recipe.boundary == "periodic"
    light = np.nan_to_num(srgb_to_linear(pixels) if recipe.linearize else pixels, posinf=0, neginf=0)
    light = blurred(light, recipe.psf, periodic=periodic)
    residual = error_map(linear_to_srgb(light) if recipe.linearize else light, data)
    if not periodic:
        for axis, side in enumerate(kernel.shape):
            lines = np.moveaxis(residual, axis, 0)
            lines[: side // 2] = lines[len(lines) - side // 2 :] = np.nan
    return residual


def extent(difference: Array) -> float:
    """Return a limit for the colour scale that all but one value in a hundred stay within."""
    step = max(1, math.isqrt(difference.size // 100_000))
    sample = np.abs(difference[::step, ::step])
    sample = sample[np.isfinite(sample)]
    return float(f"{np.percentile(sample, 99):.1g}") if sample.size else 0.0


def coloured(difference: Array, limit: float) -> Array:
    """Return `difference` as 8-bit RGB on `SCALE`, which runs from −`limit` to `limit`. NaN is grey."""
    stops = np.linspace(0, 254, len(SCALE))
    table = np.full((256, 3), 128, np.uint8)
    table[:255] = np.stack([np.interp(np.arange(255), stops, part) for part in np.transpose(SCALE)], axis=1)
    with np.errstate(all="ignore"):
        index = np.clip(difference / (limit or 1), -1, 1) * 127 + 127.5
    return table[np.nan_to_num(index, nan=255).astype(np.uint8)]
