"""The long computations behind a session's runs. Importing this module loads the whole engine."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from deblur_app.engine.photo import metrics, tiling
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.preview import preview
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.result import Result
from deblur_app.workflow.restore.scoring import peak, scored
from deblur_app.workflow.restore.stages import choices
from deblur_app.workflow.restore.stages.parts import parts
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels
from deblur_app.workflow.restore.stages.working_picture import observation_model
from deblur_app.workflow.restore.volume.restoration import restoration_of
from deblur_app.workflow.session.display.layers import Patch
from deblur_app.workflow.session.display.regions import box_at, centre_of, size_of
from deblur_app.workflow.session.model.problem import Problem
from deblur_app.workflow.session.volumes import stack_noise

_LEAST_PREVIEW = 192
"""A smaller side shows too little of the noise, which a run then takes for detail."""


def previewed(picture: Picture, recipe: Recipe, box: Region) -> Patch:
    """Return `box` of `picture` restored quickly by `recipe`. Enough of its surroundings is solved too."""
    least = max(_LEAST_PREVIEW, 3 * max(recipe.psf.kernel().shape))
    height, width = size_of(box)
    solved = box_at(
        centre_of(box), (max(height, least) + 1, max(width, least) + 1), whole(picture.pixels.shape)
    )
    return Patch(box, tiling.within(preview(picture, recipe, solved), solved, box).view)


def iterate_patch(problem: Problem, recipe: Recipe, n: int) -> Patch:
    """Return iterate `n` as a run streams it, which for a large image is the pilot region alone."""
    with closing(iter(restoration_of(problem.picture, recipe, until=n))) as updates:
        for update in updates:
            cancellation.checkpoint()
            if update.step is None:
                break
            patch = Patch(update.region, update.pixels)
    return patch


def iterate_result(problem: Problem, recipe: Recipe, n: int) -> Result:
    """Return iterate `n` of the whole image, at full precision."""
    return restoration_of(problem.picture, recipe, until=n).run()


def rescored(
    result: Result, steps: Sequence[Step], reference: Array, iterates: Mapping[int, Patch]
) -> Result:
    """Return `result` with its PSNR and SSIM against `reference`, and with `steps` as its history.

    A step that lacks its PSNR gets it from `iterates`, if its pixels are there.
    """
    top = peak(reference)

    def with_psnr(step: Step) -> Step:
        cancellation.checkpoint()
        patch = iterates.get(step.n)
        if step.psnr is not None or patch is None:
            return step
        return replace(step, psnr=metrics.psnr(patch.pixels(), reference[patch.region], top))

    return scored(replace(result, history=tuple(map(with_psnr, steps))), reference)


def set_aside(picture: Picture, recipe: Recipe) -> Bitmap:
    """Return the bars, lettering and the like that a run of `picture` by `recipe` leaves alone."""
    scene, mask = ScenePixels(picture, recipe), np.zeros(picture.pixels.shape[:2], bool)
    mask[scene.region] = scene.non_scene
    return Bitmap.of(mask)


def estimated_noise(picture: Picture, recipe: Recipe) -> float:
    """Return the noise level σ that a run of `picture` by `recipe` would estimate."""
    if picture.acquisition:
        return stack_noise(picture, recipe)
    scene = ScenePixels(picture, recipe)
    picture = scene.picture
    recipe = choices.settled(picture, scene.recipe.replace(sigma=None, delta=None))
    if separate := parts(picture, recipe):
        picture, recipe = separate[0].picture, separate[0].recipe
    return observation_model(picture, recipe).noise / (recipe.working_scale or 1)
