"""Depth of field: a blur circle whose radius varies across the picture."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.local_kernel import LocalKernel
from deblur_app.engine.psf.kernels import check_size
from deblur_app.engine.psf.models.disk import Disk
from deblur_app.engine.psf.models.varying import VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap

_SHARP = 0.7, 1.1
"""Up to the first radius a pixel stays as it is, and from the second on it is restored in full."""
_HELD_BACK = 0.3
"""Under an estimated map, at least this share of each input pixel is kept.

A wrong radius harms more than a right one helps.
"""
_RATIO = 1.6
"""The ratio between the radii of successive kernels."""
_SPREAD = np.array([0.75, 0.87, 1.0, 1.13, 1.25])
"""Each kernel is the mean of disks of these relative radii. It has no exact nulls, which would ring."""


class DefocusMap(VaryingPsf):
    """A defocus whose radius at each place is `unit` · `radii` pixels."""

    label = "Depth of field"
    kind: Literal["depth"] = "depth"
    radii: Bitmap = Field(repr=False, description="Stretched over `box`.")
    unit: float = Field(gt=0, le=100, description="The radius in pixels that a value of 1 stands for.")

    def kernel(self) -> Array:
        kernel = _soft_disk(self.typical_radius())
        return np.pad(kernel, max(len(_soft_disk(self._levels()[-1])) - len(kernel), 0) // 2)

    def typical_radius(self) -> float:
        """Return the median radius, in pixels, of the parts that are out of focus."""
        radii = self.radii.array() * self.unit
        return float(np.median(radii[radii > _SHARP[0]])) if radii.max() > _SHARP[0] else 0.5

    def local_kernels(self, grid: Grid) -> list[LocalKernel]:
        levels, kernels = self._levels(), []
        place = np.interp(self._radii_on(grid), levels, np.arange(len(levels))).astype(np.float32)
        for index, radius in enumerate(levels):
            distance = np.abs(place - index)
            share = np.clip(1.5 - 2 * distance, 0, 1)
            rows, columns = (np.flatnonzero(share.any(axis=axis)) for axis in (1, 0))
            if rows.size:
                box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
                kernels.append(LocalKernel(_soft_disk(radius), box, share[box].copy(), distance > 1.5))
        return kernels

    def chart(self) -> Array:
        radii = self.radii.array()
        return radii / max(int(radii.max()), 1)

    def sharp_share(self) -> Array:
        share = self._radii_on(Grid.around(self.size, (1, 1), periodic=True))
        share -= _SHARP[1]
        share /= _SHARP[0] - _SHARP[1]
        return np.clip(share, _HELD_BACK if self.findings else 0, 1, out=share)

    def _levels(self) -> list[float]:
        """The radii of the kernels."""
        radii = self.radii.array()
        most = max(int(radii.max()) * self.unit, _SHARP[1])
        least = max(int(radii.min()) * self.unit, _SHARP[1], most / 8)
        return np.geomspace(least, most, 1 + round(np.log(most / least) / np.log(_RATIO))).tolist()

    def _radii_on(self, grid: Grid) -> Array:
        values = self.radii.array() * np.float32(self.unit)
        for axis in (1, 0):
            count = values.shape[axis]
            at = np.clip(
                (grid.positions(axis) - self.box[axis]) * count / self.box[2 + axis] - 0.5, 0, count - 1
            )
            before, after = (values.take(index(at).astype(int), axis) for index in (np.floor, np.ceil))
            after -= before
            after *= np.expand_dims(at % 1, 1 - axis).astype(np.float32)
            values = np.add(before, after, out=before)
        return values

    @model_validator(mode="after")
    def _is_not_absurd(self) -> Self:
        check_size(*[2 * _SPREAD[-1] * self._levels()[-1] + 1] * 2)
        return self

    def __str__(self) -> str:
        return f"depth of field, radius up to {self._levels()[-1]:.1f}"


def _soft_disk(radius: float) -> Array:
    disks = [Disk(radius=radius * share).kernel() for share in _SPREAD]
    return np.mean([np.pad(disk, (len(disks[-1]) - len(disk)) // 2) for disk in disks], axis=0)
