"""A camera that turns about its axis as it shakes (after Gupta et al., 2010; Whyte et al., 2010)."""

import itertools
import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.local_kernel import LocalKernel
from deblur_app.engine.psf.kernels import check_size
from deblur_app.engine.psf.models.varying import VaryingPsf
from deblur_app.engine.runtime.arrays import Array

_CELL_CHANGE = 1.0
"""The picture is cut into cells with one kernel each.

From one cell to the next, a pose's spot moves by about this many pixels, or this many times its own width if
that is more.
"""
_LEAST_CELL, _CELLS_PER_KERNEL = 72, 2.0
"""The least side of a cell: in pixels, and as a multiple of the kernel's side."""
_FADE = 0.5
"""The share of a cell over which one kernel gives way to the next."""


class CameraShake(VaryingPsf):
    """A shake with roll, as a weighted sum of camera poses.

    Each pose is (down, across, roll, weight): it shifts the picture, and turns it about the middle of `box`.
    """

    label = "Shake with roll"
    kind: Literal["camera"] = "camera"
    poses: tuple[tuple[float, float, float, float], ...] = Field(
        repr=False, min_length=1, max_length=20_000, description="In pixels, pixels, radians and any unit."
    )
    softness: float = Field(default=0.45, ge=0.3, le=100, description="The σ of each pose's spot, in pixels.")

    def kernel(self) -> Array:
        top, left, height, width = self.box
        return self.kernel_at(top + (height - 1) / 2, left + (width - 1) / 2, self._reach(self._corners()))

    def kernel_at(self, row: float, column: float, reach: tuple[int, int] | None = None) -> Array:
        """Return the kernel at a pixel of the picture.

        It has 2 · `reach` + 1 rows and columns, or by default just enough to hold the blur.
        """
        reach = reach or self._reach([(row, column)])
        down, across = (
            spots(*line, self.softness) for line in zip(self._shifts(row, column), reach, strict=True)
        )
        kernel = np.einsum("in,jn->ij", down * np.array(self.poses)[:, 3], across)
        return kernel / kernel.sum()

    def local_kernels(self, grid: Grid) -> list[LocalKernel]:
        poses, widest = np.array(self.poses), self._reach(self._corners())
        roll = math.sqrt(np.cov(poses[:, 2], aweights=poses[:, 3], bias=True))
        cell = _CELL_CHANGE * max(1, 2 * self.softness) / max(roll, 1e-6)
        cell = max(cell, _LEAST_CELL, _CELLS_PER_KERNEL * (2 * max(widest) + 1))
        down, across = (_cells(grid.positions(a) - self.box[a], self.box[2 + a], cell) for a in (0, 1))
        kernels = []
        for (row, rows, first), (column, columns, second) in itertools.product(down, across):
            place = self.box[0] + row, self.box[1] + column
            kernels.append(LocalKernel(self.kernel_at(*place), (rows, columns), np.outer(first, second)))
        return kernels

    def chart(self) -> Array:
        """Draw the kernels at a few places side by side, as one image in [0, 1]."""
        top, left, height, width = self.box
        reach, cell = max(self._reach(self._corners())) + 1, max(height, width) / 6
        rows, columns = (
            (np.arange(count := max(1, round(n / cell))) + 0.5) * n / count for n in (height, width)
        )
        kernels = [[self.kernel_at(top + r, left + c, (reach, reach)) for c in columns] for r in rows]
        return np.block([[kernel / kernel.max() for kernel in line] for line in kernels]) ** 0.6

    def _shifts(self, row: float, column: float) -> Array:
        top, left, height, width = self.box
        return pose_shifts(
            np.array(self.poses), row - top - (height - 1) / 2, column - left - (width - 1) / 2
        )

    def _corners(self) -> list[tuple[float, float]]:
        top, left, height, width = self.box
        return list(itertools.product((top, top + height), (left, left + width)))

    def _reach(self, places: list[tuple[float, float]]) -> tuple[int, int]:
        furthest = np.max([np.abs(self._shifts(*place)).max(axis=1) for place in places], axis=0)
        check_size(*(2 * (furthest + 2.5 * self.softness) + 5))
        rows, columns = (math.ceil(n + 2.5 * self.softness) for n in furthest)
        return rows, columns

    @model_validator(mode="after")
    def _has_weight(self) -> Self:
        weights = [pose[3] for pose in self.poses]
        if min(weights) < 0 or not 1e-9 < sum(weights) < 1e30:
            raise ValueError("poses need weights that are not negative, and add up to more than zero.")
        self._reach(self._corners())
        return self

    def __str__(self) -> str:
        return f"shake with {math.degrees(np.ptp(np.array(self.poses)[:, 2])):.1f}° of roll"


def pose_shifts(poses: Array, row: float, column: float) -> Array:
    """Return how far each pose moves a point, in pixels down and across (2 × N).

    Each row of `poses` begins with down, across and a small roll in radians. The point lies `row` and
    `column` pixels from the centre of the roll.
    """
    return np.stack([poses[:, 0] - poses[:, 2] * column, poses[:, 1] + poses[:, 2] * row])


def spots(shifts: Array, reach: int, softness: float) -> Array:
    """Sample a Gaussian with σ = `softness` pixels and sum 1 round each of `shifts` (… × N).

    The samples lie at −`reach` … `reach`, so the result has the shape … × (2 · `reach` + 1) × N.
    """
    offsets = (np.arange(-reach, reach + 1, dtype=shifts.dtype)[:, None] - shifts[..., None, :]) / softness
    profiles = np.exp(-np.minimum(offsets**2, 60) / 2)
    return profiles / profiles.sum(axis=-2, keepdims=True)


def _cells(positions: Array, extent: int, cell: float) -> list[tuple[float, slice, Array]]:
    """The centre, span and share of each cell that holds some of the `positions` along one axis.

    The cells divide the whole `extent`, so that every tile of a picture has the same ones.
    """
    count = max(1, round(extent / cell))
    position = np.clip(positions * count / extent, 0.5, count - 0.5)
    cells = []
    for index in range(count):
        share = np.clip(0.5 + (0.5 - np.abs(position - index - 0.5)) / _FADE, 0, 1).astype(np.float32)
        if (used := np.flatnonzero(share)).size:
            span = slice(int(used[0]), int(used[-1]) + 1)
            cells.append(((index + 0.5) * extent / count - 0.5, span, share[span]))
    return cells
