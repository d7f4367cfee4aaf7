"""Restoring one z-stack in 3-D, as the same stream of updates that a picture gives."""

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from deblur_app.engine.photo import metrics
from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.steps import ITERATION, Step
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models.volume import NEEDS_A_STACK
from deblur_app.engine.psf.volume.measured import trimmed
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.blocks import Block
from deblur_app.engine.volume.levels import local_means
from deblur_app.engine.volume.model import VolumeModel, volume_model
from deblur_app.engine.volume.noise import measured_noise
from deblur_app.engine.volume.richardson_lucy import RichardsonLucy
from deblur_app.engine.volume.solution import VolumeSolution
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration, Update
from deblur_app.workflow.restore.stages.measurement import count_of
from deblur_app.workflow.restore.volume import choices
from deblur_app.workflow.restore.volume.memory import fitting_blocks


def restoration_of(
    picture: Picture, recipe: Recipe, reference: Array | None = None, **options: Any
) -> Restoration:
    """Return the `Restoration` of `picture`, which is in 3-D if the recipe's PSF has three axes."""
    kind = VolumeRestoration if choices.is_volumetric(recipe.psf) else Restoration
    return kind(picture, recipe, reference, **options)


class VolumeRestoration(Restoration):
    """The restoration of a z-stack, whose planes lie along the last axis of every array of pixels.

    A small stack streams every iterate whole. A large one streams the iterates of the block with the most
    contrast, and then the other blocks, which repeat its steps. A run leaves no suspension.
    """

    def __iter__(self) -> Generator[Update, None, None]:
        self._clock_started = time.perf_counter()
        try:
            model = self._model()
            cut = fitting_blocks(self._planes.shape, model.psf.shape, self._local, self._source.nbytes)
            self._record(tiled=len(cut) > 1, partial=len(cut) > 1)
            pilot = max(cut, key=self._contrast) if len(cut) > 1 else cut[0]
            reason = yield from self._lead(model, pilot)
            if len(cut) > 1 and self._history:
                yield from self._follow(model, cut, pilot)
            self._record(stop_reason="stopped" if self._result.kept == self._until else reason)
        except MemoryError:
            raise DeblurError("Memory ran out. Close other programs, or crop the stack.") from None
        finally:
            self._record(seconds=self._result.seconds + time.perf_counter() - self._clock_started)

    def _model(self) -> VolumeModel:
        picture, recipe = self._picture, self._result.recipe
        if picture.acquisition is None:
            raise DeblurError(NEEDS_A_STACK)
        if self._penalty:
            raise DeblurError("Your own penalty is not offered in 3-D. Pass it to solve, with blur_operator.")
        choices.check_suits_volumes(self._asked)
        self._extent = crop_region(picture, recipe.crop)
        self._source = picture.pixels[self._extent]
        self._latest, self._planes = self._source.view, np.moveaxis(self._source, 2, 0)
        choices.check_has_data(self._planes)
        psf, notes = choices.stack_psf(recipe.psf, picture).for_stack(self._planes, picture.acquisition)
        local = choices.settled(recipe.replace(psf=psf), self._planes.size)
        noise = measured_noise(self._planes, local, count_of(picture))
        self._local = local.replace(noise_model="photon" if noise.quantum else "gaussian")
        weights = trimmed(psf.volume(), self._planes.shape)
        model = volume_model(self._planes, weights, choices.spacing_of(psf), self._local, noise)
        used = self._local.replace(sigma=recipe.sigma, delta=recipe.delta)
        self._record(
            recipe=used, sigma=model.noise, notes=(*notes, *choices.voxel_notes(psf, picture.acquisition))
        )
        return model

    def _contrast(self, block: Block) -> float:
        means = local_means(self._planes[block.solved])
        return float(np.nanstd(means)) if np.isfinite(means).any() else -1.0

    def _solution(self, model: VolumeModel, block: Block) -> VolumeSolution:
        kind = RichardsonLucy if self._local.algorithm in BASELINES else VolumeSolution
        return kind(model, self._planes[block.solved])

    def _lead(self, model: VolumeModel, pilot: Block) -> Generator[Update, None, str]:
        """Stream the iterates of the `pilot` block, and return why they ended."""
        solution = self._solution(model, pilot)
        solver, grid = solution.solver(), solution.equation.grid
        for it in solver:
            self.xi = it.xi
            step = Step(it.n, ITERATION, it.alpha, it.rho, it.step, it.residual * model.residual_unit)
            yield from self._stream(step, model, pilot, grid.cropped(it.x).copy())
            if it.n == self._until:
                break
        keeps_light = self._local.finish and self._local.constraint == "sky" and solver.reason == "auto"
        if solver.kept and keeps_light and solver.kept.n != self._until:
            solver.sequence = iter(())  # which frees the penalty's memory
            step, x = solution.finished(solver.kept)
            yield from self._stream(step, model, pilot, grid.cropped(x).copy())
        if solver.kept and solver.reason == "diverged":
            self._show(solver.kept.n, model, pilot, grid.cropped(solver.kept.x).copy())
        self.xi = self.xi[:0].copy() if self._result.tiled else self.xi  # the other blocks need its memory
        self._record(notes=self._result.notes + solver.warnings())
        return solver.reason

    def _stream(self, step: Step, model: VolumeModel, pilot: Block, x: Array) -> Iterator[Update]:
        pixels, region = self._show(step.n, model, pilot, x), self._placed(pilot.solved)
        with self._off_the_clock():
            if self._reference is not None:
                step = replace(step, psnr=metrics.psnr(pixels(), self._reference[region], self._peak))
            self._history.append(step)
            yield Update(region, pixels, step, None)

    def _show(self, n: int, model: VolumeModel, pilot: Block, x: Array) -> Callable[[], Array]:
        """Make iterate `n` of the `pilot` the result so far, and return its pixels through all planes."""
        self._pilot_values = values = partial(_values, model, x, self._planes.dtype)
        planes, box = self._planes, pilot.solved
        self._record(kept=n)
        self._latest = partial(_with_box, planes, box, values)
        return cache(partial(_with_box, planes[:, box[1], box[2]], box[:1], values))

    def _follow(self, model: VolumeModel, cut: list[Block], pilot: Block) -> Iterator[Update]:
        steps, output = self._history[: self._result.kept + 1], self._planes.copy()
        self._latest = partial(np.moveaxis, output, 0, 2)
        for done, block in enumerate(cancellation.checked(cut), 1):
            block.paste(
                self._pilot_values() if block is pilot else self._replayed(model, block, steps), output
            )
            self._record(partial=done < len(cut))
            column = np.moveaxis(output[:, block.used[1], block.used[2]].copy(), 0, 2)
            with self._off_the_clock():
                yield Update(self._placed(block.used), column.view, None, done / len(cut))

    def _replayed(self, model: VolumeModel, block: Block, steps: list[Step]) -> Array:
        solution = self._solution(model, block)
        if not solution.equation.count:
            return self._planes[block.solved]
        return _values(model, solution.equation.grid.cropped(solution.replay(steps)), self._planes.dtype)

    def _placed(self, box: tuple[slice, ...]) -> Region:
        """Return the rows and columns of the picture that a `box` of the restored part covers."""
        rows, columns = (
            slice(outer.start + span.start, outer.start + span.stop)
            for outer, span in zip(self._extent, box[1:], strict=True)
        )
        return rows, columns


def _values(model: VolumeModel, x: Array, dtype: np.dtype) -> Array:
    return model.values(x.astype(dtype, copy=False))


def _with_box(planes: Array, box: tuple[slice, ...], values: Callable[[], Array]) -> Array:
    """Return `planes` with `values` in their `box`, and with the planes along the last axis."""
    if planes[box].shape == planes.shape:
        return np.moveaxis(values(), 0, 2)
    planes = planes.copy()
    planes[box] = values()
    return np.moveaxis(planes, 0, 2)
