"""The prepare stage: how the image came about. It settles units, noise, defects, weight."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from deblur_app.engine.operators.base import Operator
from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.operators.photon_term import PhotonTerm
from deblur_app.engine.operators.varying import VaryingBlur
from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import defects, sampling, scene_statistics, sky
from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.photo.analysis.periodogram import NoiseSpectrum, Periodogram, WienerStatistics
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model import photon_setup
from deblur_app.engine.photo.model.coding import Coding, linear_to_srgb, srgb_to_linear
from deblur_app.engine.photo.model.equation import Equation
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.runtime import anscombe, cancellation, grids
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.local_kernel import LocalKernel
from deblur_app.errors import DeblurError

_UNSCALED_RANGE = 1e12
_ROUNDING = 1e-5

LocalKernels = Callable[[tuple[int, int], tuple[int, ...]], list[LocalKernel]]
"""Those of a blur that varies, for a grid with that origin in the image and that shape."""


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """A method made concrete for one image. Any region of the image can be solved by it."""

    method: Method
    kernel: Array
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
    colour: Array | None
    """The autocorrelation of that noise over its variance at the limiting frequencies, unless it is white."""
    lossy: bool
    levels: tuple[float, float]
    """Black and white, in the image's own units."""
    dark: float = 0.0
    """The value of no light, in the image's own units."""
    filled: float = 0.0
    """How far the PSF's nulls hold more than white noise: from 0, which vouches for the PSF, to 1."""
    local_kernels: LocalKernels | None = None
    """If the blur varies. `kernel` is then a typical one."""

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
        """That of `pixels`, the image or its region at `origin`. Open edges add a margin of weight 0."""
        planes, bad, clipped = self.defects.find(self.coding.planes(pixels))
        periodic = self.method.boundary == "periodic"
        margins = [(0, 0), *grids.margins(planes.shape[1:], self.kernel.shape, periodic=periodic)]
        frame = tuple(slice(m[0], m[0] + n) for m, n in zip(margins, planes.shape, strict=True))
        low, high = map(self.coding.level, self.limits)
        cancellation.checkpoint()
        if (floor := self._floor(planes, clipped)) is not None:
            low = np.clip(np.pad(floor, margins, "edge"), low, high)
        cancellation.checkpoint()
        data = np.pad(planes, margins, "edge")
        growth = self.coding.growth * self.coding.unit
        term = partial(PhotonTerm, growth=growth, sigma=self.wiener.noise) if growth else LeastSquares
        terms = list(
            map(term, data, np.pad(self._precision(planes) * ~bad, margins), np.pad(clipped, margins))
        )
        blur = self._operator((origin[0] - frame[1].start, origin[1] - frame[2].start), data.shape[1:])
        equation = Equation(blur, terms, frame, (low, high), self.method.resolvent_steps)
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

    def _operator(self, origin: tuple[int, int], shape: tuple[int, ...]) -> Operator:
        if self.local_kernels:
            return VaryingBlur(self.local_kernels(origin, shape), shape, self.colour)
        return PeriodicBlur(self.kernel, shape, noise=self.colour)

    def _precision(self, planes: Array) -> Array | bool:
        """In linear light, shot noise has a variance in proportion to the light."""
        if not (self.method.whiten and self.coding.linearize):
            return True
        black, (medians, whites) = self.coding.level(0), constants.SHOT_KNEE
        knee = max(-medians * float(black.mean()), whites / self.coding.unit)
        return knee / np.maximum(ndimage.uniform_filter(planes, (0, 3, 3)) - black, knee)


