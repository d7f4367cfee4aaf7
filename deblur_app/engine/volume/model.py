"""What is measured once on a whole stack, and holds for each of its blocks: units, noise and bounds."""

import math
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo.method import BASELINES, Method
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume import constants
from deblur_app.engine.volume.levels import clip_level, local_means
from deblur_app.engine.volume.noise import Noise


@dataclass(frozen=True, eq=False)
class VolumeModel:
    """A stack in working units: a voxel of value v holds the light t = (v − `black`) / `unit`.

    The unknown x is √t if it is `rooted`, and otherwise t. The variance of t is `sigma`² times
    `growth` · t + `base`, which is scaled so that the weighted blur of x has a norm near 1.
    """

    psf: Array
    spacing: tuple[float, ...]
    """The sides of a voxel along z, y and x, over the last."""
    method: Method
    black: float
    unit: float
    rooted: bool
    sigma: float
    growth: float
    base: float
    bounds: tuple[float, float]
    """The least and the greatest x."""
    amplitude: float
    """The x of a typical structure."""
    clip: float
    """The value from which voxels are saturated."""
    noise: float
    """The noise's standard deviation at the stack's mean, in its own units."""

    @property
    def residual_unit(self) -> float:
        """The factor that puts a weighted residual in the stack's own units, at its mean level."""
        return self.noise / self.sigma if self.sigma and self.noise else self.unit

    def box(self, side: int) -> list[int]:
        """Return the odd numbers of voxels along z, y and x that make a cube about `side` pixels wide."""
        return [int(side / spacing) | 1 for spacing in self.spacing]

    def values(self, x: Array) -> Array:
        """Return the unknown `x` in the stack's own units."""
        return (np.square(x) if self.rooted else x) * self.unit + self.black


def volume_model(
    volume: Array, psf: Array, spacing: tuple[float, ...], method: Method, noise: Noise
) -> VolumeModel:
    """Measure `volume` (Z × H × W), for a `method` whose penalty and constraint have been chosen."""
    means = local_means(volume)
    means = means[np.isfinite(means)].astype(float)
    darkest, mean = float(means.min()), float(means.mean())
    heights = means - darkest
    contrast = float(np.square(heights).sum() / (heights.sum() or 1))
    rooted = method.constraint == "sky" or bool(noise.quantum) or method.algorithm == "richardson-lucy"
    least = math.sqrt(noise.variance(darkest)) or contrast or abs(darkest) or 1.0
    black = min(noise.black, darkest) if rooted else 0.0
    typical = darkest + contrast - black if rooted else contrast
    typical = max(typical, 1e-3 * least)
    deviation = math.sqrt(noise.variance(darkest + contrast))
    if method.rescale or rooted:
        least_deviation = (contrast or typical) / math.sqrt(constants.MOST_PHOTONS)
        noise = Noise(
            noise.quantum, black, math.sqrt(noise.variance(black) + max(least_deviation**2 - deviation**2, 0))
        )
        deviation = max(deviation, least_deviation)
    amplitude = (1 + rooted) * typical / (deviation or 1)  # in noise levels, on the scale of x
    sigma = 1 / (_unit(method.penalty) * amplitude ** constants.UNIT[1])
    unit = typical / (amplitude * sigma) ** (1 + rooted)
    if not (method.rescale or rooted):
        sigma, unit = deviation, 1.0
    scale = (unit * sigma) ** 2
    growth = noise.quantum * unit / scale if scale else 0.0
    base = (noise.read**2 + constants.LEAST_PHOTONS * noise.quantum**2) / scale if rooted else 1.0
    low, high = _limits(method, black, darkest)
    low, high = ((value - black) / unit for value in (low, high))
    if rooted:  # x = 0 would be a fixed point
        low = math.sqrt(max(low, 1e-5 * typical / unit))
        high = max(math.sqrt(max(high, 0)), low)
    return VolumeModel(
        psf=psf,
        spacing=spacing,
        method=method,
        black=black,
        unit=unit,
        rooted=rooted,
        sigma=sigma,
        growth=growth,
        base=base,
        bounds=(low, high),
        amplitude=amplitude * sigma,
        clip=clip_level(volume) if method.repair else math.inf,
        noise=math.sqrt(noise.variance(mean)),
    )


def _unit(penalty: str) -> float:
    return constants.UNIT[0] * {"tv": constants.TV_UNIT, "l1": constants.L1_UNIT}.get(penalty, 1.0)


def _limits(method: Method, black: float, darkest: float) -> tuple[float, float]:
    """Return the bounds in the stack's own units."""
    if method.algorithm in BASELINES or method.constraint == "none":
        return -math.inf, math.inf
    if method.constraint == "box":
        return method.lower, method.upper
    return black + constants.FLOOR * (darkest - black) if method.constraint == "sky" else 0.0, math.inf
