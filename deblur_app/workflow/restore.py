"""Restoring a picture by a recipe, as a stream of updates that the caller may pause or abandon."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from deblur_app.engine import metrics, threads, tiling
from deblur_app.engine.arrays import Array
from deblur_app.engine.plan import Plan, plan
from deblur_app.engine.solution import Solution, Step, replay
from deblur_app.engine.tiling import Region, Tile
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow import memory
from deblur_app.workflow.blurs import Unknown
from deblur_app.workflow.recipe import Recipe
from deblur_app.workflow.result import Result

_LARGE_PIXELS = 500_000
_LARGE_STRIDES = 2
"""On a large image, these save a third of the time for less than 0.1 dB."""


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
    """

    def __init__(
        self, picture: Picture, recipe: Recipe, reference: Array | None = None, *, until: int | None = None
    ) -> None:
        if reference is not None:
            check_reference(reference, picture.pixels)
        self._picture, self._reference, self._until = picture, reference, until
        self._peak = 1.0 if reference is None else peak(reference)
        self.recipe = recipe
        """An unknown blur in it is replaced by the estimate."""
        self._notes: tuple[str, ...] = ()
        self.sigma = 0.0
        """The noise level, once the first update has come."""
        height, width = picture.pixels.shape[:2]
        self._whole: Region = (slice(0, height), slice(0, width))
        self.tiled = recipe.tiles and recipe.boundary == "open" and height * width > tiling.LARGEST_UNTILED
        self._history: list[Step] = []
        self._latest: Callable[[], Array] = lambda: picture.pixels
        self._kept, self._reason, self._seconds = 0, "stopped", 0.0

    def __iter__(self) -> Generator[Update, None, None]:
        with closing(self._updates()) as updates:
            while True:
                started = time.perf_counter()
                try:
                    update = next(updates, None)
                except MemoryError:
                    raise DeblurError("Memory ran out. Close other programs, or crop the image.") from None
                finally:
                    self._seconds += time.perf_counter() - started
                if update is None:
                    return
                yield self._recorded(update)

    def run(self) -> Result:
        """Run to the end."""
        for _ in self:
            pass
        return self.result()

    def result(self) -> Result:
        """The outcome so far. Before the end its stop reason is "stopped"."""
        pixels, history = self._latest(), tuple(self._history)
        result = Result(pixels, self.recipe, history, self._kept, self._reason, self._seconds, self.sigma)
        return scored(replace(result, tiled=self.tiled, notes=self._notes), self._reference)

    def _updates(self) -> Generator[Update, None, None]:
        if isinstance(self.recipe.psf, Unknown):
            yield from self._estimate(self.recipe.psf)
        source, kernel = self._picture.pixels, self.recipe.psf.kernel()
        memory.check(source, kernel, tiled=self.tiled)
        settled = plan(source, kernel, as_run(self.recipe, source), lossy=self._picture.lossy)
        self.sigma = settled.noise
        region = tiling.pilot(source, kernel.shape) if self.tiled else self._whole
        solution = Solution(settled, settled.canvas(source[region]))
        for step, planes in solution:
            pixels = cache(partial(settled.pixels, planes, source))
            self._kept, self._latest = step.n, partial(_pasted, source, region, pixels)
            yield Update(region, pixels, step, None)
            if step.n == self._until:
                break
        assert solution.kept is not None
        self._kept, planes = solution.kept
        self._latest = partial(_pasted, source, region, partial(settled.pixels, planes, source))
        if self.tiled:
            yield from self._tiles(settled, self._history[: self._kept + 1])
        self._reason = solution.reason

    def _estimate(self, request: Unknown) -> Iterator[Update]:
        from deblur_app.workflow.estimate import Estimation

        estimation, nowhere = Estimation(self._picture, request), (slice(0, 0), slice(0, 0))
        for update in estimation:
            yield Update(nowhere, self._picture.pixels[nowhere].copy, None, update.progress, update.kernel)
        estimate = estimation.result()
        allowance = self.recipe.changes().get("psf_error", estimate.psf_error)
        self.recipe, self._notes = self.recipe.replace(psf=estimate.blur, psf_error=allowance), estimate.notes

    def _tiles(self, settled: Plan, steps: list[Step]) -> Iterator[Update]:
        source = self._picture.pixels
        tiles, output = tiling.tiles(source.shape, settled.kernel.shape), source.copy()
        self._latest = lambda: output

        def solve(tile: Tile) -> Array:
            return settled.pixels(replay(settled, settled.canvas(source[tile.solved]), steps), source)

        with closing(threads.in_order(solve, tiles)) as solved:
            for done, (tile, pixels) in enumerate(zip(tiles, solved, strict=True), 1):
                yield Update(tile.used, tile.paste(pixels, output).copy().view, None, done / len(tiles))

    def _recorded(self, update: Update) -> Update:
        if update.step is None:
            return update
        step = update.step
        if self._reference is not None:
            step = replace(
                step, psnr=metrics.psnr(update.pixels(), self._reference[update.region], self._peak)
            )
        self._history.append(step)
        return replace(update, step=step)


def as_run(recipe: Recipe, pixels: Array) -> Recipe:
    """`recipe` with the strides that it takes on `pixels`."""
    return recipe.hurried(_LARGE_STRIDES) if math.prod(pixels.shape[:2]) > _LARGE_PIXELS else recipe


def _pasted(source: Array, region: Region, pixels: Callable[[], Array]) -> Array:
    if source[region].shape == source.shape:
        return pixels()
    whole = source.copy()
    whole[region] = pixels()
    return whole


def check_reference(reference: Array, pixels: Array) -> None:
    """Refuse a sharp original that cannot be compared with `pixels`."""
    if reference.shape != pixels.shape:
        raise DeblurError(
            f"The reference is {_size(reference)} but the image is {_size(pixels)}. They must match."
        )


def peak(reference: Array) -> float:
    """PSNR's peak: 1, unless the reference's values show other units, and then their maximum."""
    highest = float(reference.max(initial=0, where=np.isfinite(reference)))
    return highest if highest > 2 else 1.0


def scored(result: Result, reference: Array | None) -> Result:
    """`result` with its PSNR and SSIM against `reference`, or without them."""
    if reference is None:
        return replace(result, psnr=None, ssim=None)
    pair = result.pixels, reference, peak(reference)
    return replace(result, psnr=metrics.psnr(*pair), ssim=metrics.ssim(*pair))


def _size(pixels: Array) -> str:
    channels = np.atleast_3d(pixels).shape[2]
    return f"{pixels.shape[1]} × {pixels.shape[0]} with {channels} channel{'s' * (channels != 1)}"
