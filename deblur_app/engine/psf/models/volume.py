"""PSFs with three axes, which restore a z-stack as one volume."""

import base64
import math
import zlib
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from deblur_app.engine.operators.grid import resampled
from deblur_app.engine.psf.kernels import MAX_SIZE
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.errors import DeblurError

_Side = Annotated[float, Field(ge=1e-4, le=1e4)]
Voxel = tuple[_Side, _Side, _Side]
MOST_VOXELS = 2**25
NEEDS_A_STACK = "A PSF with three axes needs a z-stack, but this is a single image. Give a PSF of one plane."
_SAME_SIZE = 0.01
"""Voxels whose sides differ by less than this share are taken to be equal."""


def check_volume_size(shape: tuple[float, ...]) -> None:
    """Refuse an absurd PSF before any memory is spent on it."""
    if math.prod(shape) > MOST_VOXELS or max(shape) > MAX_SIZE:
        raise DeblurError(
            f"The PSF would be {' × '.join(f'{n:.6g}' for n in shape[::-1])} voxels; the limit is "
            f"{MOST_VOXELS:,} in all and {MAX_SIZE} on a side. Use a smaller PSF, and check the voxel size."
        )


class VolumePsf(KnownBlur):
    """A PSF along z, y and x. `for_stack` fits it to a stack, and `kernel()` is only its plane of focus."""

    voxel: Voxel | None = Field(
        default=None,
        title="Voxel size",
        description="The stack's voxel along z, y and x, in micrometres. From its file if unset.",
    )

    def volume(self) -> Array:
        """Return the PSF on the stack's voxels, with sum 1 and its centre at index ⌊n/2⌋ on each axis."""
        raise NotImplementedError

    def for_stack(self, stack: Array, acquisition: Acquisition) -> tuple["VolumePsf", list[str]]:
        """Return the PSF with all that it leaves open taken from a `stack` (Z × H × W), and notes on that."""
        return self.replace(voxel=self.voxel or acquisition.voxel), []

    def kernel(self) -> Array:
        volume = self.volume()
        plane = volume[len(volume) // 2]
        return plane / plane.sum() if plane.sum() > 0 else volume.sum(axis=0)

    def check_fits(self, shape: tuple[int, ...]) -> None:
        """It fits any stack, because what cannot reach across that is cut off."""
        if len(shape) < 3:
            raise DeblurError(NEEDS_A_STACK)


class MeasuredVolume(VolumePsf):
    """A PSF that is given voxel by voxel. The recipe holds its weights, so it needs no other file."""

    label = "Measured in 3-D"
    kind: Literal["volume"] = "volume"
    shape: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]
    data: str = Field(repr=False)
    """The weights as little-endian float32, deflated and in Base64."""
    spacing: Voxel | None = None
    """The sides of its own voxels. If they or the stack's are unknown, the two are taken to be equal."""

    @classmethod
    def of(cls, weights: ArrayLike, spacing: Voxel | None = None, voxel: Voxel | None = None) -> Self:
        """Make the blur from a centred Z × H × W array of `weights`."""
        values = np.asarray(weights)
        if values.dtype.kind not in "buif" or not np.isfinite(values).all():
            raise DeblurError("The PSF must hold finite real numbers only.")
        check_volume_size(values.shape)
        values = values.astype(float) / (np.abs(values.astype(float)).max(initial=0) or 1)
        packed = base64.b64encode(zlib.compress(values.astype("<f4").tobytes(), 1)).decode()
        return cls(shape=values.shape, data=packed, spacing=spacing, voxel=voxel)

    def volume(self) -> Array:
        weights, factors = self._weights().astype(float), self._factors()
        if factors == [1, 1, 1]:
            return weights / weights.sum()
        check_volume_size(tuple(n * max(factor, 1) for n, factor in zip(self.shape, factors, strict=True)))
        return resampled(weights, factors)

    def for_stack(self, stack: Array, acquisition: Acquisition) -> tuple[VolumePsf, list[str]]:
        fitted = self.replace(voxel=self.voxel or acquisition.voxel)
        if fitted.spacing and not fitted.voxel:
            return fitted, ["The stack gives no voxel size, so it was taken to have the PSF's."]
        if not (fitted.spacing and fitted.voxel) or fitted._factors() == [1, 1, 1]:
            return fitted, []
        own, wanted = (
            " × ".join(f"{side:.4g}" for side in sides) for sides in (fitted.spacing, fitted.voxel)
        )
        return fitted, [f"The PSF was resampled from voxels of {own} µm to the stack's {wanted} µm."]

    def _factors(self) -> list[float]:
        ratios = np.divide(self.spacing, self.voxel) if self.spacing and self.voxel else np.ones(3)
        return [1.0 if abs(ratio - 1) < _SAME_SIZE else float(ratio) for ratio in ratios]

    def _weights(self) -> Array:
        raw = zlib.decompressobj().decompress(base64.b64decode(self.data), 4 * math.prod(self.shape) + 1)
        return np.frombuffer(raw, "<f4").reshape(self.shape)

    @model_validator(mode="after")
    def _is_a_kernel(self) -> Self:
        check_volume_size(self.shape)
        try:
            weights = self._weights()
        except (ValueError, zlib.error):
            raise ValueError("The stored PSF is damaged. Load it again from its file.") from None
        if not (
            np.isfinite(weights).all() and weights.sum(dtype=float) > 1e-6 * np.abs(weights).sum(dtype=float)
        ):
            raise ValueError("The PSF's weights sum to zero or less; a blur needs a positive sum.")
        return self

    def __str__(self) -> str:
        return f"3-D {self.shape[2]} × {self.shape[1]} × {self.shape[0]}"


class Beads(VolumePsf):
    """A request for the average of the stack's own isolated beads. Until then it is a single voxel."""

    label, syntax = "From beads in 3-D", "beads[:SIZE]"
    kind: Literal["beads"] = "beads"
    size: int | None = Field(
        default=None,
        ge=3,
        le=MAX_SIZE,
        title="Size",
        description="The PSF's width in pixels. Automatic if unset.",
    )

    def volume(self) -> Array:
        return np.ones((1, 1, 1))

    def for_stack(self, stack: Array, acquisition: Acquisition) -> tuple[VolumePsf, list[str]]:
        from deblur_app.engine.psf.volume.beads import bead_psf  # the window does not wait for SciPy
        from deblur_app.engine.volume.levels import clip_level

        voxel = self.voxel or acquisition.voxel
        weights, count = bead_psf(stack, self.size, clip_level(stack))
        note = (
            "The PSF is that of the one usable bead."
            if count == 1
            else f"The PSF is the mean of {count} beads."
        )
        return MeasuredVolume.of(weights, voxel, voxel), [note]

    def __str__(self) -> str:
        return f"beads:{self.size}" if self.size else "beads"