def prepare(
    pixels: Array, kernel: Array, method: Method, *, lossy: bool = False, count: float = 1.0
) -> ObservationModel:
    """The model of `pixels` (H × W or H × W × C), blurred by `kernel`, for a settled `method`.

    `count` is the pixel value of one of the file's counts.
    """
    assert method.psf_error is not None
    side = max(256, 4 * max(kernel.shape))
    samples = [
        pixels[region]
        for region in sampling.patches(pixels, side, max(4, constants.SAMPLED_PIXELS // side**2))
    ]
    first, counted = _first_coding(samples, pixels, method), 0.0
    if method.noise_model == "photon" and method.algorithm == "jin-lu":
        first, counted = photon_setup.even_coding(first, samples, method, count)
    stack = np.stack([first.planes(sample) for sample in samples])
    rough, luma_gain = _rough_noise(stack)
    clip, found = math.inf, defects.Defects()
    if method.repair:
        clip = defects.clip_level(pixels, lossy=lossy)
        spikes = defects.spike_thresholds(kernel, max(rough, counted, 1e-3))
        found = defects.Defects(first.level(clip) - _ROUNDING, *spikes)
    stack, bad, clipped = map(np.stack, zip(*map(found.find, stack), strict=True))
    cancellation.checkpoint()
    periodogram = Periodogram(_luma(stack), kernel, _spoiled(bad | clipped))
    # Noise is given in the image's own coding; `slope` carries it to the first coding at a typical level.
    slope = _slope(first, stack) / first.unit
    given = method.sigma if method.delta is None else method.delta / math.sqrt(pixels.size)
    needless = given is not None and not method.psf_error
    noise = NoiseSpectrum(1.0, 1.0) if needless else _estimate(periodogram, rough * luma_gain)
    if method.constraint == "sky":
        noise = photon_setup.without_scene(noise, _luma(stack), kernel)
    sigma = noise.level / luma_gain if given is None else given * slope
    if counted and given is None:  # the counts tell the white part better, and the spectrum adds any grain
        sigma = counted * noise.level / noise.white
    luma_noise = max(sigma * luma_gain, constants.CLEANEST * periodogram.contrast, constants.LEAST_NOISE)
    filled = float(np.interp(noise.level / noise.white, constants.COLOURED, (0, 1)))
    limit = float(np.interp(filled, (0, 1), constants.MOST_ALLOWANCE)) * luma_noise
    usual = min(method.psf_error, constants.USUAL_PSF_ERROR)
    allowance = min(usual * periodogram.contrast, limit) + (method.psf_error - usual) * periodogram.contrast
    misfit = periodogram.contrast * usual / constants.USUAL_PSF_ERROR
    taste = 4.0**-method.sharpness
    wiener = periodogram.wiener(taste * math.hypot(luma_noise, allowance))
    if method.penalty == "hessian":
        wiener = replace(wiener, skew=scene_statistics.skew(stack.mean(axis=1), kernel))
    coding = replace(first, unit=1.0) if first.growth else Coding(first.linearize)
    if method.rescale:
        coding = replace(first, unit=first.unit * REGULARISERS[method.penalty].unit(wiener))
    factor = first.unit / coding.unit
    below_zero = bool((stack < first.level(0) - 6 * max(sigma, rough) - constants.LEAST_NOISE).any())
    if method.constraint == "sky":  # a sky that has been subtracted lies on both sides of zero
        below_zero = bool((stack < first.level(0) - constants.LEAST_NOISE).any())
    return ObservationModel(
        method,
        kernel,
        coding,
        replace(found, clip=coding.level(clip) - _ROUNDING * factor, spike=found.spike * factor),
        _limits(method, below_zero),
        taste * sigma * factor,
        replace(
            wiener,
            noise=wiener.noise * factor,
            level=wiener.level * factor**2,
            variation=wiener.variation * factor,
        ),
        sigma / slope,
        wiener.noise / luma_gain / slope,
        noise.autocorrelation(allowance, misfit) if method.whiten and given is None and not counted else None,
        lossy,
        _levels(samples),
        count * (method.offset or 0),
        filled,
    )


def _first_coding(samples: list[Array], pixels: Array, method: Method) -> Coding:
    """Centre each channel on its median and scale to the range, so that float32 will do for the rest."""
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
    return Coding(bool(method.linearize), tuple(middle.tolist()), unit)


def _levels(samples: list[Array]) -> tuple[float, float]:
    """0 and 1, unless the values are plainly in other units."""
    values = np.concatenate([sample[::3, ::3].ravel() for sample in samples])
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, (0.0001, 0.9999)).tolist() if values.size else (0, 0)
    return (0.0, 1.0) if low == high or (low > -0.5 and 0.02 < high < 1.5) else (low, high)


def _luma(stack: Array) -> Array:
    """Brightness in an orthonormal colour basis, mirrored up to the least size that has a periodogram."""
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


def _estimate(periodogram: Periodogram, rough: float) -> NoiseSpectrum:
    """The noise in the brightness."""
    white, passed = periodogram.white_noise()
    if rough:  # under a mild blur, edges reach every frequency and the median does better
        white = min(white, constants.MEDIAN_MARGIN * rough)
    # With hardly any blur, fine texture cannot be told from noise, and it is safer to keep both.
    sure = max(1 - passed, 0) ** 2
    found = periodogram.noise_spectrum(max(white * sure, constants.LEAST_NOISE))
    return replace(found, level=found.white + (found.level - found.white) * sure)


def _slope(first: Coding, stack: Array) -> float:
    """The derivative of linearisation at the image's median, or the darkest level's share of the noise."""
    if first.growth:
        return float(np.mean((1 + first.growth * first.unit / 2 * np.maximum(stack, 0)) ** 2)) ** -0.5
    if not first.linearize:
        return 1.0
    middle = linear_to_srgb(np.array(np.mean(first.offset)))
    return float(srgb_to_linear(middle + 1e-4) - srgb_to_linear(middle)) / 1e-4


def _limits(method: Method, below_zero: bool) -> tuple[float, float]:
    if method.constraint == "box":
        return method.lower, method.upper
    if method.constraint == "nonnegative" or (method.constraint in ("auto", "sky") and not below_zero):
        return 0.0, math.inf
    return -math.inf, math.inf
