"""Everything that is decided about an image before the first iteration: units, noise, defects, weight."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine import defects, pacing, psf, sampling
from deblur_app.engine.arrays import Array
from deblur_app.engine.canvas import Canvas
from deblur_app.engine.coding import Coding, linear_to_srgb, srgb_to_linear
from deblur_app.engine.method import USUAL_PSF_ERROR, Method
from deblur_app.engine.noise import pixel_noise
from deblur_app.engine.penalties.base import Bounds
from deblur_app.engine.penalties.registry import PENALTIES
from deblur_app.engine.survey import Detail, Survey
from deblur_app.errors import DeblurError

_LEAST_NOISE = 1e-5
"""As a share of the image's range: float32 arithmetic resolves no less."""
_CLEANEST = 0.02
"""The least noise that the weight assumes, as a share of the contrast: the solver itself is inexact."""
_LOSSY_CLIP = 0.98
"""Lossy compression ripples a clipped area down to this share of white."""
_COLOURED = (1.2, 1.6)
_MOST_ALLOWANCE = (0.5, 4.0)
"""The usual PSF allowance's limit, in noise levels, at those ratios of the noise to its white part.

White noise right down to the PSF's nulls vouches for the PSF. A processed capture has no such witness.
"""
_UNSCALED_RANGE = 1e12
_ROUNDING = 1e-5
_SURVEYED = 800_000
"""About how many pixels of a large image are surveyed."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A method made concrete for one image. Any region of the image can be solved by it."""

    method: Method
    kernel: Array
    coding: Coding
    defects: defects.Defects
    limits: tuple[float, float]
    """The constraint, in the image's own units."""
    sigma: float
    """The noise that δ stands for, sharpness included, in working units. 0 means exact data."""
    detail: Detail
    """In working units."""
    noise: float
    """The noise's standard deviation, given or estimated, in the image's own units."""

    @property
    def bounds(self) -> Bounds:
        """The constraint, in working units."""
        return self.coding.level(self.limits[0]), self.coding.level(self.limits[1])

    def pixels(self, planes: Array, like: Array) -> Array:
        """Solved planes in the image's own coding. They obey the limits; clipping only undoes rounding."""
        pixels = self.coding.pixels(planes, like)
        return np.clip(pixels, *self.limits, out=pixels)

    def canvas(self, pixels: Array) -> Canvas:
        """The equation for `pixels`: the image, or a region of it."""
        planes, bad, clipped = self.defects.find(self.coding.planes(pixels))
        pacing.checkpoint()
        lamps = defects.lamps(planes, clipped, self.coding.level(0), max(self.kernel.shape))
        floor, rims = lamps or (None, False)
        return Canvas(
            planes,
            self.kernel,
            bounds=self.bounds,
            floor=floor if self.limits[0] > -math.inf else None,
            periodic=self.method.boundary == "periodic",
            bad=bad | rims,
            clipped=clipped,
            resolvent_steps=self.method.resolvent_steps,
        )


