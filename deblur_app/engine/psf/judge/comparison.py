"""One channel before and after a restoration, at the scale at which the judge looks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.photo.solution import Solution
from deblur_app.engine.psf import shapes
from deblur_app.engine.runtime.arrays import Array

AREA = 300_000
"""The most pixels that a trial restoration, or the evidence for a kernel, takes in."""
_SPANS = 16, 36
"""A picture is reduced until its blur spans between these numbers of pixels, unless it spans fewer."""
_LEAST_SIDE = 64


@dataclass(frozen=True, eq=False)
class Comparison:
    """Finite planes of one shape, in the file's own coding, from black at 0 to white at 1."""

    after: Array
    """The restoration. It is not clipped."""
    reblurred: Array
    """The restoration, blurred again."""
    otherwise: Array
    """The same, had the blur acted in the other coding."""
    restored: Array
    """From 0 to 1: how far each pixel took part."""

    @classmethod
    def of(cls, solution: Solution, x: Array, channel: int) -> "Comparison":
        """For one `channel` of a `solution`'s iterate `x`, over its observed region."""
        model, grid, operator = solution.model, solution.equation.grid, solution.equation.operator
        after = _coded(solution, x, channel)
        in_values, in_light = operator.forward(after), linear_to_srgb(operator.forward(srgb_to_linear(after)))
        pair = (in_light, in_values) if model.coding.linearize else (in_values, in_light)
        planes = after, *(one.clip(0, 1) for one in pair), solution.equation.terms[channel].weight > 0
        return cls(*(grid.cropped(plane).astype(np.float32) for plane in planes))

    def within(self, before: Array, share: Array) -> "Comparison":
        """With only a `share` of the change from `before` in each pixel, as under a mask."""
        after = before + share * (self.after - before)
        return Comparison(after, self.reblurred, self.otherwise, self.restored * (share > 0))

    def mapped(self, change: Callable[[Array], Array]) -> "Comparison":
        """With every plane cut or reduced by `change`."""
        return Comparison(*map(change, (self.after, self.reblurred, self.otherwise, self.restored)))


def normalised(plane: Array, black: float, white: float) -> tuple[Array, Array]:
    """An input `plane` in [0, 1] with what is not finite patched over, and the mask of that."""
    with np.errstate(over="ignore", invalid="ignore"):
        planes, missing, _ = defects.Defects().find(
            ((plane - black) / (white - black)).astype(np.float32)[None]
        )
    return planes[0].clip(0, 1), missing[0]


def _coded(solution: Solution, planes: Array, channel: int) -> Array:
    """One `channel` of a `solution`'s working `planes`, from black at 0 to white at 1."""
    one, (black, white) = slice(channel, channel + 1), solution.model.levels
    values = solution.model.coding.of(one).coded(planes[one], np.float32 if white == 1 else np.float64)[0]
    return ((values - black) / (white - black)).clip(-1, 8).astype(np.float32)


def telling_channel(pixels: Array) -> int:
    """The channel of `pixels` to judge by: the middle one, unless another has far more contrast."""
    step = 1 + max(pixels.shape[:2]) // 256
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(np.atleast_3d(pixels)[::step, ::step].astype(float), axis=1))
    contrasts = steps.sum(axis=(0, 1), where=np.isfinite(steps))
    middle = len(contrasts) // 2
    return middle if 2 * contrasts[middle] >= contrasts.max() else int(contrasts.argmax())


def judging_scale(shape: tuple[int, ...], kernel: Array) -> float:
    """The scale, at most 1, at which to judge the restoration of a picture of `shape` blurred by `kernel`."""
    span = shapes.core_span(kernel)
    scale = np.clip(math.sqrt(AREA / (shape[0] * shape[1])), _SPANS[0] / span, _SPANS[1] / span)
    scale = float(max(scale, _LEAST_SIDE / min(shape[:2])))
    return scale if scale < 0.9 else 1.0
