"""The compiled transform with the layout and scale of SciPy's `rfft2`, for arithmetic on complex arrays."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel
from deblur_app.engine.runtime.fourier.transforms import Compiled, fourier
from deblur_app.engine.runtime.simd import REGISTER

_fourier = lru_cache(32)(fourier)


def rfft2(image: Array) -> Array:
    """Return the complex64 half spectrum (… × H × (W // 2 + 1)) of a real `image` (… × H × W)."""
    if image.ndim > 2:
        return np.stack([rfft2(one) for one in image])
    transform, (height, width) = _fourier(image.shape, np.float32), image.shape
    if not isinstance(transform, Compiled):
        return fft.rfft2(image.astype(np.float32, copy=False))
    half = np.empty((height, width // 2 + 1), np.complex64)
    _exchange(transform.spectrum(image).reshape(2, -1, width, REGISTER), half.view(np.float32), True)
    return half


def irfft2(half: Array, shape: tuple[int, ...]) -> Array:
    """Invert `rfft2`: return the float32 image or images of `shape` (H, W) that have the `half` spectrum."""
    if half.ndim > 2:
        return np.stack([irfft2(one, shape) for one in half])
    transform, half = _fourier(shape, np.float32), np.require(half, np.complex64, ["C", "W"])
    if not isinstance(transform, Compiled) or half.shape != (shape[0], shape[1] // 2 + 1):
        return fft.irfft2(half, shape)
    blocks = np.zeros((2, shape[0] // 2 // REGISTER + 1, shape[1], REGISTER), np.float32)
    _exchange(blocks, half.view(np.float32), False)
    return transform.image(blocks.reshape(2, -1), overwrite=True)


@kernel
def _exchange(blocks: Array, half: Array, to_half: bool) -> None:
    """Copy a spectrum from the compiled layout to SciPy's if `to_half`, and otherwise back.

    `blocks` holds the upper rows of the whole spectrum, and `half` the left columns, as pairs of floats.
    """
    height, width = len(half), blocks.shape[2]
    for row in range(height // 2 + 1):
        re, im = blocks[0, row // REGISTER, :, row % REGISTER], blocks[1, row // REGISTER, :, row % REGISTER]
        ours, opposite = half[row], half[-row]
        scale = np.float32(math.sqrt(height * width / (2 if 2 * row % height else 1)))
        if to_half:
            for j in range(width // 2 + 1):
                opposite[2 * j], opposite[2 * j + 1] = scale * re[-j], -scale * im[-j]
                ours[2 * j], ours[2 * j + 1] = scale * re[j], scale * im[j]
        else:
            scale = np.float32(1) / scale
            for j in range(width // 2 + 1):
                re[-j], im[-j] = scale * opposite[2 * j], -scale * opposite[2 * j + 1]
                re[j], im[j] = scale * ours[2 * j], scale * ours[2 * j + 1]
