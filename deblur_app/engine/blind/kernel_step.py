"""The kernel that best turns sharp gradients g into the blurred ones: min ‖seen · (k ∗ g − ∇y)‖², k ≥ 0."""

import math

import numpy as np
from scipy import fft

from deblur_app.engine.arrays import Array
from deblur_app.engine.blind.frame import Frame, lags


def normal_equations(frame: Frame, slopes: Array, kernel: Array) -> tuple[Array, Array]:
    """The spectra of the autocorrelation of `slopes`, and of their correlation with the data.

    Unseen data are replaced by what `kernel` predicts, which majorises the misfit and keeps it Toeplitz.
    """
    sharp = fft.rfft2(slopes)
    data = np.where(frame.seen_slopes, frame.slopes, frame.image(sharp * frame.transfer(kernel)))
    return (sharp.real**2 + sharp.imag**2).sum(axis=0), (sharp.conj() * fft.rfft2(data)).sum(axis=0)


def solve(
    frame: Frame, power: Array, cross: Array, start: Array, steps: int = 30, cost: Array | float = 0.0
) -> Array:
    """Minimise ½ Σ power |K|² − Re Σ cross K̄ + ⟨cost, k⟩ over k ≥ 0, by accelerated projected gradients."""
    shape = start.shape
    small = tuple(fft.next_fast_len(2 * n - 1, real=True) for n in shape)
    reach = tuple(2 * n - 1 for n in shape)
    autocorrelation = np.zeros(small, np.float32)
    autocorrelation[lags(reach, small)] = frame.image(power)[lags(reach, frame.grid)]
    response = fft.rfft2(autocorrelation).real
    largest = float(response.max())
    if not largest > 0:
        return start
    response /= largest
    target = ((frame.image(cross)[lags(shape, frame.grid)] - cost) / largest).astype(np.float32)
    kernel = ahead = start.astype(np.float32)
    pace = 1.0
    for _ in range(steps):
        product = fft.irfft2(fft.rfft2(ahead, small) * response, small)[: shape[0], : shape[1]]
        following, next_pace = np.maximum(ahead - product + target, 0), (1 + math.sqrt(1 + 4 * pace**2)) / 2
        ahead = following + (pace - 1) / next_pace * (following - kernel)
        kernel, pace = following, next_pace
    return kernel / kernel.sum() if kernel.sum() > 0 else start
