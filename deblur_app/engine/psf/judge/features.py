"""What the judge's network is told: measurements on each block of a picture, and facts about the whole.

Training builds its samples with the same code, so to change a measurement is to train again.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.focus import CELL, Focus
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.estimators.steps import learned
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.scene import NEARLY_WHITE
from deblur_app.engine.psf.judge.comparison import Comparison
from deblur_app.engine.psf.models import CameraShake, DefocusMap, FreeForm
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, norm

BLOCK = 24
"""The side of a block, in pixels at the judging scale."""
_QUIET = (0.2 / 255) ** 2
"""Added to every mean square before its logarithm is taken."""
_OF_THE_SEARCH = 4
"""So many of the first facts come from the search."""
_ALSO_NEARBY = 6
"""So many of the first measurements are also given as means over the neighbouring blocks."""
_LEAST_SCALE = 0.5
"""Training has few pictures that are reduced further, so the network is told no smaller scale."""
_WINDOW = 416
"""The evidence for a kernel is read in the most detailed box with the area of a square of this side."""


def block_means(plane: Array, side: int = BLOCK) -> Array:
    """The mean of each block. Blocks that the edge cuts short are filled by mirroring."""
    return _blocks(plane, side).mean(axis=1).mean(axis=2)


def _blocks(plane: Array, side: int = BLOCK) -> Array:
    if any(n % side for n in plane.shape):
        plane = np.pad(plane, [(0, -n % side) for n in plane.shape], "symmetric")
    return plane.reshape(len(plane) // side, side, -1, side)


def _level(plane: Array) -> Array:
    """The logarithm of each block's root mean square."""
    return np.log(block_means(np.square(plane)) + _QUIET) / 2


