"""A star seen through the air."""

import math
from typing import Literal

from pydantic import Field

from deblur_app.engine.psf.models.radial import SIZE, Radial
from deblur_app.engine.runtime.arrays import Array

_LOST_LIGHT = 0.003
"""The share of the light that may fall outside the kernel."""
_WIDEST = 6.0
"""The kernel's greatest radius, in FWHM. Heavy wings are cut off there, even if more light is lost."""


class Moffat(Radial):
    """(1 + r²/a²)^−β (Moffat, 1969), with a set by the full width at half maximum."""

    label, syntax = "Seeing (Moffat)", "moffat:FWHM[,BETA[,SIZE]]"
    sliders = {"fwhm": (1, 20, 0.05), "beta": (1.5, 10, 0.05)}  # noqa: RUF012
    kind: Literal["moffat"] = "moffat"
    fwhm: float = Field(
        default=4.0, gt=0, le=1e6, title="FWHM", description="A star's full width at half maximum, in pixels."
    )
    beta: float = Field(
        default=3.0, gt=1, le=1000, title="Wings β", description="Lower values have heavier wings."
    )
    size: int | None = SIZE

    def profile(self, radius: Array) -> Array:
        return (1 + (radius / self._core()) ** 2) ** -self.beta

    def reach(self) -> float:
        exponent = min(math.log(_LOST_LIGHT) / (1 - self.beta), 50)
        return min(self._core() * math.sqrt(math.expm1(exponent)), _WIDEST * self.fwhm)

    def _core(self) -> float:
        return max(self.fwhm, 1e-3) / (2 * math.sqrt(2 ** (1 / self.beta) - 1))
