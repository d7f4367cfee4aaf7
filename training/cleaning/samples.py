"""Simulated captures, restored by the product as far as the cleaning stage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from benchmarks import cases, kernels
from benchmarks.scenes import Generator
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.photo.finishing.features import Features
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import Disk, FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import lags
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.working_picture import observation_model
from training.cleaning.kernel_errors import Pair, disturbed

SIDE = 216
_TAPS = 81
_SHARES = 0.46, 0.32, 0.16, 0.06
"""Of `cases.KINDS`."""
_PHONES, _REDUCED, _LENSES = 0.4, 0.4, 0.1
"""The shares of a camera's captures that are a phone's, and that are reduced; and of blurs by a real lens."""


@dataclass(frozen=True, eq=False)
class Sample:
    planes: Array
    conditions: Array
    filters: Array
    """The impulse responses of `Features.recovered`."""
    change: Array
    """What would give the sharp scene."""


def sample(photographs: Sequence[Image.Image], estimates: Sequence[Pair], rng: Generator) -> Sample:
    """`estimates` are pairs that the estimator gave on other scenes."""
    kind = rng.choice(cases.KINDS, p=_SHARES)
    pair = _pair(estimates, 0.5 if kind == "laboratory" else 0.3, rng)
    is_large = kind != "laboratory" and shapes.span(pair.true) > 8 and rng.random() < _REDUCED
    zoom = rng.choice([1.5, 2, 2, 3]) if is_large else 1
    case = _case(kind, photographs, pair, zoom, rng)
    recipe = Recipe(
        psf=FreeForm.of(
            pair.given if zoom == 1 else shapes.zoomed(shapes.enlarged(pair.given, zoom), 1 / zoom)
        ),
        psf_error=pair.psf_error,
        linearize=case.linear ^ (rng.random() < 0.05),
        working_scale=1,
        penalty="texture" if rng.random() < 0.04 else "tv",
    )
    solution = Solution(observation_model(case.picture, recipe), case.picture.pixels)
    solver = solution.solver()
    *_, last = solver
    *_, (_, x, _) = solution.finish(last.x, last.xi, REGULARISERS[recipe.penalty].stages)
    features = Features(Start(solution.model, solution.equation, solution.penalty, x, last.xi), slice(0, 3))
    frame, impulse = (slice(None), *solution.equation.grid.observed), np.zeros_like(x[:1])
    impulse[0, 0, 0] = 1
    taps = lags((_TAPS, _TAPS), x.shape[1:])
    change = features.opponent(
        np.atleast_3d(case.sharp).transpose(2, 0, 1).clip(0, 1) - features.image[frame]
    )
    return Sample(
        features.planes()[frame].astype(np.float16),
        features.conditions(),
        np.stack([response[taps] for response in features.recovered(impulse)]),
        change.astype(np.float16),
    )


def _case(
    kind: str, photographs: Sequence[Image.Image], pair: Pair, zoom: float, rng: Generator
) -> cases.Case:
    """A capture through the true kernel, made `zoom` times too large and then reduced."""
    true = shapes.enlarged(pair.true, zoom)
    varying = cases.drifting(true, rng) if pair.true is not pair.given and rng.random() < 0.6 else None
    wide, phone = zoom == 1 and rng.random() < 0.6, rng.random() < _PHONES
    case = cases.case(kind, photographs, int(SIDE * zoom), true, rng, wide=wide, phone=phone, varying=varying)
    if zoom == 1:
        return case
    pixels = reduced(case.picture.pixels, 1 / zoom)[:SIDE, :SIDE]
    sharp = reduced(case.sharp, 1 / zoom)[:SIDE, :SIDE]
    return replace(case, picture=replace(case.picture, pixels=pixels), sharp=sharp)


def _pair(estimates: Sequence[Pair], exact: float, rng: Generator) -> Pair:
    span = rng.choice(
        [0, rng.uniform(2, 8), rng.uniform(8, 28), rng.uniform(28, 50)], p=[0.01, 0.1, 0.77, 0.12]
    )
    kernel, chance = kernels.any_blur(span, rng), rng.random()
    if span > 8 and rng.random() < _LENSES:
        kernel = kernels.lens_disk(span / 3, rng)
        if chance > 0.5:  # fitted by the plain model
            return Pair(kernel, Disk(radius=2 * np.mean(shapes.moments(kernel)[:2]) - 0.1).kernel(), 0.3)
    if chance < exact or span < 4:
        return Pair(kernel, kernel, None if rng.random() < 0.9 else 0.0)
    if chance < exact + 0.2:  # measured, or typed in
        return disturbed(kernel, rng.uniform(0.2, 0.9), None, rng)
    if rng.random() < min(len(estimates) / 30, 0.8):
        pair = estimates[int(rng.integers(len(estimates)))]
        turns = int(rng.integers(4))
        return Pair(np.rot90(pair.true, turns), np.rot90(pair.given, turns), pair.psf_error)
    size = np.exp(rng.uniform(-1.2, 0.6))
    return disturbed(shapes.centred(kernel), size, 0.2 + 0.1 * max(size - 0.7, 0) * rng.uniform(0.5, 3), rng)
