"""One step of the estimate: sharp edges from a network, a kernel by least squares, and a network to tidy it.

The three were trained as one (after Schuler, Hirsch, Harmeling and Schölkopf, 2016), on simulated daylight,
night and text pictures. The second network also judges the kernel that the step started from.
"""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence import networks
from deblur_app.engine.psf.estimators.views.gradients import RIDGES, Gradients
from deblur_app.engine.psf.estimators.views.padded import power, transfer
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier.standard import irfft2, rfft2
from deblur_app.engine.runtime.grids import lags
from deblur_app.engine.runtime.networks.layers import trained

SUPPORT = 40
"""The side in pixels of the kernels in training, and the least side that the networks are run on."""
_GROWTH = 12
"""Pixels that a kernel may gain in a step."""


@dataclass(frozen=True)
class Judgement:
    """The kernel network's opinion of a kernel.

    A gain is the improvement in dB that a Wiener filter with that kernel makes to a typical scene, at the
    window's scale.
    """

    gain: float
    """The expected gain of the kernel that was judged."""
    attainable: float
    """The expected gain of the true kernel."""
    linear: float
    """The log odds that the blur acted on light, and not on the file's own values."""


def fits(kernel: Array) -> bool:
    """Tell whether `kernel` is small enough for the networks, which were trained on a limited size."""
    return shapes.span(kernel) <= SUPPORT + _GROWTH // 2


def step(gradients: Gradients, kernel: Array) -> tuple[Array, Judgement]:
    """Run the networks once on a window's `gradients`, starting from `kernel`, which is at the same scale.

    Returns a better kernel, and the judgement of the given one (not of the better one).
    """
    side = min(max(SUPPORT, (max(kernel.shape) + _GROWTH + 3) // 4 * 4), *gradients.grid)
    kernel = placed(kernel, side)
    cancellation.checkpoint()
    response = transfer(kernel, gradients.grid)
    edges, summary = networks.edges(trained("edges"), gradients.planes(response))
    cancellation.checkpoint()
    sharp = rfft2(edges)
    own, cross = (part[::2] + part[1::2] for part in (power(sharp), sharp.conj() * gradients.spectra))
    mean = own.mean(axis=(1, 2), keepdims=True)
    bold, careful = (1 / (own + ridge * mean + 1e-6) for ridge in RIDGES)
    # In each coding: two least-squares kernels, and what the careful one would be if `kernel` were right.
    solved = irfft2(np.concatenate([cross * bold, cross * careful, own * careful * response]), gradients.grid)
    maps = np.stack([kernel, *(one[lags(kernel.shape, gradients.grid)] for one in solved)])
    logarithm, judgement = networks.kernel(trained("kernel"), maps, summary)
    return shapes.trimmed(tidied(np.exp(logarithm))), Judgement(*judgement.tolist())


def placed(kernel: Array, side: int = SUPPORT) -> Array:
    """Pad or crop `kernel` to a float32 square with an even `side`, centred at index `side` // 2."""
    return np.pad(shapes.resized(shapes.trimmed(kernel, most=side - 1), (side - 1,) * 2), (1, 0)).astype(
        np.float32
    )


def tidied(output: Array) -> Array:
    """Turn the network's square `output` into a kernel with odd sides, and remove its faintest weights."""
    return shapes.cleaned(output[1:, 1:].astype(float), 0.01, 0.01)
