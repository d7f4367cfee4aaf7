"""A PSF for each channel, as their wavelengths call for."""

from collections.abc import Sequence
from typing import Any, Literal, cast

import numpy as np
from pydantic import Field, SerializeAsAny, field_validator

from deblur_app.engine.psf.models.base import Blur, KnownBlur
from deblur_app.engine.psf.models.varying import VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError


class PerChannel(KnownBlur):
    """One blur for each channel. The channels are restored separately, and `kernel()` is the mean PSF."""

    label = "One for each channel"
    kind: Literal["channels"] = "channels"
    blurs: tuple[SerializeAsAny[KnownBlur], ...] = Field(min_length=2)

    @classmethod
    def of(cls, blurs: Sequence[Blur]) -> "PerChannel":
        """Make it from two or more known, uniform `blurs`, in the order of the channels."""
        return cls(blurs=cast(tuple[KnownBlur, ...], blurs))

    @field_validator("blurs", mode="before")
    @classmethod
    def _are_plain(cls, values: Any) -> list[Any]:
        from deblur_app.engine.psf.models import BLURS  # which lists this class

        blurs = [
            BLURS[one["kind"]](**one) if isinstance(one, dict) and str(one.get("kind")) in BLURS else one
            for one in (values if isinstance(values, list | tuple) else [values])
        ]
        if any(not isinstance(one, KnownBlur) or isinstance(one, VaryingPsf | PerChannel) for one in blurs):
            raise ValueError(
                "Each channel's PSF must be a model or a kernel that is known and does not vary."
            )
        return blurs

    def kernel(self) -> Array:
        from deblur_app.engine.runtime import grids  # it loads SciPy, which the window does not wait for

        kernels = [blur.kernel() for blur in self.blurs]
        shape = tuple(np.max([kernel.shape for kernel in kernels], axis=0))
        return np.fft.fftshift(np.mean([grids.wrapped(kernel, shape) for kernel in kernels], axis=0))

    def check_channels(self, count: int) -> None:
        """Raise `DeblurError` unless there is exactly one PSF for each of `count` channels."""
        if count != len(self.blurs):
            raise DeblurError(
                f"There are {len(self.blurs)} PSFs, but the image has {count} channel{'s' * (count != 1)}. "
                "Give one PSF for each channel, or one for all."
            )

    def check_fits(self, shape: tuple[int, ...]) -> None:
        self.check_channels(shape[2] if shape[2:] else 1)
        super().check_fits(shape)

    def __str__(self) -> str:
        return " | ".join(map(str, self.blurs))
