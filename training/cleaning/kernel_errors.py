"""Pairs of a true kernel and the inexact one that a restoration is given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage, optimize, signal

from benchmarks import cases, kernels
from benchmarks.scenes import Generator
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import KnownBlur, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.estimate import estimates

_LEAST_LIKENESS = 0.8


@dataclass(frozen=True, eq=False)
class Pair:
    true: Array
    given: Array
    psf_error: float | None
    """What the restoration is told of it."""


def estimated(photographs: Sequence[Image.Image], rng: Generator) -> Pair | None:
    """What the product's estimator makes of a random case, unless it fails outright."""
    kernel = kernels.any_blur(rng.uniform(7, 40), rng)
    case = cases.case(rng.choice(cases.KINDS), photographs, 384, kernel, rng, wide=True)
    *_, last = estimates(case.picture, Recipe(psf=Unknown(size=51), linearize=case.linear))
    blur: KnownBlur = last.blur
    if not blur.findings or shapes.likeness(kernel, blur.kernel()) < _LEAST_LIKENESS:
        return None
    return Pair(_aligned(kernel, blur.kernel()), blur.kernel(), blur.findings.psf_error)


def disturbed(kernel: Array, size: float, psf_error: float | None, rng: Generator) -> Pair:
    """`kernel` bent, unevenly weighted, and thickened or thinned. A `size` of 1 is a fair estimate."""
    given = np.pad(kernel, 3)

    def field(width: float) -> Array:
        draw = ndimage.gaussian_filter(rng.standard_normal(given.shape), width)
        return size * rng.uniform(0.3, 1) * draw / draw.std()

    given = ndimage.map_coordinates(given, np.indices(given.shape) + 0.4 * np.stack([field(5), field(5)]))
    given = np.maximum(given, 0) ** np.exp(size * rng.normal(0, 0.1)) * np.exp(
        0.25 * field(rng.uniform(0.6, 3))
    )
    given = ndimage.gaussian_filter(given, max(0, size**0.5 * rng.uniform(-0.4, 0.6)))
    given = shapes.centred(shapes.cleaned(given, size * rng.uniform(0.002, 0.04), 0))
    return Pair(_aligned(kernel, given), given, psf_error)


def _aligned(true: Array, given: Array) -> Array:
    """`true`, moved to where restoring with `given` puts the scene."""
    side = max(*true.shape, *given.shape) + 8
    true, given = (shapes.resized(kernel, (side, side)) for kernel in (true, given))
    match = ndimage.gaussian_filter(signal.fftconvolve(given, true[::-1, ::-1]), 1.0)
    peak = optimize.minimize(
        lambda at: -ndimage.map_coordinates(match, at[:, None])[0] / match.max(),
        np.unravel_index(match.argmax(), match.shape),
    ).x
    moved = np.maximum(ndimage.shift(true, peak - (side - 1)), 0)
    rows, columns = np.abs(np.argwhere(moved > 1e-3 * moved.max()) - side // 2).max(axis=0)
    moved = shapes.resized(moved, (2 * rows + 1, 2 * columns + 1))
    return moved / moved.sum()
