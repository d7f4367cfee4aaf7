"""A cartoon of the sharp image: min ‖k ∗ x − y‖² + λ ‖∇x‖₀, by half-quadratic splitting."""

import numpy as np
from scipy import fft

from deblur_app.engine import pacing
from deblur_app.engine.arrays import Array
from deblur_app.engine.blind.frame import Frame, gradient, gradient_adjoint


def cartoon(frame: Frame, kernel: Array, weight: float) -> Array:
    """The cartoon's gradients, for λ = `weight`. The frame's unseen pixels are filled in on the way."""
    transfer = frame.transfer(kernel)
    power, x, coupling = np.abs(transfer) ** 2, frame.data, 2 * weight
    while True:
        pacing.checkpoint()
        slopes = gradient(x)
        slopes *= np.square(slopes).sum(axis=0) > weight / coupling
        if coupling > 30:
            return slopes
        spectrum = transfer.conj() * frame.spectrum + coupling * fft.rfft2(gradient_adjoint(slopes))
        spectrum *= 1 / (power + coupling * frame.laplacian)
        x = frame.image(spectrum)
        if coupling < 0.3:
            frame.fill(spectrum * transfer)
        coupling *= 2