def plan(pixels: Array, kernel: Array, method: Method, *, lossy: bool = False) -> Plan:
    """Survey `pixels` (H × W or H × W × C), blurred by `kernel`, and settle what `method` leaves open."""
    psf.check_fits(kernel, pixels.shape)
    side = max(256, 4 * max(kernel.shape))
    samples = [pixels[region] for region in sampling.patches(pixels, side, max(4, _SURVEYED // side**2))]
    first = _first_coding(samples, pixels, method)
    stack = np.stack([first.planes(sample) for sample in samples])
    rough, luma_gain = _rough_noise(stack)
    clip, found = math.inf, defects.Defects()
    if method.repair:
        clip = defects.clip_level(pixels) * (_LOSSY_CLIP if lossy else 1)
        spikes = defects.spike_thresholds(kernel, max(rough, 1e-3))
        found = defects.Defects(first.level(clip) - _ROUNDING, *spikes)
    stack, bad, clipped = map(np.stack, zip(*map(found.find, stack), strict=True))
    pacing.checkpoint()
    survey = Survey(_luma(stack), kernel, _spoiled(bad | clipped))
    # Noise is given in the image's own coding; `slope` carries it to the first coding at a typical level.
    slope = _slope(first) / first.unit
    given = method.sigma if method.delta is None else method.delta / math.sqrt(pixels.size)
    needless = given is not None and not method.psf_error
    white, estimate = (1.0, 1.0) if needless else _estimate(survey, rough * luma_gain)
    sigma = estimate / luma_gain if given is None else given * slope
    luma_noise = max(sigma * luma_gain, _CLEANEST * survey.contrast, _LEAST_NOISE)
    limit = float(np.interp(estimate / white, _COLOURED, _MOST_ALLOWANCE)) * luma_noise
    usual = min(method.psf_error, USUAL_PSF_ERROR)
    allowance = min(usual * survey.contrast, limit) + (method.psf_error - usual) * survey.contrast
    taste = 4.0**-method.sharpness
    detail = survey.detail(taste * math.hypot(luma_noise, allowance))
    coding = Coding(method.linearize)
    if method.rescale:
        coding = replace(first, unit=first.unit * PENALTIES[method.penalty].unit(detail))
    factor = first.unit / coding.unit
    below_zero = bool((stack < first.level(0) - 6 * max(sigma, rough) - _LEAST_NOISE).any())
    return Plan(
        method,
        kernel,
        coding,
        replace(found, clip=coding.level(clip) - _ROUNDING * factor, spike=found.spike * factor),
        _limits(method, below_zero),
        taste * sigma * factor,
        replace(
            detail,
            noise=detail.noise * factor,
            level=detail.level * factor**2,
            variation=detail.variation * factor,
        ),
        sigma / slope,
    )


def _first_coding(samples: list[Array], pixels: Array, method: Method) -> Coding:
    """Centre each channel on its median and scale to the range, so that the survey can work in float32."""
    count = math.prod(pixels.shape[2:])
    values = np.concatenate(
        [sample.reshape(-1, count)[:: 7 if sample.size > 50_000 else 1] for sample in samples]
    )
    if not np.isfinite(values).any():
        values = pixels.reshape(-1, count)
    if not np.isfinite(values).any():
        raise DeblurError("The image has no finite pixel: all are NaN or infinite. Open another image.")
    finite = [channel[np.isfinite(channel)] for channel in values.T]
    shares = (0, 0.001, 0.5, 0.999, 1)
    levels = np.array([np.quantile(v if v.size else [0], shares, method="nearest") for v in finite], float)
    least, low, middle, high, most = (srgb_to_linear(levels) if method.linearize else levels).T
    unit = float(max(high - low) or max(most - least) or max(abs(middle)) or 1)
    if not method.rescale and not 1 / _UNSCALED_RANGE < unit < _UNSCALED_RANGE:
        raise DeblurError(
            f"The image's values span {unit:.3g}, but without rescaling they should lie near [0, 1]. "
            "Turn rescaling on, or use the auto preset."
        )
    return Coding(method.linearize, tuple(middle.tolist()), unit)


def _luma(stack: Array) -> Array:
    """Brightness in an orthonormal colour basis, mirrored up to the least size that can be surveyed."""
    luma = stack.sum(axis=1) / math.sqrt(stack.shape[1])
    return np.pad(luma, [(0, 0), *((0, max(0, 9 - n)) for n in luma.shape[1:])], "symmetric")


def _spoiled(defective: Array) -> Array | None:
    return defects.solid(defective).max(axis=1) if min(defective.shape[2:]) > 8 else None


def _rough_noise(stack: Array) -> tuple[float, float]:
    """The noise per value, and how much stronger it is in the brightness, as in JPEG and grey RGB files."""
    finite = np.isfinite(stack)
    low, high = stack.min(where=finite, initial=np.inf), stack.max(where=finite, initial=-np.inf)
    unclipped = np.where((stack > low) & (stack < high), stack, np.nan)
    count, rough = stack.shape[1], pixel_noise(unclipped)
    if count == 1 or not rough:
        return rough, 1.0
    luma = pixel_noise(unclipped.sum(axis=1)) / math.sqrt(count)
    return rough, min(max(luma / rough, 1.0), math.sqrt(count))


def _estimate(survey: Survey, rough: float) -> tuple[float, float]:
    """The brightness noise: its white part, and its level at the frequencies that limit the restoration."""
    white, passed = survey.white_noise()
    if rough:  # under a mild blur, edges reach every frequency and the median does better
        white = min(white, 1.1 * rough)
    # With hardly any blur, fine texture cannot be told from noise, and it is safer to keep both.
    white = max(white * max(1 - passed, 0) ** 2, _LEAST_NOISE)
    credible = max(10 * white, survey.contrast)
    return white, max(white, min(survey.band_noise() / 1.04, credible))  # a maximum over bands reads high


def _slope(first: Coding) -> float:
    """The derivative of linearisation at the image's median."""
    if not first.linearize:
        return 1.0
    middle = linear_to_srgb(np.array(np.mean(first.offset)))
    return float(srgb_to_linear(middle + 1e-4) - srgb_to_linear(middle)) / 1e-4


def _limits(method: Method, below_zero: bool) -> tuple[float, float]:
    if method.constraint == "box":
        return method.lower, method.upper
    if method.constraint == "nonnegative" or (method.constraint == "auto" and not below_zero):
        return 0.0, math.inf
    return -math.inf, math.inf
