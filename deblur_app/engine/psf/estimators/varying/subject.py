"""A blurred subject inside a rough mask, and the sharp ground that the mask takes in round it.

The smear of the subject's outline lets the ground show through, so it cannot be cut away. It is restored with
the subject, once the detail that the blur cannot have left is filtered out of it.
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
_RIM = 0.7
"""The share of a mask's depth within which there may be ground."""
_OUTLINE = 0.035
"""The share of the subject's width that an estimate leaves out all round."""
_GROUND = 0.15, 0.55
"""Between these probabilities of being ground, the restoration fades out."""
_NULLS, _WEAK = 0.002, 0.15
"""Values of |K|². Detail under the first gives the ground away, and detail under the second would ring."""
_EXCESS, _NEARBY = 3.0, 9
"""Times the subject's own energy in the nulls, within this many pixels."""


def separated(pixels: Array, mask: Array, kernel: Array | None) -> tuple[Array, Array]:
    """The data to restore or, with no `kernel`, to estimate from; and each pixel's share of the result."""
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
    foreign = _foreign(_stopped(np.atleast_3d(pixels).mean(axis=2), kernel, _NULLS), core)
    data = np.atleast_3d(pixels).copy()
    for plane in cancellation.checked(np.moveaxis(data, 2, 0)):
        plane -= foreign * _stopped(plane, kernel, _WEAK)
    return data.reshape(pixels.shape), mask * np.clip(
        (_GROUND[1] - ground * foreign) / np.ptp(_GROUND), 0, 1, dtype=np.float32
    )


def _stopped(plane: Array, kernel: Array, damping: float) -> Array:
    """The part of `plane` at the frequencies where |K|² is under `damping`."""
    reach = max(kernel.shape)
    grid = tuple(fft.next_fast_len(n + 2 * reach, real=True) for n in plane.shape)
    padding = [(reach, g - n - reach) for g, n in zip(grid, plane.shape, strict=True)]
    padded = np.pad(defects.Defects().find(plane.astype(np.float32)[None])[0][0], padding, "symmetric")
    passed = power(transfer(kernel, grid))
    whole = fft.irfft2(fft.rfft2(padded) * (damping * (1 - passed) / (passed + damping)), grid)
    return whole[reach : reach + plane.shape[0], reach : reach + plane.shape[1]]


def _foreign(nulls: Array, core: Array) -> Array:
    """From 0 to 1: how far there is more in the kernel's `nulls` than the `core` of the subject has."""
    energy = ndimage.uniform_filter(np.square(nulls), _NEARBY)
    excess = np.clip(energy / (_EXCESS * np.median(energy[core]) + 1e-12) - 1, 0, 1)
    return ndimage.uniform_filter(ndimage.maximum_filter(excess, 5), 5)
