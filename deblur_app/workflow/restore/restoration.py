"""Restoring a picture by a recipe, as a stream of updates that the caller may pause or abandon."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.photo import metrics, tiling
from deblur_app.engine.photo.analysis.noise import sampled_noise
from deblur_app.engine.photo.baselines import solution_for
from deblur_app.engine.photo.bregman import BregmanDistance
from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.photo.steps import FALLBACK, ITERATION, Step
from deblur_app.engine.photo.tiling import Region, Tile
from deblur_app.engine.psf.judge import guard
from deblur_app.engine.psf.models import Blur, KnownBlur, Unknown
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.stopping import Solver
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import cropped
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.blending import Blend, RegionResult, surrounding_box
from deblur_app.workflow.restore.recipes.local_blur import LocalBlur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.result import HARDLY_KEPT, MOSTLY_KEPT, Result
from deblur_app.workflow.restore.resuming import Suspension
from deblur_app.workflow.restore.scoring import check_reference, peak, scored
from deblur_app.workflow.restore.stages import choices, memory
from deblur_app.workflow.restore.stages.parts import Part, parts
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels
from deblur_app.workflow.restore.stages.working_picture import WorkingPicture


@dataclass(frozen=True, eq=False)
class Update:
    """New pixels for one region: an iterate, or a finished tile."""

    region: Region
    pixels: Callable[[], Array]
    """The region's pixels in the input's coding, made on demand and never written to again."""
    step: Step | None
    """The iterate's figures; None for a tile."""
    progress: float | None
    """From 0 to 1, where it is known."""
    kernel: Array | None = None
    """While an unknown blur is being estimated, the kernel so far. The region is then empty."""


