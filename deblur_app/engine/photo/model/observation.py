"""The observation model: how a picture came about, and the equation that follows for any region of it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from deblur_app.engine.operators.base import BlurModel
from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.photon_term import PhotonTerm
from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import defects, sky
from deblur_app.engine.photo.analysis.periodogram import WienerStatistics
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model import photon_setup
from deblur_app.engine.photo.model.coding import Coding
from deblur_app.engine.photo.model.equation import Equation
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.runtime import anscombe, cancellation
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """A method made concrete for one image. Any region of the image can be solved by it."""

    method: Method
    blur: BlurModel
    kernel: Array
    """`blur.kernel()`, which is costly to make again."""
    coding: Coding
    defects: defects.Defects
    limits: tuple[float, float]
    """The constraint, in the image's own units."""
    sigma: float
    """The noise that δ stands for, sharpness included, in working units. 0 means exact data."""
    wiener: WienerStatistics
    """In working units."""
    noise: float
    """The noise's standard deviation, given or estimated, in the image's own units."""
    effective_noise: float
    """The same with the PSF allowance and the sharpness: what the automatic weight assumes."""
    autocorrelation: Array | None
    """The autocorrelation of that noise over its variance at the limiting frequencies, unless it is white."""
    lossy: bool
    levels: tuple[float, float]
    """Black and white, in the image's own units."""
    dark: float
    """The value of no light, in the image's own units."""
    filled_nulls: float
    """How far the PSF's nulls hold more than white noise: from 0, which vouches for the PSF, to 1."""

    def pixels(self, planes: Array, like: Array) -> Array:
        """Solved planes in the image's own coding. They obey the limits; clipping only undoes rounding."""
        pixels = self.coding.pixels(planes, like)
        return np.clip(pixels, *self.limits, out=pixels)

    @property
    def unit(self) -> float:
        """The intensity at which β = 1 suits the image; 1 after rescaling."""
        return REGULARISERS[self.method.penalty].unit(self.wiener)

    @property
    def weight(self) -> float:
        """A good λ for min ½‖Ax − y‖² + λΘ(x)."""
        return REGULARISERS[self.method.penalty].weight(self.wiener)

    def equation(self, pixels: Array, origin: tuple[int, int] = (0, 0)) -> Equation:
        """The equation of `pixels`: the image, or its region at `origin`. Margins have weight 0."""
        planes, bad, clipped = self.defects.find(self.coding.planes(pixels))
        periodic = self.method.boundary == "periodic"
        grid = Grid.around(planes.shape[1:], self.kernel.shape, periodic=periodic, origin=origin)
        low, high = map(self.coding.level, self.limits)
        cancellation.checkpoint()
        if (floor := self._floor(planes, clipped)) is not None:
            low = np.clip(grid.padded(floor, "edge"), low, high)
        cancellation.checkpoint()
        data = grid.padded(planes, "edge")
        growth = self.coding.growth * self.coding.unit
        term = partial(PhotonTerm, growth=growth, sigma=self.wiener.noise) if growth else LeastSquares
        terms = list(map(term, data, grid.padded(self._precision(planes) * ~bad), grid.padded(clipped)))
        operator = self.blur.operator(grid, self.autocorrelation)
        equation = Equation(grid, operator, terms, (low, high), self.method.resolvent_steps)
        if self.method.constraint == "sky":
            base = low if self.method.penalty == "hessian" else 0
            equation.start = photon_setup.light_beyond(equation, base, self.kernel) / self.method.beta
        return equation

    def _floor(self, planes: Array, clipped: Array) -> Array | None:
        if self.method.constraint == "sky":
            growth, noise = (
                self.coding.growth * self.coding.unit,
                self.wiener.noise * 4.0**self.method.sharpness,
            )
            skies = [
                sky.sky(light, self.kernel, noise, growth) for light in anscombe.unstabilised(planes, growth)
            ]
            return anscombe.stabilised(np.stack(skies), growth)
        if self.limits[0] == -math.inf:
            return None
        return defects.lamp_floor(planes, clipped, self.coding.level(0), max(self.kernel.shape))

    def _precision(self, planes: Array) -> Array | bool:
        """In linear light, shot noise has a variance in proportion to the light."""
        if not (self.method.whiten and self.coding.linearize):
            return True
        black, (medians, whites) = self.coding.level(0), constants.SHOT_KNEE
        knee = max(-medians * float(black.mean()), whites / self.coding.unit)
        return knee / np.maximum(ndimage.uniform_filter(planes, (0, 3, 3)) - black, knee)