class _Detail:
    """Measurements of one plane in [0, 1]."""

    def __init__(self, plane: Array) -> None:
        smooth = ndimage.uniform_filter(plane, 3)
        smoother = ndimage.uniform_filter(smooth, 5)
        self.base = ndimage.uniform_filter(smoother, 11)
        self.bands = [plane - smooth, smooth - smoother, smoother - self.base]
        self.levels = np.stack([_level(band) for band in self.bands])
        down, across = np.gradient(smooth)
        self.tensor = [block_means(one) for one in (down * down, across * across, down * across)]
        squares = down * down + across * across
        self.slope = np.log(self.tensor[0] + self.tensor[1] + _QUIET) / 2
        self.flatness = block_means(np.log(squares + np.float32(_QUIET))) / 2
        """The mean log gradient. Ripples in a flat area raise it, and a steeper edge lowers it."""
        self.spread = np.ptp(_blocks(plane), axis=(1, 3)) + 0.02
        fine = np.abs(self.bands[0])
        focus = Focus(plane)
        cells = [focus.sharp, focus.motion, np.log1p(focus.radii(0.5) * focus.scale)]
        if focus.scale != 1:
            cells = [focus.enlarged(one, plane[::CELL, ::CELL].shape) for one in cells]
        self.crispness = [
            self.flatness - self.slope,
            np.log(block_means(fine) + _QUIET**0.5) - self.levels[0],
            np.sqrt(_blocks(squares).max(axis=1).max(axis=2)) / self.spread,
            _blocks(fine).max(axis=1).max(axis=2) / self.spread,
            self.levels[0] - self.levels[1],
            self.levels[1] - self.levels[2],
        ]
        """How crisp and how sparse the edges are."""
        self.sharp, self.moving, self.radius = (block_means(one, BLOCK // CELL) for one in cells)
        """What the focus network makes of each block."""

    def along(self, angle: float) -> Array:
        """From −1 to 1: how much more the plane changes along `angle`, in degrees, than across it."""
        (down, across, both), turn = self.tensor, math.radians(2 * angle)
        return ((across - down) * math.cos(turn) - 2 * both * math.sin(turn)) / (down + across + _QUIET)


@dataclass(frozen=True, eq=False)
class Features:
    """The network's input."""

    blocks: Array
    """Rows × columns × measurements."""
    weights: Array
    """The mean squared change of each block."""
    facts: Array


class Original:
    """The input `plane` (finite, in [0, 1]) at the judging `scale`, and the features of its restorations.

    `missing` marks what no restoration changes.
    """

    def __init__(self, plane: Array, missing: Array, scale: float, *, lossy: bool) -> None:
        self.plane, self._missing, self.scale, self._lossy = plane, missing, scale, lossy
        self._detail, burnt = _Detail(plane), plane >= NEARLY_WHITE
        self._noise = math.log(pixel_noise(np.where(missing | burnt, np.nan, plane)) ** 2 + _QUIET) / 2
        rows, columns = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in self._detail.slope.shape)
        self._places = np.stack(
            [
                block_means(plane),
                np.sqrt(block_means(burnt)),
                np.minimum(np.minimum.outer(rows, columns), 3),
                np.minimum.outer(rows / len(rows), columns / len(columns)),
            ]
        )

    @cached_property
    def _evidence(self) -> tuple[Spectrum, float, Gradients]:
        """Of the most detailed part: its spectrum, the misfit of no blur to that, and its gradients."""
        box = regions.most_detailed(self.plane, self._missing, _WINDOW)
        plane, missing = regions.cut(self.plane, box), regions.cut(self._missing, box)
        spectrum, layers = (
            Spectrum(plane, 192, missing),
            [plane, srgb_to_linear(plane), plane >= NEARLY_WHITE, missing],
        )
        return spectrum, spectrum.misfit(shapes.identity()), Gradients(np.stack(layers, dtype=np.float32))

    def facts(self, candidate: Candidate, best_merit: float | None) -> Array:
        """What holds for the whole picture: the kind of blur, and the evidence for its kernel.

        `best_merit` is the greatest among the rival candidates.
        """
        blur, kernel = candidate.blur, self._kernel(candidate)
        long, short, _ = shapes.moments(kernel)
        spectrum, unblurred, gradients = self._evidence
        support = float(np.nan_to_num(unblurred - spectrum.misfit(kernel), neginf=0))
        better, judgement = learned.step(gradients, kernel)
        sign, merit = 2 * candidate.linear - 1, candidate.merit
        known = merit is not None and best_merit is not None
        numbers = [
            math.asinh((merit or 0) / 0.1) * known,
            math.asinh(((best_merit or 0) - (merit or 0)) / 0.02) * known,
            known,
            candidate.recoded,
            math.log(max(self.scale, _LEAST_SCALE)),
            self._noise,
            *np.log([long + 0.3, short + 0.3, shapes.thickness(kernel), norm(kernel)]),
            shapes.likeness(kernel, shapes.identity()),
            math.log(1.002 - min(shapes.likeness(kernel, kernel[::-1, ::-1]), 1)),
            math.log(1.002 - min(shapes.likeness(kernel, better), 1)),
            math.log((shapes.moments(better)[0] + 0.3) / (long + 0.3)),
            math.asinh(support / 0.02),
            math.tanh(support / 0.3),
            math.asinh(judgement.gain),
            math.asinh(judgement.attainable),
            math.asinh(judgement.attainable - judgement.gain),
            sign * math.tanh(judgement.linear / 5),
            sign * (2 * self._lossy - 1),
        ]
        kinds = [isinstance(blur, kind) for kind in (FreeForm, CameraShake, DefocusMap)]
        flags = [candidate.linear, candidate.mask is not None, self._lossy]
        return np.array([*numbers, *kinds, *flags], np.float32)

    def features(
        self, candidate: Candidate, result: Comparison, facts: Array, *, finished: bool = False
    ) -> Features:
        """For the `result` of restoring the plane with `candidate`: a trial, or else a `finished` result.

        A finished result is judged without what only the search knew, since a recipe does not store that.
        """
        facts = np.r_[facts[:_OF_THE_SEARCH] * (not finished), facts[_OF_THE_SEARCH:], finished].astype(
            np.float32
        )
        clipped = result.after.clip(0, 1)
        before, after, change = self._detail, _Detail(clipped), clipped - self.plane
        cancellation.checkpoint()
        residual = (self.plane - result.reblurred) * result.restored
        smooth = ndimage.uniform_filter(residual, 3)
        smoother = ndimage.uniform_filter(smooth, 5)
        # A blur in the other coding would leave this pattern in the residual.
        pattern = (result.otherwise - result.reblurred) * result.restored
        pattern = ndimage.uniform_filter(pattern - ndimage.uniform_filter(pattern, 9), 3)
        changed, misfit, patterned = _level(change), _level(smooth), _level(pattern)
        long, short, angle = shapes.moments(self._kernel(candidate))
        elongation = (long - short) / (long + short + 0.5)
        agreement = [
            block_means(old * new) / np.exp(a + b)
            for old, new, a, b in zip(before.bands, after.bands, before.levels, after.levels, strict=True)
        ]
        planes = [
            changed - before.slope,
            after.flatness - before.flatness,
            misfit - self._noise,
            before.slope - self._noise,
            before.sharp,
            before.moving,
            changed,
            before.slope,
            before.levels[0] - self._noise,
            _level(after.base - before.base) - changed,
            *(after.levels - before.levels),
            *agreement,
            after.slope - before.slope,
            np.log(after.spread / ndimage.maximum_filter(before.spread, 3)),
            np.log(after.spread / before.spread),
            _level(residual) - before.levels[0],
            misfit - before.levels[1],
            misfit - changed,
            _level(smoother) - misfit,
            patterned - misfit,
            block_means(smooth * pattern) / np.exp(misfit + patterned),
            np.sqrt(block_means((result.after < 0.004) & (self.plane > 0.04))),
            _level(result.after - clipped),
            block_means(result.restored),
            np.hypot(before.along(0), before.along(45)),
            elongation * before.along(angle),
            elongation * after.along(angle),
            *before.crispness,
            before.radius,
            *after.crispness,
            *(after.sharp, after.moving, after.radius),
            *self._places,
        ]
        own = np.stack(planes, axis=-1, dtype=np.float32)
        nearby = ndimage.uniform_filter(own[..., :_ALSO_NEARBY], (3, 3, 0))
        return Features(np.dstack([own, nearby]), np.exp(2 * changed), facts)

    def _kernel(self, candidate: Candidate) -> Array:
        kernel = candidate.blur.kernel().clip(0)
        kernel = kernel if self.scale == 1 else shapes.zoomed(kernel, self.scale)
        return shapes.trimmed(shapes.cleaned(kernel, 1e-3, 0))
