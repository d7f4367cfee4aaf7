"""Which of several kernels is the likeliest blur of an image.

The power spectrum tells |K| but not its phase, so it cannot tell a shake from its mirror image. The
sparsity of the deblurred gradients can: a wrong phase leaves ghosts and ringing. The cost adds the two.
"""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf.blind import refinement, stencils
from deblur_app.engine.psf.blind.frame import Frame
from deblur_app.engine.psf.blind.scene import View
from deblur_app.engine.psf.blind.spectrum import Spectrum
from deblur_app.engine.runtime.arrays import Array

_SPARSITY_WEIGHT = 1.4
_CRISP = 0.42
"""The share of the local range that a sharp image's steepest edges cross in two pixels."""


class Evidence:
    """Weighs kernels of up to `span` pixels a side against `view`."""

    def __init__(self, view: View, span: int) -> None:
        self._view, self._span = view, span
        self.spectrum = Spectrum(view, 128 if span <= 32 and view.scale < 1 else 256 if span <= 80 else 384)

    def cost(self, kernel: Array) -> float:
        """Lower is likelier. Only differences between kernels mean anything."""
        return self.spectrum.misfit(kernel) + _SPARSITY_WEIGHT * self.density(kernel)

    def has_crisp_edges(self) -> bool:
        """Whether some edges in every direction are already steeper than a blur would leave them."""
        image = ndimage.uniform_filter(self._view.image, 2)
        spread = ndimage.maximum_filter(image, 15) - ndimage.minimum_filter(image, 15)
        spread += 10 * self._view.noise + 0.05
        steepest = []
        for step in np.array([(1, 0), (1, 1), (0, 1), (1, -1)]):
            rise = np.abs(np.roll(image, step, (0, 1)) - np.roll(image, -step, (0, 1))) / spread
            steepest.append(np.quantile(rise[1:-1, 1:-1], 0.997) / math.sqrt(math.hypot(*step)))
        return bool(min(steepest) > _CRISP)

    def density(self, kernel: Array) -> float:
        """The mean of log(|∇x|² / mean |∇x|² + 0.1) over the deblurred image x. Sharp edges make it low."""
        frame = Frame(self._view, tuple(max(n, self._span) for n in kernel.shape))
        latent, transfer, trust = (
            refinement.Latent(frame, kernel),
            frame.transfer(kernel),
            refinement.precision(frame, 1.6),
        )
        for _ in range(3):
            latent.improve(transfer, trust)
        height, width = self._view.image.shape
        squares = stencils.squared_differences(frame.image(latent.spectrum))[
            :, 2 : height - 2, 2 : width - 2
        ].sum(axis=0)
        mean = float(squares.mean())
        return float(np.log(squares / mean + 0.1).mean()) if mean > 0 else math.inf
