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

_PHOTON_TV_STEPS = 10
"""Total variation takes long steps, which an inexact resolvent of photon noise turns into a dotted rim."""


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """All that is known about one image before it is solved: its blur, units, noise and defects.

    `prepare` makes it, and `equation` turns it into the equation of the image or of any region. Working units
    are those that `coding` converts to.
    """

    method: Method
    blur: BlurModel
    kernel: Array
    """`blur.kernel()`, which is costly to make again."""
    coding: Coding
    defects: defects.Defects
    """The thresholds for clipped and hot pixels, in working units."""
    limits: tuple[float, float]
    """The least and the greatest value that the constraint allows, in the image's own units."""
    sigma: float
    """The standard deviation that gives δ = σ √(number of values), in working units.

    The sharpness setting has scaled it, and 0 means exact data.
    """
    wiener: WienerStatistics
    """The statistics from which the automatic weights follow, in working units."""
    noise: float
    """The noise's standard deviation, given or estimated, in the image's own units."""
    effective_noise: float
    """`noise` with the PSF allowance added and the sharpness applied. The automatic weight assumes it."""
    autocorrelation: Array | None
    """The autocorrelation of that noise over its variance at the limiting frequencies, unless it is white."""
    lossy: bool
    """Whether the file was compressed with loss."""
    levels: tuple[float, float]
    """Black and white, in the image's own units."""
    dark: float
    """The value of no light, in the image's own units."""
    filled_nulls: float
    """From 0 to 1: how much more than white noise there is at the frequencies that the PSF removes."""

    def pixels(self, planes: Array, like: Array) -> Array:
        """Convert solved `planes` (C × H × W) to pixels, with the dtype and the number of axes of `like`.

        They are clipped to `limits`, which only undoes rounding errors.
        """
        pixels = self.coding.pixels(planes, like)
        return np.clip(pixels, *self.limits, out=pixels)

    @property
    def unit(self) -> float:
        """The intensity, in working units, at which β = 1 suits the image. It is 1 after rescaling."""
        return REGULARISERS[self.method.penalty].unit(self.wiener)

    @property
    def weight(self) -> float:
        """A good λ for min ½‖Ax − y‖² + λΘ(x)."""
        return REGULARISERS[self.method.penalty].weight(self.wiener)

    def equation(self, pixels: Array, origin: tuple[int, int] = (0, 0)) -> Equation:
        """Build the equation for `pixels` (H × W or H × W × C), in working units.

        They are the whole image, or the region whose first row and column are `origin`. Bad pixels and the
        grid's margins get the weight 0.
        """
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
        penalty, on_sky = self.method.penalty, self.method.constraint == "sky"
        least_steps = _PHOTON_TV_STEPS if growth and penalty in ("tv", "texture") else 1
        equation = Equation(grid, operator, terms, (low, high), max(self.method.resolvent_steps, least_steps))
        if on_sky or penalty == "hessian" or (penalty == "l2" and self.method.rescale):
            base = low if penalty == "hessian" else 0 if on_sky else -math.inf
            equation.start = photon_setup.light_beyond(equation, base, self.kernel) / self.method.beta
        return equation

    def _floor(self, planes: Array, clipped: Array) -> Array | None:
        """Return a lower bound for each pixel, from the sky or from clipped lamps, or None."""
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
        """Return each pixel's weight. In linear light it falls with brightness, as shot noise grows."""
        if not (self.method.whiten and self.coding.linearize):
            return True
        black, (medians, whites) = self.coding.level(0), constants.SHOT_KNEE
        knee = max(-medians * float(black.mean()), whites / self.coding.unit)
        return knee / np.maximum(ndimage.uniform_filter(planes, (0, 3, 3)) - black, knee)
