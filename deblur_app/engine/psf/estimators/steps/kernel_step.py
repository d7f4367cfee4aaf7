"""The kernel step of `edges` and `refinement`: the best non-negative kernel under a quadratic misfit."""

import math

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.psf.estimators.views.padded import PaddedView
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel as compiled
from deblur_app.engine.runtime.grids import lags
from deblur_app.engine.runtime.simd import WIDTH, load, spread, store, whole_vectors

_STEPS = 25
_MOST_DIRECT = 1200
"""Up to this many weights, a direct convolution is faster than two FFTs."""


def solve(padded: PaddedView, power: Array, cross: Array, start: Array, cost: Array) -> Array:
    """Minimise ½ Σ power |K|² − Re Σ cross K̄ + ⟨cost, k⟩ over k ≥ 0, by accelerated projected gradients.

    K is the spectrum of k, and the sums are means over all frequencies. `power` and `cross` are half spectra
    on `padded.grid`. `cost` and the result have the shape of the first guess, `start`. The result is scaled
    to sum to 1; if there is none, `start` is returned.
    """
    shape = start.shape
    small = tuple(fft.next_fast_len(2 * n - 1, real=True) for n in shape)
    reach = tuple(2 * n - 1 for n in shape)
    autocorrelation = np.zeros(small, np.float32)
    autocorrelation[lags(reach, small)] = centred = padded.image(power)[lags(reach, padded.grid)]
    response = fft.rfft2(autocorrelation).real
    largest = float(response.max())
    if not largest > 0:
        return start
    response /= largest
    target = ((padded.image(cross)[lags(shape, padded.grid)] - cost) / largest).astype(np.float32)
    kernel = ahead = start.astype(np.float32)
    pace, wide = 1.0, np.pad(centred / largest, [(0, 0), (0, WIDTH)]).astype(np.float32, order="C")
    for _ in range(_STEPS):
        if start.size <= _MOST_DIRECT:
            product = np.empty((shape[0], whole_vectors(shape[1])), np.float32)
            _convolve(wide, np.ascontiguousarray(ahead), product)
        else:
            product = fft.irfft2(fft.rfft2(ahead, small) * response, small)
        product = product[: shape[0], : shape[1]]
        following, next_pace = np.maximum(ahead - product + target, 0), (1 + math.sqrt(1 + 4 * pace**2)) / 2
        ahead = following + (pace - 1) / next_pace * (following - kernel)
        kernel, pace = following, next_pace
    return kernel / kernel.sum() if kernel.sum() > 0 else start


@compiled
def _convolve(wide: Array, kernel: Array, out: Array) -> None:
    """The part of `wide` ∗ `kernel` where they overlap fully. Rows of `wide` and `out` are padded."""
    height, width = kernel.shape
    for row in range(height):
        for column in range(0, width, WIDTH):
            sums = spread(0)
            for i in range(height):
                at, part = (row + height - 1 - i) * wide.shape[1] + column + width - 1, spread(0)
                for j in range(width):
                    part += kernel[i, j] * load(wide, at - j)
                sums += part
            store(out, row * out.shape[1] + column, sums)


def strayness(kernel: Array, faint: float) -> Array:
    """Return, for each pixel of `kernel`, how far it is from the kernel's trail, from 0 to 1.

    It is 1 / (1 + (smoothed kernel / (`faint` · peak))²).
    """
    return 1 / (1 + (ndimage.gaussian_filter(kernel, 1.0) / (faint * kernel.max())) ** 2)


def extrapolated(kernel: Array, previous: Array, momentum: float) -> Array:
    """Return `kernel` + `momentum` · (`kernel` − `previous`), made non-negative and scaled to sum to 1."""
    ahead = np.maximum(kernel + momentum * (kernel - previous), 0)
    return ahead / ahead.sum()
