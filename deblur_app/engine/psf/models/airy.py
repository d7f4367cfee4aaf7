"""Diffraction at a round aperture."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from deblur_app.engine.psf.models.radial import SIZE, Radial
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.settings import Settings

_FIRST_ZERO = 3.8317059702
"""The first positive zero of the Bessel function J₁."""
_RINGS = 4.3
"""The radius of the fifth dark ring over that of the first. The kernel ends there, with 96 % of the light."""


class Optics(Settings):
    """What fixes the size of the Airy pattern on a sensor."""

    instrument: Literal["microscope", "telescope"] = Field(
        default="microscope", title="Instrument", description="It says how the aperture is given."
    )
    wavelength: float = Field(
        default=520.0, gt=0, le=1e9, title="Wavelength", description="Of the recorded light, in nanometres."
    )
    aperture: float = Field(
        default=1.4,
        gt=0,
        le=1e4,
        title="Aperture",
        description="A microscope's numerical aperture, or the f-number of a telescope or lens.",
    )
    pixel_size: float = Field(
        default=0.065,
        gt=0,
        le=1e6,
        title="Pixel size",
        description="In micrometres: in the specimen for a microscope, and on the sensor for a telescope.",
    )


class Airy(Radial):
    """The Airy pattern (2 J₁(v) / v)², where v = 3.83 r / `radius` (Airy, 1835)."""

    label, syntax, sliders = "Diffraction (Airy)", "airy:RADIUS[,SIZE]", {"radius": (1, 20, 0.05)}
    kind: Literal["airy"] = "airy"
    radius: float = Field(
        default=4.0, gt=0, le=1e6, title="Radius", description="Of the first dark ring, in pixels."
    )
    size: int | None = SIZE

    @classmethod
    def of(cls, optics: Optics) -> Self:
        """Make the pattern of `optics`, whose first dark ring lies at 0.61 λ / NA, or 1.22 λ · f-number."""
        f_number = optics.aperture if optics.instrument == "telescope" else 1 / (2 * optics.aperture)
        return cls(radius=_FIRST_ZERO / np.pi * optics.wavelength / 1000 * f_number / optics.pixel_size)

    def profile(self, radius: Array) -> Array:
        from scipy.special import j1  # the window imports this module before it is shown

        v = np.maximum(_FIRST_ZERO * radius / max(self.radius, 1e-3), 1e-9)
        return (2 * j1(v) / v) ** 2

    def reach(self) -> float:
        return _RINGS * self.radius
