"""Separating a blurred subject from the sharp background that a rough mask takes in round it.

The background shows through the subject's smeared outline, so it cannot simply be cut away. It is restored
with the subject, after the detail that could not have survived the blur has been filtered out of it.
"""

import math

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.views.padded import power, transfer
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

_LEAST_SIDE = 32
_FEATHER = 5
_RIM = 0.7
"""Background is expected from the mask's edge inward to this share of the mask's greatest depth."""
_OUTLINE = 0.035
"""The share of the subject's width that an estimate leaves out all round."""
_GROUND = 0.15, 0.55
"""Between these probabilities of being background, the restoration fades out."""
_NULLS, _WEAK = 0.002, 0.15
"""Thresholds on |K|².

Detail at frequencies under the first reveals background, and under the second would ring.
"""
_EXCESS, _NEARBY = 3.0, 9
"""Background has over this many times the subject's energy in the nulls, in a square of this side."""


def separated(pixels: Array, mask: Array, kernel: Array | None) -> tuple[Array, Array]:
    """Narrow a rough boolean `mask` (H × W) down to the blurred subject in `pixels` (H × W or H × W × C).

    With the subject's `kernel`, returns the pixels to restore, from which the background's sharp detail has
    been filtered, and each pixel's share of the restoration, from 0 to 1. With None, returns `pixels`
    unchanged and the mask of the subject's interior, from which to estimate the kernel.
    """
    if min(mask.shape) < _LEAST_SIDE or mask.all():
        return pixels, mask
    focus = Focus(pixels)
    depth = ndimage.distance_transform_edt(
        Image.fromarray(mask).resize(focus.sharp.shape[::-1], Image.Resampling.NEAREST)
    )
    rim = np.clip(2 - 2 * depth / (_RIM * max(depth.max(), 1)), 0, 1)
    ground = focus.enlarged(focus.sharp * rim, mask.shape)
    core = mask & (ground < sum(_GROUND) / 2)
    if not core.any():
        return pixels, mask
    if kernel is None:  # the outline's smear would put a ghost into the estimate
        inner = ndimage.minimum_filter(core, 2 * round(_OUTLINE * math.sqrt(core.sum())) + 1)
        return pixels, inner if inner.sum() > core.sum() / 4 else core
    sharp_detail = _sharp_detail(_stop_band(np.atleast_3d(pixels).mean(axis=2), kernel, _NULLS), core)
    data = np.atleast_3d(pixels).copy()
    for plane in cancellation.checked(np.moveaxis(data, 2, 0)):
        plane -= sharp_detail * _stop_band(plane, kernel, _WEAK)
    return data.reshape(pixels.shape), mask * np.clip(
        (_GROUND[1] - ground * sharp_detail) / np.ptp(_GROUND), 0, 1, dtype=np.float32
    )


def feathered(mask: Array) -> Array:
    """Return a boolean `mask` as shares from 0 to 1, which fade in over a few pixels inside its outline."""
    smooth = ndimage.uniform_filter(mask.astype(np.float32), 2 * _FEATHER + 1)
    return np.clip(2.2 * smooth - 1.1, 0.05, 1) * mask


def _stop_band(plane: Array, kernel: Array, damping: float) -> Array:
    """The part of `plane` at the frequencies where |K|² is under `damping`."""
    reach = max(kernel.shape)
    grid = tuple(fft.next_fast_len(n + 2 * reach, real=True) for n in plane.shape)
    padding = [(reach, g - n - reach) for g, n in zip(grid, plane.shape, strict=True)]
    padded = np.pad(defects.Defects().find(plane.astype(np.float32)[None])[0][0], padding, "symmetric")
    passed = power(transfer(kernel, grid))
    whole = fft.irfft2(fft.rfft2(padded) * (damping * (1 - passed) / (passed + damping)), grid)
    return whole[reach : reach + plane.shape[0], reach : reach + plane.shape[1]]


def _sharp_detail(nulls: Array, core: Array) -> Array:
    """Return, from 0 to 1, how far each pixel's energy in the kernel's `nulls` exceeds that of `core`."""
    energy = ndimage.uniform_filter(np.square(nulls), _NEARBY)
    excess = np.clip(energy / (_EXCESS * np.median(energy[core]) + 1e-12) - 1, 0, 1)
    return ndimage.uniform_filter(ndimage.maximum_filter(excess, 5), 5)
