"""The prepare stage: reading from a picture the units, defects and noise that a restoration needs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine.operators.base import BlurModel
from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import defects, sampling, scene_statistics
from deblur_app.engine.photo.analysis.periodogram import Periodogram
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model import noise_level, photon_setup
from deblur_app.engine.photo.model.coding import Coding, srgb_to_linear
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_UNSCALED_RANGE = 1e12
_ROUNDING = 1e-5
_MOST_NOISE = 1e15


@dataclass(frozen=True, eq=False)
class _Survey:
    """Patches of the picture (P × C × H × W), with their bad pixels patched over, and what they show."""

    coding: Coding
    """A provisional coding, in which the patches span about 1."""
    planes: Array
    spoiled: Array
    """The pixels that are bad or clipped."""
    noise: noise_level.RoughNoise
    clip: float
    """The clip level, in the picture's own units."""
    defects: defects.Defects


def prepare(
    pixels: Array, blur: BlurModel, method: Method, *, lossy: bool = False, count: float = 1.0
) -> ObservationModel:
    """The observation model of `pixels` (H × W or H × W × C) under `blur`.

    `method` must leave no setting open. `lossy` tells whether the file was compressed with loss, and `count`
    is the pixel value of one of the file's counts.
    """
    kernel = blur.kernel()
    patches = _patches(pixels, kernel)
    survey = _surveyed(pixels, patches, kernel, method, lossy, count)
    periodogram = Periodogram(noise_level.luma(survey.planes), kernel, _spoiled_areas(survey.spoiled))
    given = method.sigma if method.delta is None else method.delta / math.sqrt(pixels.size)
    if given is not None:
        _check_noise(given / survey.coding.unit, "noise level")
    noise = noise_level.measured(
        survey.planes, survey.coding, survey.noise, periodogram, kernel, method, given
    )
    allowance = noise_level.psf_allowance(noise, periodogram.contrast, method)
    noise_factor = 4.0**-method.sharpness
    wiener = periodogram.wiener(noise_factor * math.hypot(noise.in_luma, allowance))
    if method.penalty == "hessian":
        wiener = replace(wiener, skew=scene_statistics.skew(survey.planes.mean(axis=1), kernel))
    coding = _working_coding(survey.coding, method, REGULARISERS[method.penalty].unit(wiener))
    factor = survey.coding.unit / coding.unit
    is_white = not method.whiten or given is not None or survey.noise.of_counts
    return ObservationModel(
        method=method,
        blur=blur,
        kernel=kernel,
        coding=coding,
        defects=replace(
            survey.defects,
            clip=coding.level(survey.clip) - _ROUNDING * factor,
            spike=survey.defects.spike * factor,
        ),
        limits=_limits(survey, noise.sigma, method),
        sigma=noise_factor * noise.sigma * factor,
        wiener=wiener.scaled(factor),
        noise=noise.sigma / noise.slope,
        effective_noise=wiener.noise / survey.noise.luma_gain / noise.slope,
        autocorrelation=None if is_white else noise.autocorrelation(allowance, periodogram.contrast, method),
        lossy=lossy,
        levels=black_and_white(patches),
        dark=count * (method.offset or 0),
        filled_nulls=noise.filled_nulls,
    )


def _check_noise(sigma: float, settings: str) -> None:
    """Refuse noise of `sigma` times the picture's range if its square would overflow in float32."""
    if not sigma < _MOST_NOISE:
        raise DeblurError(f"The noise would be far larger than the image's values. Check the {settings}.")


def _patches(pixels: Array, kernel: Array) -> list[Array]:
    side = max(256, 4 * max(kernel.shape))
    return [pixels[at] for at in sampling.patches(pixels, side, max(4, constants.SAMPLED_PIXELS // side**2))]


def _surveyed(
    pixels: Array, patches: list[Array], kernel: Array, method: Method, lossy: bool, count: float
) -> _Survey:
    coding, of_counts = _provisional_coding(patches, pixels, method), 0.0
    if method.noise_model == "photon" and method.algorithm == "jin-lu":
        coding, of_counts = photon_setup.even_coding(coding, patches, method, count)
        _check_noise(of_counts, "gain, offset and read noise")
    planes = np.stack([coding.planes(patch) for patch in patches])
    noise = noise_level.rough(planes, of_counts)
    clip, found = math.inf, defects.Defects()
    if method.repair:
        clip = defects.clip_level(pixels, lossy=lossy)
        spikes = defects.spike_thresholds(kernel, max(noise.sigma, of_counts, 1e-3))
        found = defects.Defects(coding.level(clip) - _ROUNDING, *spikes)
    planes, bad, clipped = map(np.stack, zip(*map(found.find, planes), strict=True))
    cancellation.checkpoint()
    return _Survey(coding, planes, bad | clipped, noise, clip, found)


def _provisional_coding(patches: list[Array], pixels: Array, method: Method) -> Coding:
    """Centre each channel on its median and scale to the range, so that float32 will do for the rest."""
    count = math.prod(pixels.shape[2:])
    values = np.concatenate(
        [patch.reshape(-1, count)[:: 7 if patch.size > 50_000 else 1] for patch in patches]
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


def _working_coding(provisional: Coding, method: Method, unit: float) -> Coding:
    """The solver's coding. Under rescaling, `unit` in the provisional coding becomes 1."""
    if method.rescale:
        return replace(provisional, unit=provisional.unit * unit)
    return replace(provisional, unit=1.0) if provisional.growth else Coding(provisional.linearize)


def black_and_white(patches: list[Array]) -> tuple[float, float]:
    """0 and 1, unless the values are plainly in other units."""
    values = np.concatenate([patch[::3, ::3].ravel() for patch in patches])
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, (0.0001, 0.9999)).tolist() if values.size else (0, 0)
    return (0.0, 1.0) if low == high or (low > -0.5 and 0.02 < high < 1.5) else (low, high)


def _spoiled_areas(spoiled: Array) -> Array | None:
    return defects.solid(spoiled).max(axis=1) if min(spoiled.shape[2:]) > 8 else None


def _limits(survey: _Survey, sigma: float, method: Method) -> tuple[float, float]:
    """The least and the greatest value that the constraint allows, in the picture's own units."""
    if method.constraint == "box":
        return method.lower, method.upper
    # A sky that has been subtracted lies on both sides of zero, by no more than the noise.
    slack = 0 if method.constraint == "sky" else 6 * max(sigma, survey.noise.sigma)
    below_zero = (survey.planes < survey.coding.level(0) - slack - constants.LEAST_NOISE).any()
    if method.constraint == "nonnegative" or (method.constraint in ("auto", "sky") and not below_zero):
        return 0.0, math.inf
    return -math.inf, math.inf
