"""The long computations behind a session's runs. Importing this module loads the whole engine."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from deblur_app.engine import metrics, pacing
from deblur_app.engine.arrays import Array
from deblur_app.engine.plan import plan
from deblur_app.engine.solution import Step
from deblur_app.files.picture import Picture
from deblur_app.workflow.blurs import Gaussian, KnownBlur
from deblur_app.workflow.layers import Patch
from deblur_app.workflow.problem import Problem
from deblur_app.workflow.recipe import Recipe
from deblur_app.workflow.restore import Restoration, Update, peak, scored
from deblur_app.workflow.result import Result

_PARTLY_DONE = "The run was stopped before it had covered the image, so only a part is restored."


class Attempt:
    """A `Restoration` whose result comes at once after a stop, because `rescored` scores it later."""

    def __init__(self, problem: Problem, recipe: Recipe) -> None:
        self._restoration, self._reference = Restoration(problem.picture, recipe), problem.reference

    def __iter__(self) -> Iterator[Update]:
        reference = self._reference
        top = 1.0 if reference is None else peak(reference)
        with closing(iter(self._restoration)) as updates:
            for update in updates:
                if update.step is None or reference is None:
                    yield update
                else:
                    psnr = metrics.psnr(update.pixels(), reference[update.region], top)
                    yield replace(update, step=replace(update.step, psnr=psnr))

    def result(self) -> Result:
        result = self._restoration.result()
        partial = result.tiled and result.stop_reason == "stopped"
        return replace(result, notes=(*result.notes, *[_PARTLY_DONE] * partial))


def is_partial(result: Result) -> bool:
    """Whether parts of the result are still the blurred input."""
    return _PARTLY_DONE in result.notes


def iterate_patch(problem: Problem, recipe: Recipe, n: int) -> Patch:
    """Iterate `n` as it was streamed: of a large image, the pilot region alone."""
    with closing(iter(Restoration(problem.picture, recipe, until=n))) as updates:
        for update in updates:
            pacing.checkpoint()
            if update.step is None:
                break
            patch = Patch(update.region, update.pixels)
    return patch


def iterate_result(problem: Problem, recipe: Recipe, n: int) -> Result:
    """Iterate `n` of the whole image, at full precision."""
    return Restoration(problem.picture, recipe, until=n).run()


def rescored(
    result: Result, steps: Sequence[Step], reference: Array, iterates: Mapping[int, Patch]
) -> Result:
    """`result` with its PSNR and SSIM, and with `steps`, whose missing PSNR comes from `iterates`."""
    top = peak(reference)

    def with_psnr(step: Step) -> Step:
        pacing.checkpoint()
        patch = iterates.get(step.n)
        if step.psnr is not None or patch is None:
            return step
        return replace(step, psnr=metrics.psnr(patch.pixels(), reference[patch.region], top))

    return scored(replace(result, history=tuple(map(with_psnr, steps))), reference)


def estimated_noise(picture: Picture, recipe: Recipe) -> float:
    """The σ that a run by `recipe` would estimate."""
    assert isinstance(recipe.psf, KnownBlur)
    unset = recipe.replace(sigma=None, delta=None)
    return plan(picture.pixels, recipe.psf.kernel(), unset, lossy=picture.lossy).noise


def warm_up() -> None:
    """Compile or load the kernels, the default penalty's first, so that no run waits for them."""
    for penalty in ("tv", "texture"):
        for shape in ((48, 48, 3), (48, 48)):
            pixels = np.random.default_rng(0).random(shape, np.float32)
            Restoration(
                Picture(pixels), Recipe(psf=Gaussian(sigma=1), sigma=0.01, penalty=penalty), pixels
            ).run()