class Restoration:
    """Iterate once to run; `result()` gives the latest iterate at any time.

    A small image streams every iterate whole. A large one streams the iterates of a pilot region, and then
    its tiles. `until` ends the run at that n, which recomputes any iterate of an earlier run exactly.
    With a `reference`, the sharp original, each step has its PSNR and, if asked, its `bregman` distance.
    A `penalty` replaces the recipe's, in a run without tiles or finishing.

    A `resumable` run leaves a `suspension`, from which another can `resume`. Runs on separate channels or on
    a large untiled picture leave none.
    """

    def __init__(
        self,
        picture: Picture,
        recipe: Recipe,
        reference: Array | None = None,
        *,
        until: int | None = None,
        resumable: bool = False,
        penalty: Penalty | None = None,
        bregman: bool = False,
    ) -> None:
        if reference is not None:
            check_reference(reference, picture.pixels)
        self._picture, self._source, self._reference, self._until = picture, picture.pixels, reference, until
        self._peak = 1.0 if reference is None else peak(reference)
        self._result, self._asked = Result(self._source, recipe.unblended()), recipe
        self._regions: list[tuple[LocalBlur, RegionResult]] = []
        """Those of the recipe's regions that are done, each with the blur that it was restored by."""
        self._history: list[Step] = []
        self._resumable, self._penalty, self._bregman = resumable, penalty, bregman
        self.xi: Array = np.broadcast_to(np.float32(0), np.moveaxis(np.atleast_3d(self._source), 2, 0).shape)
        """The subgradient at Algorithm 1's latest iterate, on the solver's grid and in its units."""
        self._guard: guard.Guard | None = None
        """The guard, once it has begun to fade the result."""
        self.suspension: Suspension | None = None
        self.runners_up: tuple[KnownBlur, ...] = ()
        """The other blurs that an estimate weighed, the likeliest first."""
        self._extent = self._region = tiling.whole(picture.pixels.shape)
        """The part of the picture that is restored, and the part of that which is being iterated on."""
        self._latest: Callable[[], Array] = self._source.view
        self._clock_started = time.perf_counter()

    def __iter__(self) -> Generator[Update, None, None]:
        """The way of every picture, from every front."""
        self._clock_started = time.perf_counter()
        try:
            yield from self.estimate()
            self._settle()
            if self._local.psf.found_nothing() or not self._scene.is_needed():
                yield from self._leave_alone()
            elif separate := parts(self._scene.picture, self._local):
                yield from self._one_by_one(separate)
            else:
                solution = self._prepare()
                solver = self._solver(solution)
                yield from self._iterate(solution, solver)
                yield from self._finish(solution, solver)
                yield from self._tile(solution.model)
                self._report_fading()
                self._record(stop_reason="stopped" if self._result.kept == self._until else solver.reason)
            self._restore_regions()
        except MemoryError:
            raise DeblurError("Memory ran out. Close other programs, or crop the image.") from None
        finally:
            self._record(seconds=self._result.seconds + time.perf_counter() - self._clock_started)

    def resume(self, earlier: Suspension, steps: Sequence[Step]) -> None:
        """Before iterating: take over an `earlier` run that has made `steps`, and compute only what follows.

        The two recipes may differ only in where and how they end. If the earlier run cannot be taken over,
        this one starts from the beginning, and comes to the same result.
        """
        recipe = self._result.recipe
        needs_scores = recipe.algorithm in BASELINES and recipe.stop == "auto"  # a suspension holds none
        if earlier.follows(steps) and not needs_scores:
            self.suspension, self._history = earlier, list(steps)

    def end_at(self, n: int) -> None:
        """While iterating: make the latest step, `n`, the last. Other tiles and channels still get there."""
        self._until = n

    def run(self) -> Result:
        """Run to the end, and score the result if there is a reference."""
        for _ in self:
            pass
        return scored(self.result(), self._reference)

    def result(self) -> Result:
        """The outcome so far, not yet scored. Before the end its stop reason is "stopped"."""
        pixels = _pasted(self._picture.pixels, self._extent, self._latest)
        asked, done = self._asked, [region for region, _ in self._regions]
        pixels = Blend(asked.amount, asked.painted, self._regions).whole(self._picture.pixels, pixels)
        blending = asked.blending | {"regions": (*done, *asked.regions[len(done) :])}
        recipe = self._result.recipe.model_copy(update=blending)
        return replace(self._result, pixels=pixels, recipe=recipe, history=tuple(self._history))

    def patch(self, region: Region) -> Array:
        """The unblended outcome so far in one region of the picture, without a copy of the rest."""
        pixels = self._picture.pixels[region].copy()
        shared = tiling.overlap(region, self._extent)
        tiling.within(pixels, region, shared)[...] = tiling.within(self._latest(), self._extent, shared)
        return pixels

    def estimate(self) -> Iterator[Update]:
        """The first stage, which puts the estimate so far into the result's recipe if its blur is unknown."""
        recipe, nowhere = self._result.recipe, (slice(0, 0), slice(0, 0))
        if not isinstance(recipe.psf, Unknown):
            return
        from deblur_app.workflow.restore.stages.estimate import estimates

        for found in estimates(self._picture, recipe):
            self._record(recipe=recipe.replace(psf=found.blur), notes=found.notes)
            self.runners_up = found.runners_up
            with self._off_the_clock():
                yield Update(nowhere, self._source[nowhere].copy, None, found.progress, found.blur.kernel())

    def _settle(self) -> None:
        recipe = self._result.recipe
        recipe.psf.check_fits(self._source.shape)
        self._scene = scene = ScenePixels(self._picture, recipe)
        self._extent, self._source = scene.region, self._picture.pixels[scene.region]
        self._latest = self._source.view
        self._region = tiling.whole(self._source.shape)
        local = (
            scene.recipe.replace(working_scale=recipe.working_scale or 1) if self._penalty else scene.recipe
        )
        self._local = choices.settled(scene.picture, local)
        """The recipe for the part that is restored."""
        if recipe.mask_in_use:  # δ is that of the whole picture, or of its crop
            self._local = self._local.per_value(cropped(self._picture, recipe.crop).pixels.size)
        kept = {name: getattr(recipe, name) for name in ("psf", "crop", "sigma", "delta")}
        area = math.prod(self._source.shape[:2]) * (self._local.working_scale or 1) ** 2
        tiled = recipe.tiles and recipe.boundary == "open" and area > tiling.LARGEST_UNTILED
        self._record(recipe=self._local.replace(mask=recipe.mask_in_use, **kept), tiled=tiled, partial=tiled)
        self._record(notes=self._result.notes + scene.notes)

    def _leave_alone(self) -> Iterator[Update]:
        data = self._scene.picture.pixels if self._scene.is_needed() else self._source
        given = self._local.per_value(self._source.size).sigma
        self._record(sigma=sampled_noise(data) if given is None else given)
        yield from self._publish(Step(0, ITERATION, self._result.recipe.alpha0, 0, 0, 0), self._source.view)
        self._record(stop_reason="auto", tiled=False, partial=False)

    def _one_by_one(self, separate: list[Part]) -> Iterator[Update]:
        """The first part streams its iterates. The others come as tiles do."""
        output = self._source.copy()
        self._record(partial=True, notes=(*self._result.notes, separate[0].note))
        until = self._until
        for done, part in enumerate(separate):
            child = Restoration(part.picture, part.recipe, until=until, penalty=self._penalty)
            for update in child:
                cancellation.checkpoint()
                if update.step and not done:
                    self._region = part.covering(update.region, output.shape)
                    around, self.xi = self._source[self._region], child.xi
                    yield from self._publish(update.step, _then(update.pixels, part.merged, around))
                    until = child._until = self._until
            own = child.result()
            if not done:
                self._record(
                    kept=own.kept, tiled=own.tiled, sigma=own.sigma, effective_sigma=own.effective_sigma
                )
                reason = own.stop_reason
                if own.history[-1].stage != ITERATION:  # each part comes to its finish at an n of its own
                    until = None
            elif own.stop_reason == "diverged":
                self._record(
                    notes=(*self._result.notes, f"Part {done + 1} diverged, so an earlier iterate was kept.")
                )
            restored = self._scene.completed(
                part.merged(own.pixels, self._source), tiling.whole(output.shape)
            )
            output = part.merged(restored[part.index], output)
            self._latest = output.view
            self._record(notes=tuple(dict.fromkeys(self._result.notes + own.notes)))
            with self._off_the_clock():
                yield Update(self._extent, output.view, None, (done + 1) / len(separate))
        self._record(stop_reason=reason, partial=False)

    def _prepare(self) -> Solution:
        self._working = working = WorkingPicture(self._scene, self._source, self._local)
        model, tiled = working.model(), self._result.tiled
        memory.check(working.data, model.kernel, tiled=tiled, clean=bool(model.method.clean))
        self._record(sigma=model.noise / working.scale, effective_sigma=model.effective_noise / working.scale)
        self._pilot = (
            tiling.pilot(working.data, model.kernel.shape) if tiled else tiling.whole(working.data.shape)
        )
        """The region that is iterated on, at the working scale."""
        self._region = working.full_size(self._pilot)
        return solution_for(model, working.data, self._pilot)

    def _pixels(self, solution: Solution, x: Array) -> Callable[[], Array]:
        return _then(solution.pixels(x, self._source), self._working.enlarged, self._pilot)

    def _solver(self, solution: Solution) -> Solver:
        solution.penalty = self._penalty or solution.penalty
        solver = solution.solver()
        if self.suspension:
            solver.sequence = self.suspension.resumed(solution)
        elif self._resumable and math.prod(solution.equation.grid.size) <= tiling.LARGEST_UNTILED:
            solver.sequence = self.suspension = Suspension(solution, solver.sequence)
        return solver

    def _iterate(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        distance = None
        if self._bregman and self._reference is not None and self._working.scale == 1:
            with self._off_the_clock():
                distance = BregmanDistance(solution, self._reference[self._scene.placed(self._region)])
        for it in solver:
            self.xi = it.xi
            step = Step(it.n, ITERATION, it.alpha, it.rho, it.step, it.residual * solution.model.coding.unit)
            if it.n < len(self._history):  # the run that was resumed has published it
                self._keep(it.n, self._pixels(solution, it.x))
            else:
                with self._off_the_clock():
                    step = replace(step, bregman=distance.at(it) if distance else None)
                yield from self._publish(step, self._pixels(solution, it.x))
            if it.n == self._until:
                return
        self._record(notes=self._result.notes + solver.warnings())
        if solver.kept and solver.reason == "diverged":
            self._keep(solver.kept.n, self._pixels(solution, solver.kept.x))

    def _finish(self, solution: Solution, solver: Solver) -> Iterator[Update]:
        if not (last := solver.kept):
            return
        stages = solution.stages(solver.reason)
        solution = solution.fork() if stages and self.suspension else solution
        x, steps = last.x, solution.finish(last.x, last.xi, stages)
        while self._result.kept != self._until and (done := next(steps, None)):
            x = done[1]
            yield from self._publish(
                solution.measured(self._result.kept + 1, *done), self._pixels(solution, x)
            )
        if self._result.recipe.guard and solver.reason == "auto" and self._result.kept != self._until:
            yield from self._check(solution, x)

    def _check(self, solution: Solution, x: Array) -> Iterator[Update]:
        """Fade the result back to the input wherever the judge expects it to have done harm."""
        blur, masked = self._local.psf, self._result.recipe.mask is not None
        if min(solution.equation.grid.size) < guard.LEAST_SIDE or solution.model.kernel.size == 1:
            return
        assert isinstance(blur, KnownBlur)
        restored = self._restored(solution, x, self._pilot)
        judge = guard.Guard(restored, blur, self._working.data.shape, masked=masked)
        if judge.trusts:
            return
        shares = judge.shares(restored)
        if shares.min() < 1 or self._result.tiled:  # another tile may need it
            self._guard, x, last = judge, solution.faded(x, shares), self._history[-1]
            step = solution.measured(last.n + 1, FALLBACK, x, last.alpha, judge.kept)
            yield from self._publish(step, self._pixels(solution, x))

    def _report_fading(self) -> None:
        """Put the share that the guard kept, over all tiles, into the last step and the notes."""
        if self._guard and self._guard.changes:
            self._history[-1] = replace(self._history[-1], step=self._guard.kept)
            self._record(notes=(*self._result.notes, *_fading_notes(self._guard.kept, self._local)))

    def _restored(self, solution: Solution, x: Array, region: Region) -> guard.Restored:
        return guard.Restored(solution, x, self._working.source[region], *self._working.masks(region))

    def _tile(self, model: ObservationModel) -> Iterator[Update]:
        if not self._result.tiled:
            return
        source, working, steps = self._source, self._working, self._history[: self._result.kept + 1]
        tiles, output = tiling.tiles(working.data.shape, model.kernel.shape), source.copy()
        self._latest = lambda: output
        if self._guard:
            self._guard.changes.clear()  # the tiles cover the pilot again

        def full_size(tile: Tile) -> Tile:
            return Tile(working.full_size(tile.solved), working.full_size(tile.used))

        def solve(tile: Tile) -> Array:
            full = full_size(tile)
            if not self._scene.is_needed(full.used):
                return source[full.solved]
            solution = solution_for(model, working.data, tile.solved)
            x = solution.replay([step for step in steps if step.stage != FALLBACK], tile.wanted)
            if self._guard:
                x = solution.faded(x, self._guard.shares(self._restored(solution, x, tile.solved)))
            return self._scene.completed(
                working.enlarged(solution.pixels(x, source)(), tile.solved), full.solved
            )

        with closing(threads.in_order(solve, tiles)) as solved:
            for done, (tile, pixels) in enumerate(zip(map(full_size, tiles), solved, strict=True), 1):
                pasted = tile.paste(pixels, output)
                self._record(partial=done < len(tiles))
                with self._off_the_clock():
                    yield Update(self._scene.placed(tile.used), pasted.copy().view, None, done / len(tiles))

    def _restore_regions(self) -> None:
        for number, region in enumerate(self._asked.regions, 1):
            try:
                blur, result = restored_region(self._picture, self._asked.for_region(region))
            except DeblurError as error:
                raise DeblurError(f"Region {number}: {error}") from None
            self._regions.append((region.replace(psf=blur), result))

    def _publish(self, step: Step, pixels: Callable[[], Array]) -> Iterator[Update]:
        pixels, region = self._keep(step.n, pixels), self._scene.placed(self._region)
        with self._off_the_clock():
            if self._reference is not None:
                step = replace(step, psnr=metrics.psnr(pixels(), self._reference[region], self._peak))
            self._history.append(step)
            yield Update(region, pixels, step, None)

    def _keep(self, n: int, pixels: Callable[[], Array]) -> Callable[[], Array]:
        """Make these the result so far. Returns them with the pixels that are to stay put back."""
        completed = _then(pixels, self._scene.completed, self._region)
        self._record(kept=n)
        self._latest = partial(_pasted, self._source, self._region, completed)
        return completed

    def _record(self, **fields: Any) -> None:
        self._result = replace(self._result, **fields)

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        self._record(seconds=self._result.seconds + time.perf_counter() - self._clock_started)
        try:
            yield
        finally:
            self._clock_started = time.perf_counter()


def restored_region(picture: Picture, recipe: Recipe) -> tuple[Blur, RegionResult]:
    """Restore the part of `picture` that the mask of `recipe` marks. Returns the blur that was used too."""
    assert recipe.mask is not None
    restoration, box = Restoration(picture, recipe), surrounding_box(recipe.mask, picture.pixels.shape)
    for _ in restoration:
        cancellation.checkpoint()
    return restoration.result().recipe.psf, RegionResult(box, restoration.patch(box))


def _fading_notes(kept: float, recipe: Recipe) -> tuple[str, ...]:
    """What to tell the user when only the share `kept` of the change remains."""
    if kept > MOSTLY_KEPT:
        return ()
    done = f"only {kept:.0%} of its change was kept" if kept >= 0.005 else "the picture was left as it is"
    switch = "turn the check off (on the command line, --no-guard)."
    if getattr(recipe.psf, "findings", None):
        state = "is partly sharpened" if kept > HARDLY_KEPT else "could not be improved"
        return (
            f"The picture {state}. The blur does not fit everywhere, so {done}. To see all of it, {switch}",
        )
    suspect = "The blur" if recipe.sigma is None and recipe.delta is None else "The blur or the noise level"
    return (
        f"The restoration would have harmed the picture, so {done}. {suspect} is probably wrong. "
        f"Try another, or {switch}",
    )


def _then(
    pixels: Callable[[], Array], change: Callable[[Array, Any], Array], detail: Any
) -> Callable[[], Array]:
    return cache(lambda: change(pixels(), detail))


def _pasted(source: Array, region: Region, pixels: Callable[[], Array]) -> Array:
    if source[region].shape == source.shape:
        return pixels()
    whole = source.copy()
    whole[region] = pixels()
    return whole
