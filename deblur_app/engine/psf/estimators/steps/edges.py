"""Improving a kernel from strong edges alone, which works even from a poor start.

The edges are those of a piecewise flat image, the cartoon x, which minimises ‖k ∗ x − y‖² + λ ‖∇x‖₀ by
half-quadratic splitting (Xu, Zheng and Jia, 2013). The next kernel is the one that best turns them into the
blurred image's. The cartoon is sharper than k accounts for, which draws k away from "no blur".
"""

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import kernel_step, stencils
from deblur_app.engine.psf.estimators.views.padded import SECTORS, PaddedView, View, gradient, power
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier.standard import rfft2

USUAL_WEIGHT = 1.7e-3
"""The λ that suits most pictures."""
_ROUNDS = 6
_FIRST_WEIGHT = 1.9
"""λ in the first round, as a multiple of the last round's."""
_COUPLINGS = (2, 6, 18, 54)
"""The splitting's weights, as multiples m of λ. A step keeps the gradients whose square exceeds 1/m."""
_LEAST_SQUARE = 1 / 162
"""The least squared gradient of the final cartoon that counts as an edge."""
_RIDGE = 0.003
"""The weight of ‖k‖² in the kernel step, over the edges' mean power."""
_STRAY_COST = 0.03
"""The strength of the penalty on kernel weights that lie away from its trail."""
_MOMENTUM = 0.6
_FLOOR, _SPECK = 0.02, 0.027
"""The thresholds of `shapes.cleaned`, for faint weights and for detached specks."""


def improved(view: View, kernel: Array, most: int, weight: float) -> Array:
    """Improve `kernel` on `view` by a few rounds of cartoon and kernel steps.

    The result has up to `most` pixels a side. λ falls from round to round, and ends at `weight` plus the
    noise's variance.
    """
    kernel = shapes.with_margin(kernel, most)
    padded, ahead = PaddedView(view, kernel.shape), kernel
    for boost in np.geomspace(_FIRST_WEIGHT, 1, _ROUNDS):
        slopes = _cartoon_slopes(padded, ahead, float(boost) * weight + view.noise**2)
        own, cross = _normal_equations(padded, slopes, ahead)
        balance = _balance(padded, own)
        own, cross = own * balance, cross * balance
        level = float(own.mean())
        cost = _STRAY_COST * level * ahead.max() * kernel_step.strayness(ahead, 0.05)
        solved = kernel_step.solve(padded, own + _RIDGE * level, cross, ahead, cost)
        previous, kernel = kernel, shapes.cleaned(solved, _FLOOR, _SPECK)
        ahead = kernel_step.extrapolated(kernel, previous, _MOMENTUM)
    return shapes.trimmed(kernel)


def _cartoon_slopes(padded: PaddedView, kernel: Array, weight: float) -> Array:
    """Return the cartoon's gradients (2 × grid) for λ = `weight`, and refill the unseen pixels."""
    transfer = padded.transfer(kernel)
    passed, x = power(transfer), padded.data
    for multiple in _COUPLINGS:
        cancellation.checkpoint()
        coupling = multiple * weight
        pull = rfft2(stencils.weighted_laplacian(x, stencils.steep(x, 1 / multiple)))
        spectrum = (transfer.conj() * padded.spectrum + coupling * pull) * (
            1 / (passed + coupling * padded.laplacian)
        )
        x = padded.image(spectrum)
        padded.fill(spectrum * transfer)
    slopes = gradient(x) * stencils.steep(x, _LEAST_SQUARE)
    # Opposite gradients side by side are ringing, or a line too thin to tell the blur.
    net = np.square(ndimage.uniform_filter(slopes, (0, 3, 3), mode="wrap")).sum(axis=0)
    gross = ndimage.uniform_filter(np.sqrt(np.square(slopes).sum(axis=0)), 3, mode="wrap")
    return slopes * (net > (0.25 * gross) ** 2)


def _normal_equations(padded: PaddedView, slopes: Array, kernel: Array) -> tuple[Array, Array]:
    """The spectra of the autocorrelation of `slopes`, and of their correlation with the data's gradients.

    Unseen data are replaced by what `kernel` predicts, which majorises the misfit and keeps it Toeplitz.
    """
    sharp = rfft2(slopes)
    data = np.where(padded.seen_slopes, padded.slopes, padded.image(sharp * padded.transfer(kernel)))
    return power(sharp).sum(axis=0), (sharp.conj() * rfft2(data)).sum(axis=0)


def _balance(padded: PaddedView, own: Array) -> Array:
    """Weights that hold back the directions in which long straight edges dominate the spectrum `own`."""
    sums = np.bincount(padded.sectors.ravel(), own.ravel(), SECTORS)
    means = sums / np.maximum(np.bincount(padded.sectors.ravel(), minlength=SECTORS), 1) + 1e-30
    return np.minimum(1, np.median(means) / means).astype(np.float32)[padded.sectors]
