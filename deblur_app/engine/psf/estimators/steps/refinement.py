"""Refining a kernel together with the image, under a prior that allows texture and soft edges.

    min ½ Σ |K X − Y|² / N + ¼ Σ log((∇x)² + ε²)

N is the noise plus an allowance for model error, which grows toward low frequencies. The image follows by
reweighted least squares. It would absorb most of a small change of the kernel, so plain alternation crawls;
the kernel step therefore counts only the share of the curvature that the image cannot absorb.
"""

import math

import numpy as np

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import kernel_step, stencils
from deblur_app.engine.psf.estimators.views.padded import PaddedView, View, half_inner, power
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier.standard import rfft2

_SOFTNESS = 0.007
"""ε in the prior, in the units of a normalised view."""
_ALLOWANCE = 0.0043
"""The standard deviation that is allowed for model error in the last rounds."""
_FIRST_ALLOWANCE = 1.6
"""The first round allows this many times as much."""
_LOW_FREQUENCIES = 0.57
"""How strongly the allowance grows toward low frequencies."""
_NOISE_WEIGHT = 1.3
"""The measured noise is multiplied by this in N."""
_NOISE_REWARD = 30.0
"""A factor on the correction for noise that the image has fitted.

Uniform weights would give 1, but the image fits the most noise at its edges, where the weights are least.
"""
_GRADIENT_STEPS = 4
_CAUTION = 1.3
"""Above 1, it shortens the kernel step by assuming that the image absorbs less of a change."""
_STRAY_COST, _FAINT = 0.035, 0.016
"""The strength of the penalty on weights away from the kernel's trail, and `faint` of `strayness`."""
_MOMENTUM = 0.2
_FLOOR, _SPECK, _ISLAND = 1e-3, 5e-3, 0.03
"""The thresholds of `shapes.cleaned`: for faint weights, and for specks in each round and at the end."""


class Latent:
    """An estimate of the sharp image behind `padded`, held as its half `spectrum`.

    It starts as a Wiener filter's result for `kernel`, and is the warm start from one kernel to the next.
    """

    def __init__(self, padded: PaddedView, kernel: Array) -> None:
        self.padded = padded
        transfer = padded.transfer(kernel)
        wiener = transfer.conj() / (power(transfer) + 0.02 * padded.laplacian)
        for _ in range(4):
            self.spectrum = wiener * padded.spectrum
            padded.fill(self.spectrum * transfer)

    def improve(self, transfer: Array, precision: Array) -> tuple[Array, Array]:
        """Update the image by one round of reweighted least squares, and refill the unseen pixels.

        `transfer` is the kernel's half spectrum K, and `precision` is 1 / N. Returns the residual's spectrum
        Y − K X, and the prior's weights on the differences (2 × grid).
        """
        padded, passed = self.padded, power(transfer) * precision
        x = padded.image(self.spectrum)
        weights = stencils.log_weights(x, _SOFTNESS)
        inverse = 1 / (passed + typical(weights) * padded.laplacian)
        left = transfer.conj() * precision * padded.spectrum - passed * self.spectrum
        left -= rfft2(stencils.weighted_laplacian(x, weights))
        search, previous = np.zeros_like(left), math.inf
        for _ in range(_GRADIENT_STEPS):
            cancellation.checkpoint()
            guess = left * inverse
            size = half_inner(left, guess)
            search = guess + size / previous * search
            response = passed * search + rfft2(stencils.weighted_laplacian(padded.image(search), weights))
            curvature = half_inner(search, response)
            if not (size > 0 and curvature > 0):
                break
            self.spectrum += size / curvature * search
            left -= size / curvature * response
            previous = size
        blurred = self.spectrum * transfer
        residual = padded.spectrum - blurred
        padded.fill(blurred)
        return residual, weights


def deblurred(view: View, kernel: Array, span: int = 0) -> tuple[Array, Array]:
    """Restore `view` quickly with `kernel`.

    Returns the sharp image and that image blurred again, both in the view's shape and units. The padding is
    for a kernel of at least `span` pixels, so give the same `span` for kernels that are compared.
    """
    padded = PaddedView(view, tuple(max(n, span) for n in kernel.shape))
    latent = Latent(padded, kernel)
    transfer, trust = padded.transfer(kernel), precision(padded, _FIRST_ALLOWANCE)
    for _ in range(3):
        latent.improve(transfer, trust)
    height, width = view.image.shape
    sharp, again = (padded.image(latent.spectrum * factor)[:height, :width] for factor in (1, transfer))
    return sharp, again


def precision(padded: PaddedView, boost: float = 1.0) -> Array:
    """Return 1 / N at each frequency of `padded`, with the model error multiplied by `boost`."""
    colour = 1 + _LOW_FREQUENCIES / (padded.laplacian + 0.05)
    return 1 / ((boost * _ALLOWANCE) ** 2 * colour + (_NOISE_WEIGHT * padded.noise) ** 2)


def typical(weights: Array) -> float:
    """Return the single weight that acts most like `weights` (2 × H × W): 1.5 times their geometric mean."""
    return 1.5 * math.exp(np.log(weights[:, ::4, ::4]).mean())


def refined(view: View, kernel: Array, most: int, rounds: int) -> Array:
    """Refine a roughly right `kernel` on `view` for some `rounds`, on up to `most` pixels a side."""
    kernel = ahead = shapes.with_margin(kernel, most)
    padded = PaddedView(view, kernel.shape)
    latent = Latent(padded, kernel)
    for done in range(rounds):
        trust = precision(padded, _FIRST_ALLOWANCE ** max(0, 1 - done / (0.7 * rounds)))
        transfer = padded.transfer(ahead)
        for _ in range(1 if done else 3):
            residual, weights = latent.improve(transfer, trust)
        stiffness = _CAUTION * typical(weights) * padded.laplacian
        total = power(transfer) * trust + stiffness
        # The image fits some of the noise, which rewards a speckled kernel. Take that reward back.
        reward = _NOISE_REWARD * view.image.size * (view.noise * trust / total) ** 2 * stiffness
        curvature = power(latent.spectrum) * trust * stiffness / total + reward
        descent = latent.spectrum.conj() * residual * trust - reward * transfer
        descent[0, 0] = 0
        cost = (
            _STRAY_COST * math.sqrt(curvature.mean() * view.image.size) * kernel_step.strayness(ahead, _FAINT)
        )
        solved = kernel_step.solve(padded, curvature, curvature * transfer + descent, ahead, cost)
        previous, kernel = kernel, shapes.cleaned(solved, _FLOOR, _SPECK)
        ahead = kernel_step.extrapolated(kernel, previous, _MOMENTUM)
    return shapes.trimmed(shapes.cleaned(kernel, _FLOOR, _ISLAND, gap=3))
