"""A z-stack as three flat views: its sections through one voxel, or its maximum projections."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.session.display.layers import Layer

Voxel = tuple[int, int, int]
"""A plane, a row and a column."""
_BAND = 64


@dataclass(frozen=True, eq=False)
class Views:
    """The views `xy` (H × W), `xz` (Z × W) and `yz` (H × Z), which share their rows and columns."""

    xy: Array
    xz: Array
    yz: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.xy, self.xz, self.yz))


def sections(stack: Layer, voxel: Voxel) -> Views:
    """Return the three sections of `stack` (H × W × Z) through `voxel`."""
    (z, y, x), (height, width, _) = voxel, stack.base.shape
    xy = stack.base[..., z].copy()
    for patch in stack.patches:
        xy[patch.region] = patch.pixels()[..., z]
    across, down = (slice(y, y + 1), slice(0, width)), (slice(0, height), slice(x, x + 1))
    return Views(xy, stack.read(across)[0].T, stack.read(down)[:, 0])


def projections(stack: Layer, *, signed: bool = False) -> Views:
    """Return the greatest value of `stack` along each axis or, if it is `signed`, the one furthest from 0."""

    def extreme(values: Array, axis: int) -> Array:
        high: Array = np.fmax.reduce(values, axis)
        low: Array = np.fmin.reduce(values, axis) if signed else high
        return np.where(-low > high, low, high) if signed else high

    (height, width, _), bands = stack.base.shape, []
    for top in cancellation.checked(range(0, height, _BAND)):
        band = stack.read((slice(top, min(top + _BAND, height)), slice(0, width)))
        bands.append([extreme(band, axis) for axis in (2, 0, 1)])
    xy, xz, yz = zip(*bands, strict=True)
    return Views(np.concatenate(xy), extreme(np.stack(xz), 0).T, np.concatenate(yz))


def value_range(stack: Layer) -> tuple[float, float]:
    """Return the values between which nearly all of `stack` lies. A few bright points count in full."""
    height, width, depth = stack.base.shape
    stride = max(int((height * width * depth / 400_000) ** 0.5), 1)
    sample = stack.read((slice(0, height), slice(0, width)), stride)
    tops, sample = np.fmax.reduce(sample, 2), sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, 1.0
    low, high = float(np.percentile(sample, 0.1)), float(np.nanpercentile(tops, 99))
    return low, high if high > low else low + (abs(low) or 1.0)
