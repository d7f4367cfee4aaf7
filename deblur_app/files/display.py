"""Pixels as an sRGB screen should show them."""

import io
import math
from functools import lru_cache
from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.bands import bands
from deblur_app.files.metadata import profiles
from deblur_app.files.picture import Picture

_FINE_LEVELS = 1 << 14
"""The number of steps before a tone curve is applied, enough to keep bands out of the shadows."""


def display_levels(picture: Picture) -> tuple[float, float]:
    """Return the pixel values to show as black and as white.

    They are 0 and 1, unless the picture is in other units or very dim. They then span nearly all its values.
    """
    colour_photograph = picture.gamma_coded and picture.pixels.ndim == 3
    if picture.depth == "8" or colour_photograph or (picture.icc_profile and picture.white):
        return 0.0, 1.0
    step = max(1, math.isqrt(picture.pixels.size // 250_000))
    sample = picture.pixels[::step, ::step]
    sample = sample[np.isfinite(sample)].astype(np.float64)
    if not sample.size:
        return 0.0, 1.0
    low, high = (float(value) for value in np.percentile(sample, [0.1, 99.9], method="nearest"))
    if low == high:  # a few points on a flat ground
        low, high = float(sample.min()), float(sample.max())
    if low == high:
        return min(low, 0.0), max(high, 1.0)
    brightest = 16 if picture.icc_profile else 2  # colour-managed floats may have highlights above white
    return (0.0, 1.0) if low >= -0.5 and 0.25 <= high <= brightest else (low, high)


def to_display(pixels: Array, like: Picture, levels: tuple[float, float] | None = None) -> Array:
    """Return `pixels` as a new H × W or H × W × 3 array of 8-bit sRGB.

    `pixels` are floats with the coding and colour profile of the picture `like`. `levels` are the values to
    show as black and white, by default `display_levels(like)`. NaN is black. Two channels show as red and
    green, and of more than three channels the first three show. A z-stack shows as its maximum projection.
    """
    low, high = display_levels(like) if levels is None else levels
    if pixels.ndim == 3 and like.acquisition:
        pixels = np.fmax.reduce(pixels, axis=2)
    elif pixels.ndim == 3:
        pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels[..., :3]
    channels = 1 if pixels.ndim == 2 else pixels.shape[2]
    curve, transform = _conversion(like.icc_profile, channels)
    top = 255 if curve is None else _FINE_LEVELS - 1
    gain = top / (high - low) if high != low else 1.0
    shown = np.zeros(pixels.shape if channels != 2 else (*pixels.shape[:2], 3), np.uint8)
    filled = shown[..., :2] if channels == 2 else shown
    with np.errstate(all="ignore"):
        for rows in bands(pixels):
            band = np.subtract(pixels[rows], low, dtype=np.result_type(pixels, np.float32))
            band *= gain
            band += 0.5
            np.clip(band, 0, top, out=band)
            band[np.isnan(band)] = 0
            filled[rows] = band if curve is None else curve.take(band.astype(np.uint16))
            if transform is not None:
                shown[rows] = _transformed(shown[rows], transform)
    return shown


@lru_cache(maxsize=16)
def _conversion(profile: bytes | None, channels: int) -> tuple[Array | None, Any]:
    """Return the tone curve and the 8-bit colour transform that lead to sRGB. Either is None if unneeded."""
    profile = profiles.matching(profile, channels)
    if profile is None:
        return None, None
    if channels == 3 and (b"A2B0" in profile or not profiles.is_linear(profile)):
        return None, _transform(profile)
    response = profiles.neutral_response(profile, _FINE_LEVELS)
    curve = None if response is None else np.rint(255 * response).astype(np.uint8)
    return curve, _transform(profiles.with_curve(profile)) if channels == 3 else None


def _transform(profile: bytes) -> Any:
    from PIL import ImageCms

    source, screen = io.BytesIO(profile), io.BytesIO(profiles.srgb())
    try:  # without its one-pixel cache, a transform may be shared between threads
        transform = ImageCms.buildTransform(source, screen, "RGB", "RGB", flags=ImageCms.Flags.NOCACHE)
    except ImageCms.PyCMSError:
        return None
    steps = np.arange(0, 256, 15, dtype=np.uint8)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(1, -1, 3)
    already_srgb = np.abs(_transformed(cube, transform).astype(int) - cube).max() <= 1
    return None if already_srgb else transform


def _transformed(rgb: Array, transform: Any) -> Array:
    from PIL import Image

    return np.asarray(transform.apply(Image.fromarray(rgb)))
