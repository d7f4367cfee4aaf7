"""The careful stage: kernel and image together, under a prior that allows texture and soft edges.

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
"""ε."""
_ALLOWANCE = 0.0043
"""The model error in the last rounds…"""
_FIRST_ALLOWANCE = 1.6
"""…and the multiple of it in the first."""
_LOW_FREQUENCIES = 0.57
_NOISE_WEIGHT = 1.3
_NOISE_REWARD = 30.0
"""Over what a uniform weight implies: the image fits the noise at its edges, where the weights are least."""
_GRADIENT_STEPS = 4
_CAUTION = 1.3
_STRAY_COST, _FAINT = 0.035, 0.016
_MOMENTUM = 0.2
_FLOOR, _SPECK, _ISLAND = 1e-3, 5e-3, 0.03


class Latent:
    """The sharp image's spectrum, kept from one kernel to the next."""

    def __init__(self, padded: PaddedView, kernel: Array) -> None:
        self.padded = padded
        transfer = padded.transfer(kernel)
        wiener = transfer.conj() / (power(transfer) + 0.02 * padded.laplacian)
        for _ in range(4):
            self.spectrum = wiener * padded.spectrum
            padded.fill(self.spectrum * transfer)

    def improve(self, transfer: Array, precision: Array) -> tuple[Array, Array]:
        """Reweigh, and take a few conjugate-gradient steps. Gives the residual and the weights."""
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
    """A quick restoration, and that blurred again. Kernels that are compared share one `span`."""
    padded = PaddedView(view, tuple(max(n, span) for n in kernel.shape))
    latent = Latent(padded, kernel)
    transfer, trust = padded.transfer(kernel), precision(padded, _FIRST_ALLOWANCE)
    for _ in range(3):
        latent.improve(transfer, trust)
    height, width = view.image.shape
    sharp, again = (padded.image(latent.spectrum * factor)[:height, :width] for factor in (1, transfer))
    return sharp, again


def precision(padded: PaddedView, boost: float = 1.0) -> Array:
    """1 / N, with the allowance raised by the factor `boost`."""
    colour = 1 + _LOW_FREQUENCIES / (padded.laplacian + 0.05)
    return 1 / ((boost * _ALLOWANCE) ** 2 * colour + (_NOISE_WEIGHT * padded.noise) ** 2)


def typical(weights: Array) -> float:
    """The uniform weight that acts most like `weights`."""
    return 1.5 * math.exp(np.log(weights[:, ::4, ::4]).mean())


def refined(view: View, kernel: Array, most: int, rounds: int) -> Array:
    """A better kernel, from one that is roughly right."""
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
