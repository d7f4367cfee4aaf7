"""Samples as tensors."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from benchmarks.scenes import Generator
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import wrapped
from training.cleaning.samples import SIDE, Sample

_MARGIN = 32
"""Of the grid on which the filters act."""


def batch(samples: Sequence[Sample], side: int, rng: Generator) -> list[Tensor]:
    """The planes, conditions, filters and changes of a random crop of each, and each one's whole error."""
    parts = zip(*(_crop(sample, side, rng) for sample in samples), strict=True)
    return [torch.from_numpy(np.stack(part)).float() for part in parts]


def _crop(sample: Sample, side: int, rng: Generator) -> tuple[Array, ...]:
    (top, left), (down, across, turn, swap) = rng.integers(SIDE - side + 1, size=2), rng.choice([1, -1], 4)

    def turned(planes: Array) -> Array:
        return (planes if turn > 0 else planes.transpose(0, 2, 1))[:, ::down, ::across]

    planes, change = (
        turned(part[:, top : top + side, left : left + side]).copy()
        for part in (sample.planes, sample.change)
    )
    if swap < 0:  # red for blue
        planes[1:12:3], change[1] = -planes[1:12:3], -change[1]
    filters = np.stack(
        [fft.rfft2(wrapped(taps, (side + _MARGIN,) * 2)).real for taps in turned(sample.filters)]
    )
    return planes, sample.conditions, filters, change, np.square(sample.change, dtype=np.float32).mean()
